import type { Health } from "../../support/health.ts";
import type { Metric } from "../../support/prometheus.ts";
import type { SinkStatus } from "../sinks/sink.ts";
import type { SourceCounts } from "./source.ts";

/** Each POST to a route counts as `received`, and then as one of the others. */
export interface RouteCounts {
  received: number;
  emitted: number;
  /** Left out until there is one. */
  withdrawn?: number;
  filtered: number;
  repeats: number;
  errors: number;
}

/** What the collector has done since it started. A reload resets nothing. */
export class Counters {
  readonly routes = new Map<string, RouteCounts>();
  readonly sources = new Map<string, SourceCounts>();
  /** Sinks keep their own counts, on disk. */
  sinks: { status(): Promise<SinkStatus> }[] = [];
  parts = (): Health[] => [];
  /** What `/metrics` says of the other parts. It never rejects. */
  otherMetrics = (): Promise<Metric[]> => Promise.resolve([]);
  #startedAt = performance.now();

  get uptimeSeconds(): number {
    return Math.floor((performance.now() - this.#startedAt) / 1000);
  }

  sinkStatuses(): Promise<SinkStatus[]> {
    return Promise.all(this.sinks.map((sink) => sink.status()));
  }

  route(path: string): RouteCounts {
    let counts = this.routes.get(path);
    if (counts) return counts;
    this.routes.set(path, counts = { received: 0, emitted: 0, filtered: 0, repeats: 0, errors: 0 });
    return counts;
  }

  source(name: string): SourceCounts {
    let counts = this.sources.get(name);
    if (!counts) this.sources.set(name, counts = { emitted: 0, errors: 0 });
    return counts;
  }

  /** Over all routes. */
  total(key: keyof RouteCounts): number {
    return this.routes.values().reduce((sum, counts) => sum + (counts[key] ?? 0), 0);
  }
}
