import type { Usage } from "../activity.ts";
import { countOf, type Fields, fieldsOf, stringOf } from "../../support/json_values.ts";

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
