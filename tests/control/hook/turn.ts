import { assertEquals } from "@std/assert";
import { rawFileNames } from "../../../src/activity/journal/raw_spool.ts";
import { waitFor } from "../../support/wait.ts";
import { Desk } from "../delivery/desk.ts";

/** One Claude Code session in `api`, whose hooks are run as `connect` wrote them. */
export class Turn extends Desk {
  /** What stands for /bin/sh. */
  shell = "/bin/sh";
  /** What the client hands the line to. */
  clientShell = "sh";
  #calls = 0;

  static async begin(keys = "") {
    const turn = new Turn();
    turn.reconfigure(keys);
    turn.repository("api");
    turn.write("log.jsonl", "");
    turn.write("pings/foreman.inbox", "");
    assertEquals((await turn.run(["connect", "claude"])).code, 0);
    await turn.event("UserPromptSubmit", { prompt: "go" });
    return turn;
  }

  reconfigure(keys: string) {
    return this.configure(`sources: { drop_folder: { path: "~/incoming" } }, ${keys}`);
  }

  get raw() {
    return rawFileNames(this.stateDir);
  }

  /** `isAside` says that the shell dealt with it alone. */
  async event(name: string, fields = {}, edit = (line: string) => line) {
    const [{ hooks: [{ command }] }] = JSON.parse(this.read(".claude/settings.json")).hooks[name];
    const stdin = JSON.stringify({
      session_id: "s1",
      transcript_path: this.path("log.jsonl"),
      cwd: this.path("api"),
      hook_event_name: name,
      ...fields,
    });
    const before = this.raw;
    const line = edit(command.replace("/bin/sh", () => this.shell));
    const program = this.spawn([this.clientShell, "-c", line], { stdin });
    assertEquals(await program.exited, 0, program.stderr);
    if (!/syntax error/i.test(program.stderr)) assertEquals(program.stderr, "");
    return { stdout: program.stdout, isAside: this.raw.some((it) => !before.includes(it)) };
  }

  call(tool_name = "Read", tool_input: object = { file_path: "a.txt" }) {
    return { tool_name, tool_input, tool_use_id: `call-${++this.#calls}` };
  }

  /** Both events of a call, and whether each was put aside. */
  async use(call: object = this.call(), work = () => "") {
    const before = await this.event("PreToolUse", call);
    const after = await this.event("PostToolUse", { ...call, tool_response: { stdout: work() } });
    return [before.isAside, after.isAside];
  }

  /** A shell that knows only whole seconds trusts no permit in the second of a change. */
  hasPass(fields = {}) {
    return waitFor("a permit", async () => (await this.use({ ...fields, ...this.call() }))[0]);
  }

  rows(sql: string) {
    return this.json(["query", sql]);
  }
}
