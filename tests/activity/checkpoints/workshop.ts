import { assertEquals } from "@std/assert";
import { readdirSync } from "node:fs";
import { checkpointHook } from "../../../src/activity/checkpoints/capture/on_hook.ts";
import { explain } from "../../../src/activity/checkpoints/explain/explain.ts";
import { listCheckpoints } from "../../../src/activity/checkpoints/list.ts";
import { rewind } from "../../../src/activity/checkpoints/rewind/rewind.ts";
import { Store } from "../../../src/activity/checkpoints/store/store.ts";
import { fingerprint } from "../../../src/support/hash.ts";
import { HookHome } from "../../support/hooks.ts";

/** `line 1` to `line N`, each on its own. */
export function numbered(count: number) {
  return Array.from({ length: count }, (_, at) => `line ${at + 1}\n`).join("");
}

/** A folder in which a person works. */
export class Folder {
  constructor(readonly home: HookHome, readonly root: string) {}

  /** Runs a shell script here, and gives what it prints. */
  sh(script: string, env = {}) {
    const { success, stdout, stderr } = new Deno.Command("sh", {
      args: ["-ec", script],
      cwd: this.root,
      clearEnv: true,
      env: { ...this.home.env, ...env },
    }).outputSync();
    const decoder = new TextDecoder();
    if (!success) throw new Error(`${script} failed: ${decoder.decode(stderr)}`);
    return decoder.decode(stdout).trim();
  }

  write(path: string, content: string | Uint8Array) {
    this.home.write(`${this.root}/${path}`, content);
  }

  /** Undefined where there is no such file. */
  read(path: string) {
    return this.home.has(`${this.root}/${path}`)
      ? this.home.read(`${this.root}/${path}`)
      : undefined;
  }

  replace(path: string, old: string, now: string) {
    this.write(path, this.read(path).replace(old, now));
  }

  commit(message = "work") {
    return this.sh(`git add -A; git commit -qm "$M"; git rev-parse HEAD`, { M: message });
  }

  /** Each file's mode and content. `.git` is left out unless it is the folder asked for. */
  contents(folder = ".") {
    const top = `${this.root}/${folder}`;
    return Object.fromEntries(
      readdirSync(top, { recursive: true }).filter((path) => !/(^|\/)\.git(\/|$)/.test(path))
        .flatMap((path) => {
          const { isDirectory, isSymlink, mode } = Deno.lstatSync(`${top}/${path}`);
          if (isDirectory) return [];
          const content = isSymlink
            ? Deno.readLinkSync(`${top}/${path}`)
            : fingerprint(Deno.readFileSync(`${top}/${path}`).toBase64());
          return [[path, `${mode.toString(8)} ${content}`]];
        }),
    );
  }
}

/** A session whose hooks are called in this process. Its clock stands still unless it is moved. */
export class Agent {
  now = Date.now();
  #calls = 0;

  constructor(
    readonly shop: Workshop,
    readonly id: string,
    readonly agent = "claude",
    readonly folder: Folder = shop,
  ) {}

  hook(event: string, fields = {}) {
    const payload = { session_id: this.id, cwd: this.folder.root, ...fields };
    return checkpointHook(this.shop.settings, this.agent, event, payload, this.now);
  }

  /** Gives the id of its checkpoint. */
  async turn(prompt: string, work = () => {}) {
    await this.hook("UserPromptSubmit", { prompt });
    const { id } = this.shop.checkpoints().findLast(({ session }) => session === this.id) ?? {};
    await work();
    await this.hook("Stop");
    return id;
  }

  async call(tool_name: string, tool_input: object, work, after = {}) {
    const call = { tool_name, tool_input, tool_use_id: `call-${++this.#calls}` };
    await this.hook("PreToolUse", call);
    await work();
    await this.hook("PostToolUse", { ...call, ...after });
  }

  write(path: string, content: string | Uint8Array) {
    const input = { file_path: `${this.folder.root}/${path}` };
    return this.call("Write", input, () => this.folder.write(path, content));
  }

  /** `meanwhile` happens after the call was announced, and before it runs. */
  edit(path: string, old_string: string, new_string: string, meanwhile = () => {}) {
    const input = { file_path: `${this.folder.root}/${path}`, old_string, new_string };
    return this.call("Edit", input, async () => {
      await meanwhile();
      this.folder.replace(path, old_string, new_string);
    });
  }

  shell(command: string, meanwhile = () => {}) {
    return this.call("Bash", { command }, async () => {
      await meanwhile();
      this.folder.sh(command);
    });
  }

  /** For `meanwhile`: the call waits for approval, and a person works in that time. */
  waiting(script = "true") {
    return () => {
      this.now += 6_000;
      this.folder.sh(script);
    };
  }
}

/** A home with checkpoints on, and a repository that has committed `files`. */
export class Workshop extends Folder {
  readonly settings;

  constructor(files: Record<string, string> = {}, limits = {}) {
    const home = new HookHome("checkpoints: {},");
    super(home, home.path("repo"));
    this.settings = {
      stateDir: home.stateDir,
      activity: { capture: "full", exclude: [] },
      checkpoints: { keepDays: 30, maxFileBytes: 100_000, exclude: [], ...limits },
    };
    home.write(
      ".gitconfig",
      "[user]\nname = Tester\nemail = tester@example.com\n[init]\ndefaultBranch = main\n" +
        '[protocol "file"]\nallow = always\n',
    );
    Deno.mkdirSync(this.root);
    for (const [path, content] of Object.entries(files)) this.write(path, content);
    this.sh("git init -q --template=");
    if (Object.keys(files).length > 0) {
      this.sh("git add -A; git commit -qm first", { GIT_COMMITTER_DATE: "2020-01-01T00:00:00Z" });
    }
  }

  session(id: string, agent?: string, folder?: string) {
    return new Agent(this, id, agent, folder ? this.folder(folder) : this);
  }

  folder(path: string) {
    return new Folder(this.home, this.home.path(this.root, path));
  }

  checkpoints() {
    using store = Store.openIfAny(this.settings);
    return store ? listCheckpoints(store) : [];
  }

  /** As the command prints it, less what is empty. */
  async rewind(id: string, options = {}) {
    const { restored, deleted, conflicts, plan, undo } = await rewind(this.settings, id, {
      folder: this.root,
      ...options,
    });
    const lists = {
      restored,
      deleted,
      conflicts: conflicts.map(({ path }) => path),
      unsure: plan.unsure,
    };
    const done = Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0));
    return { done, undo, plan };
  }

  async assertRewinds(id: string, expected: object, options = {}) {
    const { done, undo } = await this.rewind(id, options);
    assertEquals(done, expected);
    return undo;
  }

  explain(target: string, folder = ".") {
    return explain(this.settings, this.home.path(this.root, folder), target);
  }

  /** Lines by session, and `unknown` if there are any. */
  async authors(target: string, folder?: string) {
    const { sessions, unknown_lines: unknown } = await this.explain(target, folder);
    const known = Object.fromEntries(sessions.map(({ id, lines }) => [id, lines]));
    return { ...known, ...unknown > 0 && { unknown } };
  }

  /** The content of every object in the store. */
  stored() {
    return this.sh(
      `for store in "$S"/*/objects; do
         [ ! -d "$store" ] || git --git-dir="$store/.." cat-file --batch-all-objects --batch
       done`,
      { S: `${this.home.stateDir}/checkpoints` },
    );
  }

  [Symbol.asyncDispose]() {
    return this.home[Symbol.asyncDispose]();
  }
}
