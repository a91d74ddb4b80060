// What differs between the clients' hooks: how they name events, hand over text and stop a call.

import { load } from "../support/own_files.ts";
import { type AgentName, isAgentName } from "./names.ts";

/** What a client puts on a hook's stdin. Any field may be missing. */
export type HookPayload = Record<string, unknown>;

/** The variables of a client's environment. */
export type Environment = (name: string) => string | undefined;

/** What an event means for delivery, whatever the client calls it. */
export type Moment =
  /** A session begins. */
  | "start"
  /** A session has lost its context, perhaps in the middle of a turn. */
  | "compact"
  | "prompt"
  /** A tool is about to run, perhaps a subagent's. */
  | "before tool"
  /** A tool call is over, and the turn goes on. */
  | "tool"
  /** The turn is ending, and an answer can make it carry on. */
  | "stop"
  /** The turn was cut short. */
  | "interrupt"
  /** The session is idle, and an answer can wake it. */
  | "idle"
  /** The inbox changed. An answer can wake the session, which may be busy. */
  | "change"
  | "end"
  /** Only recorded. */
  | "watch";

/** Whether an answer at this moment starts a turn in an idle session. */
export function wakesAt(moment: Moment): boolean {
  return moment === "idle" || moment === "change";
}

export interface HookAnswer {
  stdout?: string;
  stderr?: string;
  exitCode?: number;
}

export interface HookEvent {
  name: string;
  moment: Moment;
  /** The file to watch, for a client that can. Absent where no ping may be delivered. */
  inboxPath?: string;
  /** A second path, which changes when a ping falls to this session for another cause. */
  wakePath?: string;
}

/** How one client's hooks speak. */
export interface HookDialect {
  /** Every event that `connect` registers. */
  events: Readonly<Record<string, Moment>>;
  /** For a client that does not send `hook_event_name`. */
  eventOf?(payload: HookPayload): unknown;
  /** For a client that does not send `session_id`. */
  sessionOf?(payload: HookPayload): unknown;
  /** For a client whose `cwd` is not where the session works. */
  cwdOf?(payload: HookPayload): unknown;
  /** Events after which the client may drop a text, so that none is given. */
  unheardEvents?: readonly string[];
  /** For a client whose sessions outlive their terminals: the pids of those that one may be in. */
  findTerminals?(client: number, session: string, cwd: string | undefined): Promise<number[]>;
  /** Where the payload changes what its event means. */
  momentOf?(usual: Moment, payload: HookPayload): Moment;
  /** Some clients run another's hooks too, and then drop the answer. */
  isForeign?(payload: HookPayload, env: Environment): boolean;
  /** How many turn ends in a row may carry on. Past that the client would drop the text. */
  maxContinuations?: number;
  /** It reports the end of a turn that has failed, too, so that end alone proves no good turn. */
  stopsAfterFailure?: boolean;
  /** Its start event comes with the first prompt's, in either order. */
  startsBesidePrompt?: boolean;
  /** Whether this session can watch files, and is woken when one changes. */
  watchesFiles?(env: Environment): boolean;
  /** It tells of a changed file only once that is still, but of one that left a folder at once. */
  hearsRemovalsFirst?: boolean;
  /** A wake-up arrives as the user's own words, so it must not hold outside text. */
  wakesByNudge?: boolean;
  /** Variables that whoever wakes the session from outside needs. */
  wakerVariables?: readonly string[];
  /**
   * Set for a client whose tool events a shell can put aside: its payload is one line that starts
   * with `session_id` and names the event before `tool_input`, and no output is an answer. These are
   * the names of its usual tools, and of all those that ask a person.
   */
  shortcutTools?: readonly string[];
  /** Hands `text` to the model. */
  say(event: HookEvent, text: string): HookAnswer;
  /** The answer with nothing to say, where that is not simply no output. */
  silence?(event: HookEvent): HookAnswer;
}

export function jsonAnswer(value: unknown): HookAnswer {
  return { stdout: JSON.stringify(value) };
}

/** The answer that Claude Code began, and most clients took up. */
export function contextOrBlock({ name, moment }: HookEvent, text: string): HookAnswer {
  if (moment === "stop") return jsonAnswer({ decision: "block", reason: text });
  return jsonAnswer({ hookSpecificOutput: { hookEventName: name, additionalContext: text } });
}

/** The payload fields of the same family. A subagent's events must not take its parent's pings. */
export function mainThreadMoment(usual: Moment, payload: HookPayload): Moment {
  if (payload.agent_id) return "watch";
  return usual === "start" && payload.source === "compact" ? "compact" : usual;
}

/** Loads only the one that is asked for, since a hook runs on every tool call. */
export async function loadDialect(agent: AgentName): Promise<HookDialect> {
  return (await load<{ default: HookDialect }>(`./${agent}/hooks.ts`, import.meta.url)).default;
}

/** How one client's hook stops a tool call, or lets it through. */
export interface GuardDialect {
  deny(reason: string): HookAnswer;
  /** Absent where a hook cannot spare the user the client's own prompt. */
  allow?(reason: string): HookAnswer;
  /** For a client that takes silence for a refusal. */
  pass?: HookAnswer;
  /** For a client whose calls state their own timeout. One that states none cannot be blocked. */
  timeoutIn?(payload: HookPayload): number | undefined;
  /** For a client that does not begin an MCP tool's name with `mcp`. */
  isMcpTool?(name: string, payload: HookPayload): boolean;
  /** It has one tool both to make a file and to change one. */
  editsByWriting?: boolean;
  /** The folders of the session's project, where no variable names them. */
  projectsIn?(payload: HookPayload): unknown[];
  /** It is guarded only by a hook that states a timeout, which older ones do not. */
  needsOwnHook?: boolean;
  /** `connect` cannot give its hooks more time. */
  hasFixedTimeout?: boolean;
  /** What it sets in its shell, where no variable holds the session's id. */
  shellVariable?: string;
}

/** Undefined for an agent that has no hooks. */
export async function loadGuardDialect(agent: string): Promise<GuardDialect | undefined> {
  if (!isAgentName(agent)) return undefined;
  return (await load<{ guard: GuardDialect }>(`./${agent}/hooks.ts`, import.meta.url)).guard;
}

/** The answer that Claude Code began, and several clients took up. */
export function permission(permissionDecision: "allow" | "deny"): (reason: string) => HookAnswer {
  return (permissionDecisionReason) =>
    jsonAnswer({
      hookSpecificOutput: {
        hookEventName: "PreToolUse",
        permissionDecision,
        permissionDecisionReason,
      },
    });
}
