import type { AgentProcess } from "../../support/process.ts";
import type {
  Environment,
  HookAnswer,
  HookDialect,
  HookEvent,
  HookPayload,
} from "../../agents/dialect.ts";
import type { AgentName } from "../../agents/names.ts";
import { UserError } from "../../support/errors.ts";

/** The client at the other end of a call, however that call reached us. */
export interface Caller {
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
