import { findAgentProcess } from "../support/process.ts";
import {
  type HookAnswer,
  type HookDialect,
  type HookPayload,
  loadDialect,
} from "../agents/dialect.ts";
import type { AgentName } from "../agents/names.ts";
import { lastKnownStateDir } from "../config/load_settings.ts";
import { logHookFault } from "../control/hook/fault_log.ts";
import { type Caller, HookCall } from "../control/hook/hook_call.ts";
import { decodeText } from "../support/decode_text.ts";
import { messageOf, UserError } from "../support/errors.ts";
import { printNote, readStdin, writeAllSync } from "../support/stdio.ts";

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

  constructor(private readonly configFlag: string | undefined) {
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
      logHookFault(this.stateDir ?? lastKnownStateDir(this.configFlag), this.#agent, error);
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
