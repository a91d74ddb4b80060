import type { Health } from "../../../support/health.ts";
import { VERSION } from "../../../support/self.ts";
import type { SinkStatus } from "../../sinks/sink.ts";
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
