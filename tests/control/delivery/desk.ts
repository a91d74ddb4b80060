import { processWithPid } from "../../../src/support/process.ts";
import { loadDialect } from "../../../src/agents/dialect.ts";
import { handleHook } from "../../../src/control/hook/handle_hook.ts";
import { HookCall } from "../../../src/control/hook/hook_call.ts";
import { EndedSessions } from "../../../src/control/sessions/ended_sessions.ts";
import { nameOfKey } from "../../../src/control/sessions/sessions.ts";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { HookHome } from "../../support/hooks.ts";
import { waitFor } from "../../support/wait.ts";

/** A home with repositories, and sessions whose hooks are answered in this process. */
export class Desk extends HookHome {
  readonly settings;

  constructor(unmatched = "anyone") {
    super(`delivery: { unmatched: "${unmatched}" },`);
    this.settings = {
      agent: "foreman",
      inboxDir: this.inboxDir,
      stateDir: this.stateDir,
      activity: { enabled: false, capture: "full", exclude: [], prices: {} },
      delivery: { maxWakesPerHour: 1000, unmatched },
    };
    this.write(
      ".gitconfig",
      "[user]\nname = T\nemail = t@example.com\n[init]\ndefaultBranch = main",
    );
  }

  /** Runs a shell command that must succeed, and returns what it printed. */
  sh(cwd: string, command: string) {
    const { success, stdout, stderr } = new Deno.Command("sh", {
      args: ["-c", command],
      cwd: this.path(cwd),
      clearEnv: true,
      env: this.env,
    }).outputSync();
    if (!success) throw new Error(`${command}: ${new TextDecoder().decode(stderr)}`);
    return new TextDecoder().decode(stdout).trim();
  }

  repository(name: string, origin = `git@github.com:acme/${name}.git`) {
    this.sh(".", `git init -q ${name} && cd ${name} && git commit -q --allow-empty -m first`);
    this.sh(name, `git remote add origin ${origin}`);
    return name;
  }

  head(folder: string) {
    return this.sh(folder, "git rev-parse HEAD");
  }

  /** A session that no hook has told of yet, with a process of its own. */
  session(id: string, folder = ".", agent = "claude") {
    return new Session(this, id, this.path(folder), agent);
  }

  /** A session that has had a turn, and is now the last used. */
  async idle(id: string, folder = ".", agent = "claude") {
    const session = this.session(id, folder, agent);
    for (const event of ["SessionStart", "UserPromptSubmit", "Stop"]) await session.hook(event);
    return session;
  }

  /** Sends a ping, tells all of `sessions` that the inbox changed, and names those that woke. */
  async woken(sessions: Session[], about: object, changes = {}) {
    this.ping("news", { about, ...changes });
    const heard = await Promise.all(sessions.map((session) => session.hook("FileChanged")));
    return sessions.filter((_, at) => heard[at].length > 0).map(({ id }) => id);
  }

  async endedSessions(inbox: string, about: object) {
    using ended = new EndedSessions(this.settings, inbox);
    return await ended.fitting(about);
  }

  openStates() {
    using mailbox = new Mailbox(this.settings, "foreman");
    return mailbox.list().map(({ state }) => state);
  }
}

export class Session {
  readonly #program;
  readonly #process;
  #calls = 0;
  /** The last answer, whole. */
  text = "";

  constructor(
    readonly desk: Desk,
    readonly id: string,
    public cwd: string,
    readonly agent: string,
  ) {
    this.#program = desk.spawn(["sleep", "600"]);
    this.#process = processWithPid(this.#program.child.pid);
  }

  /** Calls a hook, and returns the payloads that it brought. */
  async hook(event: string, fields = {}, isWatchOnly = false) {
    const { id, cwd, agent } = this;
    const faults = [];
    this.text = "";
    const caller = {
      agent,
      dialect: await loadDialect(agent),
      env: () => undefined,
      findProcess: () => this.#process,
      send: ({ stdout, stderr }) => this.text = stderr ?? stdout.replaceAll("\\n", "\n"),
      warn: (error) => faults.push(error),
    };
    const payload = { session_id: id, conversation_id: id, cwd, ...fields };
    const recipient = { name: "foreman", program: "agent-watcher", flags: [] };
    await handleHook(this.desk.settings, new HookCall(caller, payload, event), {
      recipient,
      isWatchOnly,
    });
    if (faults.length > 0) throw faults[0];
    // No two events share a millisecond, so that one of them is the later.
    const now = Date.now();
    while (Date.now() === now);
    return this.text.match(/(?<=^\| ).*/gm) ?? [];
  }

  /** Announces a shell call, and returns the way to report its end. */
  async begin(command: string, fields = {}) {
    const call = { tool_name: "Bash", tool_use_id: `${++this.#calls}`, tool_input: { command } };
    await this.hook("PreToolUse", { ...call, ...fields });
    return (stdout = "") =>
      this.hook("PostToolUse", { ...call, ...fields, tool_response: { stdout } });
  }

  /** Really runs a command, between its two hooks, and ends the turn. */
  async runs(command: string, fields = {}) {
    const end = await this.begin(command, fields);
    await end(this.desk.sh(this.cwd, command));
    await this.hook("Stop");
  }

  kill() {
    return this.#program.stop("SIGKILL");
  }

  get #wakeFile() {
    const name = nameOfKey({ agent: this.agent, session: this.id, identity: "foreman" });
    return `state/delivery/bells/${name}`;
  }

  get wasWoken() {
    if (this.agent === "claude") return !this.desk.has(`${this.#wakeFile}/0`);
    return this.desk.read(this.#wakeFile) !== "";
  }

  woken() {
    return waitFor(`a wake-up of ${this.id}`, () => this.wasWoken);
  }
}
