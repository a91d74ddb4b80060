// What a sink is: as the config gives it, with its secrets read, and as its status is shown.

import type { Secret } from "../../support/secret.ts";
import type { CompiledRule } from "../sources/rule.ts";
import type { Follower } from "./cursor.ts";
import type { SinkEvent, SinkFunction } from "./public_types.ts";

export const SINK_KINDS = [
  "ntfy",
  "desktop",
  "slack",
  "discord",
  "webhook",
  "file",
  "run",
] as const;
export type SinkKind = typeof SINK_KINDS[number];

/** Enough to tell a sink's state. It holds no address, and so may be cached and shown. */
export interface SinkName extends Follower {
  kind: SinkKind;
}

/** One sink of the config. Files are absolute, and no secret has been read. */
export interface ResolvedSink extends SinkName {
  url?: string | Secret;
  replies?: string | Secret;
  secret?: Secret;
  replySecret?: Secret;
  /** It may hold `{date}`. */
  file?: string;
  run?: SinkFunction;
  /** Its `when`. */
  rule: CompiledRule<SinkEvent>;
}

/** A sink with its secrets read. Nothing of it but its name goes to a log. */
export interface ReadySink
  extends Omit<ResolvedSink, "url" | "replies" | "secret" | "replySecret"> {
  url?: string;
  replies?: string;
  secret?: string;
  replySecret?: string;
}

/** What `/health`, `sinks`, `doctor` and the dashboard tell of a sink. */
export interface SinkStatus extends SinkName {
  /** `stopped`: no collector runs it. */
  state: "ok" | "failing" | "stopped";
  /** Pings that wait to be passed on. */
  backlog: number;
  sent: number;
  sent_at: string | null;
  set_aside: number;
  error: string | null;
  failing_since: string | null;
  /** Where the fault has a remedy of its own. */
  fix?: string;
}

/** The name under which the collector runs a sink, and reports its health. */
export function sinkPartName(name: string): string {
  return `sink ${name}`;
}

interface Metric {
  type: "counter" | "gauge";
  help: string;
  of(status: SinkStatus): number;
}

/** By what follows `agent_watcher_sink_` in their names. */
export const SINK_METRICS: Record<string, Metric> = {
  up: { type: "gauge", help: "1 unless it is failing.", of: ({ state }) => Number(state === "ok") },
  backlog: { type: "gauge", help: "Pings that wait to be sent.", of: ({ backlog }) => backlog },
  set_aside: { type: "gauge", help: "Pings that were refused.", of: ({ set_aside }) => set_aside },
  sent_total: { type: "counter", help: "Pings sent.", of: ({ sent }) => sent },
};
