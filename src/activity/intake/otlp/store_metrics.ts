import type { DatabaseSync } from "node:sqlite";
import { columnOf, rowsOf } from "../../../support/store/database.ts";
import { dropCoveredMetrics } from "../../journal/store/covered_metrics.ts";
import type { IntakeStore } from "../store/intake_store.ts";
import type { TokenReading } from "./read_metrics.ts";
import { tokensOf } from "./traces/token_claims.ts";

const SO_FAR = `
  SELECT total(input_tokens), total(output_tokens), total(cache_read_tokens),
    total(cache_write_tokens)
  FROM usage WHERE log_key > ?1 AND log_key < ?1 || '~'`;

/** Stores what each reading adds, as a sum of requests, so that it falls on the right day. */
export function storeReadings(store: IntakeStore, db: DatabaseSync, all: TokenReading[]): void {
  for (const { source, model, provider, series, start, at, isCumulative, counts } of all) {
    const { agent, cwd } = source;
    const day = new Date(isCumulative && start > 1 ? start : at).toISOString().slice(0, 10);
    const session = source.session ?? `metrics-${day}`;
    const isStandIn = !source.session;
    const seen = { observer: "metric", agent, session, cwd, isStandIn, at } as const;
    const prefix = `metric ${series} ${start} `;
    const key = prefix + at;
    if (columnOf(db, "SELECT 1 FROM usage WHERE log_key = ?", [key]).length > 0) continue;
    const before = isCumulative ? Object.values(rowsOf<number[]>(db, SO_FAR, [prefix])[0]) : [];
    const added = counts.map((count, kind) => Math.max(0, count - (before[kind] ?? 0)));
    const row = added.some(Boolean) && store.sessions.admit(seen, at);
    if (!row) continue;
    if (isStandIn && start > 1) row.started_at = Math.min(row.started_at, start);
    store.addTo(row, { ...seen, usage: { ...tokensOf(added), model, provider, isSum: true } }, key);
  }
  store.finish();
  dropCoveredMetrics(db);
}
