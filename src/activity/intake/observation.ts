// The one form in which all but hooks and session logs reach the journal.
import type {
  MessageKind,
  QuotaWindow,
  Status,
  ToolCall,
  ToolResult,
  Usage,
} from "../../agents/activity.ts";
import { isFields } from "../../support/json_values.ts";
import type { OBSERVER_BITS } from "../journal/store/observers.ts";

/** How an observation came. Two of one observer are never taken for the same thing. */
export type Observer = Exclude<keyof typeof OBSERVER_BITS, "log" | "hook">;

/** A session, as an observer names it. */
export interface ObservedSession {
  observer: Observer;
  agent: string;
  session: string;
  /** The observer made the session up. What it saw moves to the real one, once that is known. */
  isStandIn?: boolean;
  /** The session that this one is a subagent of. */
  parent?: string;
  /** Whose that is, if not the same agent's. */
  parentAgent?: string;
  cwd?: string;
  branch?: string;
  title?: string;
  /** It comes from another journal's export. */
  isExported?: boolean;
}

export interface ObservedUsage extends Usage {
  /** The provider's id for the response: `msg_…`, `resp_…`. */
  responseId?: string;
  durationMs?: number;
}

/** What anything but a hook or a session log saw an agent do. Its text is not yet masked. */
export interface Observation extends ObservedSession {
  /** One that this observer has used in this session is not counted again. */
  id?: string;
  /** In epoch milliseconds. For a tool call, when it began. */
  at: number;
  /** By default, what the rest implies. */
  status?: Status;
  /** With no text where the observer leaves it out. */
  message?: { kind: MessageKind | "note"; text?: string };
  /** With an undefined `input` where the observer leaves it out. */
  call?: ToolCall;
  result?: ToolResult;
  usage?: ObservedUsage;
  quota?: QuotaWindow[];
}

/** A tool's input as a call takes it. For a tool that works on a file, plain text is its path. */
export function toolInput(tool: string, input: unknown): unknown {
  if (input === undefined || input === null) return undefined;
  if (typeof input !== "string") return isFields(input) ? input : JSON.stringify(input);
  const isPath = /^(?:read|write|edit)(?:_?file)?$/i.test(tool) && !/^\s*\{|\n/.test(input);
  return isPath ? { path: input } : input;
}
