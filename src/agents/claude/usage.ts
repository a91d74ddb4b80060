import { countOf, type Fields, fieldsOf, listOf, stringOf } from "../../support/json_values.ts";
import type { Usage } from "../activity.ts";

/** From Anthropic's `inference_geo`, which is also `global`, `not_available` or empty. */
export function regionOf(geo: unknown): Usage["region"] {
  return geo === "us" ? geo : undefined;
}

/** `counts` is the `usage` of a message, which the log has as Anthropic's API sent it. */
export function usageOf(counts: Fields, model: unknown, isEcho = false): Usage {
  const split = fieldsOf(counts.cache_creation);
  const cacheWrite1h = countOf(split.ephemeral_1h_input_tokens);
  const splitSum = cacheWrite1h + countOf(split.ephemeral_5m_input_tokens);
  return {
    input: countOf(counts.input_tokens),
    output: countOf(counts.output_tokens),
    cacheRead: countOf(counts.cache_read_input_tokens),
    cacheWrite: Math.max(countOf(counts.cache_creation_input_tokens), splitSum),
    cacheWrite1h,
    model: stringOf(model),
    speed: counts.speed === "fast" ? "fast" : undefined,
    region: regionOf(counts.inference_geo),
    webSearches: countOf(fieldsOf(counts.server_tool_use).web_search_requests),
    isEcho,
  };
}

/** A refusal that comes before any output is billed only in these categories. */
const BILLED_REFUSALS = new Set<unknown>(["bio", "frontier_llm", "reasoning_extraction"]);
export const MAX_ITERATIONS = 1000;

/** The entries of `usage.iterations` that Anthropic bills and leaves out of the top-level counts. */
function uncountedIterations(
  iterations: Fields[],
  answeredBy: unknown,
  fallbacks: Fields[],
): Record<"compaction" | "advisor" | "declined", Fields[]> {
  const ofType = (wanted: string): Fields[] => iterations.filter(({ type }) => type === wanted);
  const attempts = ofType("fallback_message").length > 0 ? ofType("message") : [];
  const isBilled = (model: unknown): boolean =>
    attempts.some((it) => it.model === model && countOf(it.output_tokens) > 0) ||
    fallbacks.some(({ from, trigger }) =>
      fieldsOf(from).model === model && BILLED_REFUSALS.has(fieldsOf(trigger).category)
    );
  const declined = [...Map.groupBy(attempts, ({ model }) => model)]
    .flatMap(([model, own]) => model !== answeredBy && isBilled(model) ? own : []);
  return { compaction: ofType("compaction"), advisor: ofType("advisor_message"), declined };
}

/**
 * The model runs that a response is billed for beside its own counts. `fallbacks` are its blocks of
 * that type. The log and the API proxy give each run the same name, so that it counts once.
 */
export function otherRuns(
  counts: Fields,
  model: unknown,
  fallbacks: Fields[],
): [name: string, Usage][] {
  const iterations = listOf(counts.iterations).slice(-MAX_ITERATIONS);
  if (iterations.every(({ type }) => type === "message")) return [];
  const { speed, inference_geo } = counts;
  return Object.entries(uncountedIterations(iterations, model, fallbacks)).flatMap(([kind, runs]) =>
    runs.map((it, n): [string, Usage] => [
      `${kind}${n}`,
      usageOf({ inference_geo, ...it.model ? {} : { speed }, ...it }, it.model ?? model),
    ])
  );
}

/** The model that answered, which after a fallback is not the one that the response began with. */
export function answeringModel(iterations: unknown, fallbacks: Fields[], first: unknown): unknown {
  return listOf(iterations).findLast(({ type }) => type === "fallback_message")?.model ??
    fieldsOf(fallbacks.at(-1)?.to).model ?? first;
}
