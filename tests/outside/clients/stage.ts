import { assertEquals } from "@std/assert";
import { joinWords } from "../../../src/support/shell_words.ts";
import { Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";
import { type Client, CLIENTS } from "./clients.ts";
import { MockModel, type Turn } from "./mock_model.ts";
import { Seat } from "./seat.ts";
import { killSurvivors } from "./survivors.ts";

if (!Deno.env.has("AGENTS_ISOLATED")) {
  throw new Error("Start this suite with tests/outside/clients/run");
}

const CONFIG = `sources: { webhook: { listen: "127.0.0.1:0", routes: {
  "/ci": { recipient: "foreman", type: "NEEDS-RESPONSE", payload: ({ body }) => body.text },
} } },`;

/**
 * Real clients in a throwaway home, connected as a user would connect them. The stage is itself
 * the seat of its first agent, in the repository "my project".
 */
export class Stage extends Seat {
  readonly model = new MockModel();

  private constructor(home: Home, readonly agents: string[]) {
    super(home, agents[0], home.path("my project"));
  }

  /** The clients are installed, and agent-watcher has never run. `older` changes the first one. */
  static async unconnected(agents: string | string[], older: Partial<Client> = {}) {
    const stage = new Stage(new Home(), [agents].flat());
    stage.client = { ...stage.client, ...older };
    const { home, model } = stage;
    home.write(".gitconfig", "[user]\nname = Tester\nemail = tester@example.com\n");
    Object.assign(home.env, { LANG: "C.UTF-8", PATH: `${home.path("bin")}:${home.env.PATH}` });
    for (const agent of stage.agents) {
      const { program, prepare } = agent === stage.agent ? stage.client : CLIENTS[agent];
      Object.assign(home.env, prepare(home, model.url));
      const script = `#!/bin/sh\nexec ${joinWords(program)} "$@"\n`;
      Deno.chmodSync(home.write(`bin/${agent}`, script), 0o755);
    }
    await stage.repository("my project");
    return stage;
  }

  /** `config` is TypeScript source, as for `Home.configure`. It is in place before `connect`. */
  static async open(agents: string | string[], connectFlags: string[] = [], config = CONFIG) {
    const stage = await Stage.unconnected(agents);
    stage.home.configure(config);
    await stage.connect(...connectFlags);
    return stage;
  }

  async connect(...flags: string[]) {
    for (const agent of this.agents) {
      const { code, stderr } = await this.home.run(["connect", agent, ...flags]);
      assertEquals(code, 0, stderr);
    }
  }

  /** Makes an empty repository on `main` that every client trusts, and returns its path. */
  async repository(name: string, origin?: string) {
    const folder = this.home.path(name);
    await this.run(["git", "init", "-b", "main", folder], this.home.dir);
    if (origin) await this.run(["git", "remote", "add", "origin", origin], folder);
    this.trust(folder);
    return folder;
  }

  trust(folder: string) {
    for (const agent of this.agents) CLIENTS[agent].trust?.(this.home, folder);
  }

  /** A place for one more session, with a terminal of its own. */
  seat(agent = this.agent, folder = this.project) {
    return new Seat(this.home, agent, folder);
  }

  /** Sends `foreman` a ping from `alice`, and returns its id. */
  async ping(text: string, ...flags: string[]): Promise<string> {
    return (await this.home.json(["send", "foreman", text, "--as", "alice", ...flags])).id;
  }

  async [Symbol.asyncDispose]() {
    await waitFor("the client's end", () => killSurvivors(this.home).length === 0);
    await this.model[Symbol.asyncDispose]();
    await this.home[Symbol.asyncDispose]();
  }
}

/** A step in which the model answers the ping that holds `marker`, by the id that it was shown. */
export function respondTo(marker: string, payload: string) {
  return ({ body, tools }: Turn) => {
    const id = body.slice(0, body.indexOf(marker)).match(/ping-[0-9a-f]{8}/g)?.at(-1);
    const tool = tools.find((name) => /watcher.*respond$/.test(name));
    if (tool) return { tool, input: { id, payload } };
    // Qwen Code only names MCP tools in its prompt, and has one tool that calls them.
    const name = /mcp__[\w-]+__respond/.exec(body)?.[0];
    return { tool: "tool_call", input: { name, arguments: { id, payload } } };
  };
}
