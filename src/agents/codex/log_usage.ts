import { countOf, type Fields, fieldsOf, isFields } from "../../support/json_values.ts";
import type { Tokens } from "../activity.ts";

/** Input (cached tokens included), cache reads, cache writes and output. */
type Counts = number[];

export interface UsageMemory {
  runningSum: Counts;
  /** The latest responses that only one of the two kinds of record has told of. */
  unpaired: string[];
}

const COUNTERS = [
  "input_tokens",
  "cached_input_tokens",
  "cache_write_input_tokens",
  "output_tokens",
];
const MAX_UNPAIRED = 8;

/** Never `total_tokens`, which after a compaction is the size of the context. */
export function countsOf(usage: unknown): Counts {
  return COUNTERS.map((name) => countOf(fieldsOf(usage)[name]));
}

export function tokensOf([input, cacheRead, cacheWrite, output]: Counts): Tokens {
  return { input: Math.max(0, input - cacheRead - cacheWrite), output, cacheRead, cacheWrite };
}

/** What a `token_count` adds. It is often sent again when nothing was spent. */
export function spentBy(info: Fields, memory: Partial<UsageMemory>): Counts | undefined {
  const last = isFields(info.last_token_usage) ? countsOf(info.last_token_usage) : undefined;
  if (!isFields(info.total_token_usage)) return last;
  const before = memory.runningSum ?? countsOf({});
  const sum = memory.runningSum = countsOf(info.total_token_usage);
  if (sum.join() === before.join()) return undefined;
  return last ?? sum.map((count, index) => Math.max(0, count - before[index]));
}

/** Newer versions log a response as a `token_count` and as a record, in either order. */
export function isFirstMention(
  source: "count" | "record",
  counts: Counts,
  memory: Partial<UsageMemory>,
): boolean {
  const unpaired = memory.unpaired ?? [];
  const duplicate = unpaired.indexOf(`${source === "count" ? "record" : "count"} ${counts}`);
  memory.unpaired = duplicate < 0
    ? [...unpaired, `${source} ${counts}`].slice(-MAX_UNPAIRED)
    : unpaired.toSpliced(duplicate, 1);
  return duplicate < 0;
}
