// Reads token counts out of OTLP metrics, and stores them.
import type { DatabaseSync } from "node:sqlite";
import { uncached } from "../../../agents/log_tokens.ts";
import { fingerprint } from "../../../support/hash.ts";
import { countOf, type Fields, fieldsOf, listOf } from "../../../support/json_values.ts";
import { columnOf, rowsOf } from "../../../support/store/database.ts";
import { dropCoveredMetrics } from "../../journal/store/covered_metrics.ts";
import type { IntakeStore } from "../store/intake_store.ts";
import { firstText, type Rejections, sessionIn, type Source } from "./source.ts";
import { MODEL_KEYS, PROVIDER_KEYS } from "./traces/gen_ai.ts";
import { tokensOf } from "./traces/token_claims.ts";
import type { Counts } from "./traces/tree.ts";
import type { ResourceItems } from "./wire/request.ts";
import { attributesOf, nanosToTime, numberOf } from "./wire/values.ts";

/** What one model had spent at one time, by a resource's token metrics. */
interface TokenReading {
  source: Source;
  model?: string;
  provider?: string;
  /** Tells it from the readings of other models and processes. */
  series: string;
  start: number;
  at: number;
  /** Whether it is all since `start`, so that the next reading holds it again. */
  isCumulative: boolean;
  counts: Counts;
}

const [INPUT, OUTPUT, CACHE_READ, CACHE_WRITE] = [0, 1, 2, 3];
const KINDS = new Map<unknown, number>([
  ["input", INPUT],
  ["input_tokens", INPUT],
  ["tool", INPUT],
  ["output", OUTPUT],
  ["output_tokens", OUTPUT],
  ["thought", OUTPUT],
  ["cache", CACHE_READ],
  ["cacheRead", CACHE_READ],
  ["cache_read.input_tokens", CACHE_READ],
  ["cacheCreation", CACHE_WRITE],
  ["cache_creation.input_tokens", CACHE_WRITE],
  ["cache_write.input_tokens", CACHE_WRITE],
]);
const BY_KIND = "gen_ai.client.inference.usage.";
/** The starts of the metrics' names. A resource may send several, and the first here counts. */
const FAMILIES = [
  "claude_code.token.usage",
  "gemini_cli.token.usage",
  BY_KIND,
  "gen_ai.client.token.usage",
];
const DELTA: unknown[] = [1, "AGGREGATION_TEMPORALITY_DELTA"];

export function readMetrics(
  { resource, items }: ResourceItems,
  from: Source,
  rejections: Rejections,
): TokenReading[] {
  const isOf = (family: string) => ({ name }: Fields): boolean => String(name).startsWith(family);
  const family = FAMILIES.find((it) => items.some(isOf(it)));
  if (!family) return [];
  const process = fingerprint(JSON.stringify(Object.entries(resource).sort()));
  const readings = new Map<string, TokenReading>();
  const turns = new Map<string, number>();
  for (const metric of items.filter(isOf(family))) {
    const data = fieldsOf(metric.sum ?? metric.histogram ?? metric.exponentialHistogram);
    const isCumulative = !DELTA.includes(data.aggregationTemporality);
    for (const point of listOf(data.dataPoints)) {
      const attributes = attributesOf(point.attributes);
      const type = attributes["gen_ai.token.type"] ?? attributes.type;
      const kind = KINDS.get(family === BY_KIND ? String(metric.name).slice(BY_KIND.length) : type);
      const source = { ...from, session: sessionIn(attributes) ?? from.session };
      // A client's log would hold the same under the session's id, with nothing to pair it by.
      if (kind === undefined || source.client && !source.session) continue;
      const at = nanosToTime(point.timeUnixNano);
      if (!at) {
        rejections.add("a data point needs a timeUnixNano");
        continue;
      }
      const model = firstText(attributes, [...MODEL_KEYS, "model"]);
      const provider = firstText(attributes, PROVIDER_KEYS);
      const series = fingerprint(JSON.stringify([process, source.session, model, provider]));
      // A collector may batch several readings, and each has a point with these very attributes.
      const name = JSON.stringify([metric.name, attributes]);
      const turn = turns.get(name) ?? 0;
      turns.set(name, turn + 1);
      const reading = readings.get(`${series} ${turn}`) ??
        { source, model, provider, series, start: at, at, isCumulative, counts: [0, 0, 0, 0] };
      readings.set(`${series} ${turn}`, reading);
      reading.start = Math.min(reading.start, nanosToTime(point.startTimeUnixNano) ?? 1);
      reading.counts[kind] += [point.sum, point.asInt, point.asDouble]
        .map((it) => countOf(numberOf(it))).find(Boolean) ?? 0;
    }
  }
  const distinct = [...readings.values()];
  if (family === FAMILIES[0]) return distinct;
  for (const { counts } of distinct) {
    counts[INPUT] = uncached(counts[INPUT], counts[CACHE_READ] + counts[CACHE_WRITE]);
  }
  return distinct;
}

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
