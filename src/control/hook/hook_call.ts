// One call of a hook: how the client's event comes in, how its one answer goes out, and where a
// fault is logged, since a hook must never show one to the client.
import {
  type Environment,
  type HookAnswer,
  type HookDialect,
  type HookEvent,
  type HookPayload,
  loadDialect,
} from "../../agents/dialect.ts";
import type { AgentName } from "../../agents/names.ts";
import { decodeText } from "../../support/decode_text.ts";
import { messageOf, unlessMissing, UserError } from "../../support/errors.ts";
import { configureLog, log } from "../../support/log.ts";
import { type AgentProcess, findAgentProcess } from "../../support/process.ts";
import { printNote, readStdin, writeAllSync } from "../../support/stdio.ts";

/** The client at the other end of a call, however that call reached us. */
interface Caller {
  agent: AgentName;
  dialect: HookDialect;
  env: Environment;
  findProcess(): AgentProcess | undefined;
  /** Must throw unless the answer was really written out. */
  send(answer: HookAnswer): void;
  /** Told of a fault that does not stop the call. */
  warn(error: unknown): void;
}

/** One event of one client. It gets one answer. */
export class HookCall {
  readonly agent: AgentName;
  readonly dialect: HookDialect;
  readonly event: HookEvent;
  readonly session: string;
  /** Where the session works, if the payload says. */
  readonly cwd?: string;
  hasAnswered = false;
  /** Whether that answer handed the model a text of ours. */
  hasSpoken = false;

  /** `eventName` is for a client whose payload names no event. */
  constructor(readonly caller: Caller, readonly payload: HookPayload, eventName?: string) {
    this.agent = caller.agent;
    const dialect = this.dialect = caller.dialect;
    const name = eventName ?? dialect.eventOf?.(payload) ?? payload.hook_event_name;
    if (typeof name !== "string") throw new UserError("the payload names no event", "Add --event.");
    const usual = Object.hasOwn(dialect.events, name) ? dialect.events[name] : "watch";
    // A subagent's tools are asked about like any other.
    const moment = usual === "before tool" ? usual : dialect.momentOf?.(usual, payload) ?? usual;
    this.event = { name, moment };
    this.session = String(dialect.sessionOf?.(payload) ?? payload.session_id ?? "unknown");
    const cwd = dialect.cwdOf?.(payload) ?? payload.cwd;
    if (typeof cwd === "string" && cwd.startsWith("/")) this.cwd = cwd;
  }

  /** Throws if it could not be written. */
  answer(answer: HookAnswer): void {
    this.caller.send(answer);
    this.hasAnswered = true;
  }

  /** Hands text to the model, and throws if it could not be written. */
  say(text: string): void {
    this.answer(this.dialect.say(this.event, text));
    this.hasSpoken = true;
  }

  warn(error: unknown): void {
    this.caller.warn(error);
  }
}

const MAX_PAYLOAD_MIB = 64;

function readPayload(): HookPayload {
  const bytes = readStdin(MAX_PAYLOAD_MIB * 1024 * 1024);
  if (!bytes) throw new UserError(`the payload is larger than ${MAX_PAYLOAD_MIB} MiB`);
  try {
    const value = JSON.parse(decodeText(bytes));
    if (typeof value === "object" && value !== null && !Array.isArray(value)) return value;
  } catch { /* the parser's message would quote the payload, which may hold a secret */ }
  throw new UserError("the payload on stdin is not a JSON object");
}

/**
 * The process that a client started for one call. However it ends from here on, even through a
 * config that throws late or exits by itself, the client gets one valid answer and its exit code.
 */
export class HookProcess {
  /** Set once the config has loaded. */
  stateDir?: string;
  #agent?: AgentName;
  #dialect?: HookDialect;
  #call?: HookCall;
  #exitCode = 0;
  #isOver = false;

  /** `lastKnownStateDir` says where to log while the config has not loaded. */
  constructor(private readonly lastKnownStateDir: () => string) {
    addEventListener("error", (event) => this.#survive(event, event.error));
    addEventListener("unhandledrejection", (event) => this.#survive(event, event.reason));
    addEventListener("unload", () => {
      if (!this.#isOver) this.warn("the config ended the process");
      Deno.exitCode = this.finish();
    });
  }

  /** Reads the call from stdin. Undefined for another client's event. */
  async read(agent: AgentName, eventFlag: string | undefined): Promise<HookCall | undefined> {
    this.#agent = agent;
    const dialect = this.#dialect = await loadDialect(agent);
    const payload = readPayload();
    const caller: Caller = {
      agent,
      dialect,
      env: (name) => Deno.env.get(name),
      findProcess: findAgentProcess,
      send: (answer) => this.#send(answer),
      warn: (error) => this.warn(error),
    };
    if (dialect.isForeign?.(payload, caller.env)) return undefined;
    return this.#call = new HookCall(caller, payload, eventFlag);
  }

  warn(error: unknown): void {
    try {
      logHookFault(this.stateDir ?? this.lastKnownStateDir(), this.#agent, error);
    } catch {
      printNote(`agent-watcher: ${messageOf(error)}`);
    }
  }

  /** Gives the silent answer unless something was said, and returns the exit code. */
  finish(): number {
    const { event = { name: "", moment: "watch" } as const, hasAnswered } = this.#call ?? {};
    try {
      if (!this.#isOver && !hasAnswered) this.#send(this.#dialect?.silence?.(event) ?? {});
    } catch { /* the client has stopped listening */ }
    this.#isOver = true;
    return this.#exitCode;
  }

  #send({ stdout, stderr, exitCode = 0 }: HookAnswer): void {
    if (stdout) writeAllSync(Deno.stdout, stdout + "\n");
    if (stderr) writeAllSync(Deno.stderr, stderr + "\n");
    this.#exitCode = exitCode;
  }

  #survive(event: Event, error: unknown): void {
    event.preventDefault();
    this.warn(error);
  }
}

/** Past this the log becomes `hook.log.1`, replacing the one before. */
const MAX_LOG_BYTES = 256 * 1024;

export function hookLogPath(stateDir: string): string {
  return `${stateDir}/hook.log`;
}

/** Notes why a hook could not do its work, where the user and `doctor` can find it. */
export function logHookFault(stateDir: string, agent: string | undefined, error: unknown): void {
  const path = hookLogPath(stateDir);
  Deno.mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  const info = unlessMissing(() => Deno.statSync(path));
  if (info && (info.size > MAX_LOG_BYTES || info.isFifo)) Deno.renameSync(path, `${path}.1`);
  configureLog({
    sink: (line) => Deno.writeTextFileSync(path, line + "\n", { append: true, mode: 0o600 }),
  });
  const hint = error instanceof UserError ? error.hint : undefined;
  log.error("hook failed", { agent, error: messageOf(error), hint });
}
