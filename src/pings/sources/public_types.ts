// Part of agent-watcher.d.ts: what the functions of a config are given, and give back.
import type { PingType, Priority } from "../inbox/ping.ts";
import type { About } from "../inbox/public_types.ts";

/** A value, or a function (sync or async) that computes it for each event. */
export type Computed<Value, Event> = Value | ((event: Event) => Value | Promise<Value>);

/** What a route's functions are given. */
export interface WebhookEvent {
  /** Parsed as the route's `body` says. A whole number past 2^53 is a string of its digits. */
  // deno-lint-ignore no-explicit-any
  body: any;
  /** By lower-case name. */
  headers: Record<string, string>;
  query: Record<string, string>;
  /** The sender's name for the event, such as `workflow_run.completed`. Empty with no `sender`. */
  event: string;
}

/** With no key, an event is never taken for a repeat. */
export type DedupeKey = string | number | null | undefined;

export interface NewPing {
  recipient: string | readonly string[];
  type: PingType;
  payload: string;
  priority?: Priority;
  /** The path of a file with more. */
  sentinel?: string;
  /** Decides which session gets it. */
  about?: About;
  /** A newer ping with the same subject closes the older open ones in that inbox. */
  subject?: string;
  /** When it closes by itself: a duration such as `2h`, or a time with a zone. */
  expires?: string | Date;
  /** Emits with the same key give one ping, also across a restart. */
  dedupe_key?: DedupeKey;
}

export interface SourceContext {
  /** Resolves once the ping is on disk. */
  emit(ping: NewPing): Promise<void>;
  /** Closes the open pings of a subject, and resolves once that is on disk. */
  withdraw(what: { recipient: string | readonly string[]; subject: string }): Promise<void>;
  /** Aborts when the collector stops, or loads a new config. */
  signal: AbortSignal;
}

/** Runs until `signal` aborts. One that throws is started again, with back-off. */
export type CustomSource = (context: SourceContext) => Promise<void> | void;
