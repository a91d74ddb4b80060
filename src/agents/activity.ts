// The one model that every agent's logs and hooks are read into. Times are in epoch milliseconds.

export type Status = "starting" | "working" | "awaiting_input" | "idle" | "error" | "ended";

export type MessageKind = "prompt" | "reply" | "error";

/** The names that all agents' tools share. */
export type Tool =
  | "shell"
  | "read"
  | "write"
  | "edit"
  | "search"
  | "web"
  | "agent"
  | "plan"
  | "ask"
  | "mcp"
  | "other";

export interface SessionInfo {
  id: string;
  /** Set for a subagent. */
  parentId?: string;
  cwd?: string;
  /** The name of the log's folder, where that is all there is to tell the project by. */
  folderName?: string;
  branch?: string;
  /** Its repository's remote, in any spelling. */
  remote?: string;
}

export interface SessionDetails {
  model?: string;
  /** What the user has called it, which wins over a `title`, as that does over a `summary`. */
  name?: string;
  title?: string;
  summary?: string;
  /** What the session was asked to do, where that is no prompt. It stands in for a title. */
  task?: string;
  /** The agent has spent tokens that it has yet to log. */
  usageIncomplete?: boolean;
}

export interface ToolCall {
  id?: string;
  name: string;
  input: unknown;
  /** Its shared name, where the agent's own does not tell it. */
  tool?: Tool;
  /** The id of the call whose process this one looks at. */
  continues?: string;
}

export interface ToolResult {
  failed: boolean;
  /** Where the agent says so outright. Otherwise it follows from the rest. */
  outcome?: Outcome;
  output: string;
  durationMs?: number;
  /** Its process goes on, and a later result tells how it ended. */
  isRunning?: boolean;
  /** The plan that the call put forward, where only its result holds it. */
  plan?: string;
}

/** `denied` is a call that was not allowed to run. */
export type Outcome = "ok" | "error" | "denied";

/** How much of one rate-limit window a client says is used. */
export interface QuotaWindow {
  /** Which limit, where it is not the plan's main one. */
  limit?: string;
  minutes: number;
  usedPercent: number;
  resetsAt?: number;
  /** An idle session repeats what it last heard, so the figure may be behind. */
  mayBeOld?: boolean;
}

/** A turn has failed at a rate limit. */
export interface Limit {
  at: number;
  /** Absent where the client does not say. */
  resetsAt?: number;
}

/** The four kinds of token do not overlap. */
export interface Tokens {
  input: number;
  /** Reasoning included. */
  output: number;
  cacheRead: number;
  cacheWrite: number;
  /** The part of `cacheWrite` that is kept for an hour. */
  cacheWrite1h?: number;
}

export interface Usage extends Tokens {
  model?: string;
  provider?: string;
  speed?: "fast" | "flex";
  /** Set where the request was kept to the United States, which costs more. */
  region?: "us";
  /** Searches of the web that the provider charges for. */
  webSearches?: number;
  /** Several requests in one. */
  isSum?: boolean;
  /** A copy, which counts only while the original is unknown. */
  isEcho?: boolean;
  /** Replaces what has the same key. Otherwise the copy with the most output wins. */
  replaces?: boolean;
}

/**
 * Where a log reader puts what it finds. A `key` names a fact among all of an agent's logs, so
 * that reading it again, or from a copy, adds nothing. Messages and tool calls imply a status.
 */
export interface Recorder {
  /** What follows belongs to this session, also in a later read of the same log. */
  enter(session: SessionInfo, at?: number): void;
  describe(details: SessionDetails): void;
  message(key: string, at: number, kind: MessageKind, text: string): void;
  toolCall(key: string, at: number, call: ToolCall): void;
  /** Completes the call with this id, which may be yet to come. */
  toolResult(callId: string, at: number, result: ToolResult): void;
  usage(key: string, at: number, usage: Usage): void;
  status(at: number, status: Status): void;
  /** The session awaits input until each approval is closed: here, or by the result with its id. */
  approval(at: number, id: string | undefined, state: "open" | "closed"): void;
  /** A subagent, by its session's id, that goes on after this session's turn, or has now ended. */
  background(subagentId: string, state: "running" | "ended"): void;
  /** The session is idle, unless the turn ended in an error. */
  turnEnded(at: number): void;
  /** The user cut the turn short, which not every agent tells its hooks. */
  interrupted(at: number): void;
  /** Takes back the message or usage with this key. */
  retract(key: string): void;
  /** What follows under keys that begin with `key` was under `formerKey` in an earlier release. */
  supersede(formerKey: string, key: string): void;
  /** Gives a name to another session of this agent, if the journal has it. */
  rename(sessionId: string, name: string): void;
  /** `account` is the agent's folder, unless that is the usual one. */
  quota(at: number, windows: QuotaWindow[], account?: string): void;
}

/** What one hook event says. */
export interface HookActivity extends SessionInfo {
  model?: string;
  status?: Status;
  /** Set where the `error` is a rate limit. */
  limit?: Limit;
  /** The event only repeats that the session waits, and is no news after an error. */
  isReminder?: boolean;
  message?: { kind: MessageKind; text: string };
  call?: ToolCall;
  result?: ToolResult;
  /** The id of the call that this one is a step of, and that alone is in the log. */
  partOf?: string;
  /** The call is only named, as the one that awaits approval. */
  asksApproval?: boolean;
  /** The user cut the turn short, and with it the subagents that it was waiting for. */
  isInterrupt?: boolean;
  /** At a turn's end, the session ids of the subagents that run on, if the client lists them. */
  background?: string[];
}
