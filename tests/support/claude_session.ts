import type { Home } from "./home.ts";

type Fields = Record<string, unknown>;

/** A Claude Code session in a throwaway home: it writes the log, or calls the hook, as that does. */
export class ClaudeSession {
  #lines: string[] = [];
  #time: number;

  constructor(
    private readonly home: Home,
    readonly id: string,
    private readonly options: { at?: string | number; project?: string; as?: string } = {},
  ) {
    this.#time = new Date(options.at ?? "2026-05-06T12:00:00Z").getTime();
  }

  get cwd() {
    return `/code/${this.options.project ?? "api"}`;
  }

  prompt(content: string) {
    return this.#log("user", { role: "user", content });
  }

  /** Each costs 1,000 tokens in and 100 out. */
  reply(text: string, model = "claude-sonnet-4-6") {
    return this.#answer([{ type: "text", text }], "end_turn", model);
  }

  tool(name: string, input: Fields, output: string, is_error = false) {
    const id = `toolu_${this.id}_${this.#lines.length}`;
    this.#answer([{ type: "tool_use", id, name, input }], "tool_use", "claude-sonnet-4-6");
    const content = [{ type: "tool_result", tool_use_id: id, content: output, is_error }];
    return this.#log("user", { role: "user", content });
  }

  /** The hook's parent is the test, so the agent counts as running. */
  hook(hook_event_name: string, fields: Fields = {}) {
    const stdin = JSON.stringify({
      session_id: this.id,
      cwd: this.cwd,
      hook_event_name,
      ...fields,
    });
    return this.home.run(["hook", "claude", "--as", this.options.as ?? "bob"], { stdin });
  }

  askApproval() {
    return this.hook("PermissionRequest", { tool_name: "Bash", tool_input: { command: "make" } });
  }

  #answer(content: Fields[], stop_reason: string, model: string) {
    const id = `msg_${this.id}_${this.#lines.length}`;
    const usage = { input_tokens: 1000, output_tokens: 100 };
    return this.#log("assistant", { id, role: "assistant", model, content, stop_reason, usage });
  }

  #log(type: string, message: Fields) {
    this.#lines.push(JSON.stringify({
      type,
      message,
      uuid: `${this.id}-${this.#lines.length}`,
      sessionId: this.id,
      cwd: this.cwd,
      gitBranch: "main",
      timestamp: new Date(this.#time + 1000 * this.#lines.length),
    }));
    this.home.write(`.claude/projects/code/${this.id}.jsonl`, this.#lines.join("\n") + "\n");
    return this;
  }
}
