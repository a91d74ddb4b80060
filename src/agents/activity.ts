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
}

export interface SessionDetails {
  model?: string;
  title?: string;
  /** What the session was asked to do, where that is no prompt. It stands in for a title. */
  task?: string;
  /** The agent has spent tokens that it has yet to log. */
  usageIncomplete?: boolean;
}

export interface ToolCall {
  id?: string;
  name: string;
  input: unknown;
}

export interface ToolResult {
  failed: boolean;
  output: string;
  durationMs?: number;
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
  speed?: "fast";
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
  /** Completes the open call with this id. */
  toolResult(callId: string, at: number, result: ToolResult): void;
  usage(key: string, at: number, usage: Usage): void;
  status(at: number, status: Status): void;
  /** The session is idle, unless the turn ended in an error. */
  turnEnded(at: number): void;
  /** The user cut the turn short, which not every agent tells its hooks. */
  interrupted(at: number): void;
  /** Takes back the message or usage with this key. */
  retract(key: string): void;
}

/** What one hook event says. */
export interface HookActivity extends SessionInfo {
  model?: string;
  status?: Status;
  /** The event only repeats that the session waits, and is no news after an error. */
  isReminder?: boolean;
  message?: { kind: MessageKind; text: string };
  call?: ToolCall;
  result?: ToolResult;
  /** The call is only named, as the one that awaits approval. */
  asksApproval?: boolean;
}
