// What the webhook port says of the collector, at `/health` and `/metrics`.
import type { Health } from "../../../support/health.ts";
import { formatMetrics, type Metric } from "../../../support/prometheus.ts";
import { VERSION } from "../../../support/self.ts";
import { SINK_METRICS, type SinkStatus } from "../../sinks/sink.ts";
import type { Counters, RouteCounts } from "../counters.ts";
import type { SourceCounts } from "../source.ts";

/** What `GET /health` answers. A forwarded request gets the first four keys only. */
export interface HealthAnswer {
  received: number;
  emitted: number;
  errors: number;
  uptime_sec: number;
  version?: string;
  routes?: Record<string, RouteCounts>;
  sources?: Record<string, SourceCounts>;
  sinks?: Record<string, SinkStatus>;
  parts?: Health[];
}

export async function healthOf(counters: Counters, withDetails: boolean): Promise<HealthAnswer> {
  const sinks = withDetails ? await counters.sinkStatuses() : [];
  const totals = {
    received: counters.total("received"),
    emitted: counters.total("emitted"),
    errors: counters.total("errors"),
    uptime_sec: counters.uptimeSeconds,
  };
  if (!withDetails) return totals;
  return {
    ...totals,
    version: VERSION,
    routes: Object.fromEntries(counters.routes),
    sources: Object.fromEntries(counters.sources),
    sinks: sinks.length > 0 ? Object.fromEntries(sinks.map((it) => [it.name, it])) : undefined,
    parts: counters.parts(),
  };
}

const ROUTE_METRICS: Record<keyof RouteCounts, string> = {
  received: "POSTs to a route.",
  emitted: "Requests that gave a ping.",
  withdrawn: "Requests that withdrew a subject.",
  filtered: "Requests that were filtered out, or were a handshake.",
  repeats: "Requests that repeated a delivery.",
  errors: "Requests that were refused or failed.",
};

const SOURCE_METRICS: Record<keyof SourceCounts, string> = {
  emitted: "Pings written.",
  errors: "Events refused or failed.",
};

function sinkMetrics(sinks: SinkStatus[]): Metric[] {
  return Object.entries(sinks.length > 0 ? SINK_METRICS : {}).map(([key, { type, help, of }]) => ({
    name: `sink_${key}`,
    type,
    help,
    samples: sinks.map((it) => ({ labels: { sink: it.name }, value: of(it) })),
  }));
}

function counterMetrics<Counts>(
  label: string,
  helps: Record<keyof Counts, string>,
  byLabel: Map<string, Counts>,
): Metric[] {
  return Object.entries<string>(helps).map(([key, help]) => ({
    name: `${label}_${key}_total`,
    type: "counter",
    help,
    samples: [...byLabel].map(([name, counts]) => ({
      labels: { [label]: name },
      value: Number(counts[key as keyof Counts] ?? 0),
    })),
  }));
}

/** What `GET /metrics` answers. */
export async function metricsOf(counters: Counters): Promise<string> {
  return formatMetrics([
    {
      name: "uptime_seconds",
      type: "gauge",
      help: "Time since the collector started.",
      samples: [{ labels: {}, value: counters.uptimeSeconds }],
    },
    ...counterMetrics("route", ROUTE_METRICS, counters.routes),
    ...counterMetrics("source", SOURCE_METRICS, counters.sources),
    ...sinkMetrics(await counters.sinkStatuses()),
    ...await counters.otherMetrics(),
  ]);
}
