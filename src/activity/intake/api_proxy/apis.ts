// What each API's answers say of their cost. An API is known by its path, so any upstream may speak any.
import type { Usage } from "../../../agents/activity.ts";
import { usageOf } from "../../../agents/claude/usage.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
} from "../../../support/json_values.ts";
import type { ObservedUsage } from "../observation.ts";

/** Takes a whole answer, or a stream's events in turn. Gives all that is known, where one adds to it. */
export type UsageReader = (event: Fields) => ObservedUsage | undefined;

/** `message_start` has the input. Each `message_delta` has totals, and null for what it leaves. */
function anthropic(): UsageReader {
  let first: Fields | undefined;
  const counts: Fields = {};
  return (event) => {
    const message = isFields(event.message) ? event.message : event;
    if (!isFields(message.usage)) return undefined;
    first ??= message;
    for (const [name, value] of Object.entries(message.usage)) if (value) counts[name] = value;
    return { ...usageOf(counts, first.model), responseId: stringOf(first.id) };
  };
}

const OPENAI_SPEEDS = new Map<unknown, Usage["speed"]>([
  ["priority", "fast"],
  ["fast", "fast"],
  ["flex", "flex"],
]);

/** Responses and Chat Completions differ in their names. Both count the cache within the input. */
function openai(): UsageReader {
  return (event) => {
    const { usage, id, model, service_tier, output } = fieldsOf(event.response ?? event);
    if (!isFields(usage)) return undefined;
    const details = fieldsOf(usage.input_tokens_details ?? usage.prompt_tokens_details);
    const cacheRead = countOf(details.cached_tokens);
    const cacheWrite = countOf(details.cache_write_tokens);
    const prompt = countOf(usage.input_tokens ?? usage.prompt_tokens);
    return {
      input: Math.max(0, prompt - cacheRead - cacheWrite),
      output: countOf(usage.output_tokens ?? usage.completion_tokens),
      cacheRead,
      cacheWrite,
      webSearches: listOf(output).filter(({ type }) => type === "web_search_call").length,
      model: stringOf(model),
      speed: OPENAI_SPEEDS.get(service_tier),
      responseId: stringOf(id),
    };
  };
}

/** Each chunk has the totals so far. Thoughts and what tools brought in are counted apart. */
function google(path: string): UsageReader {
  const asked = /\/models\/([^/:]+):/.exec(path)?.[1];
  return (event) => {
    const { usageMetadata: usage, modelVersion, responseId } = fieldsOf(event.response ?? event);
    if (!isFields(usage)) return undefined;
    const cacheRead = countOf(usage.cachedContentTokenCount);
    const uncached = Math.max(0, countOf(usage.promptTokenCount) - cacheRead);
    return {
      input: uncached + countOf(usage.toolUsePromptTokenCount),
      output: countOf(usage.candidatesTokenCount) + countOf(usage.thoughtsTokenCount),
      cacheRead,
      cacheWrite: 0,
      model: stringOf(modelVersion) ?? asked,
      responseId: stringOf(responseId),
    };
  };
}

const APIS: [RegExp, (path: string) => UsageReader][] = [
  [/(?<!\/threads\/[^/]+)\/messages$|:(streamR|r)awPredict$/, anthropic],
  [/\/(responses(\/compact)?|completions|embeddings)$/, openai],
  [/:(streamG|g)enerateContent$/, google],
];

/** Undefined for a request that runs no model. To fetch an old response again costs nothing. */
export function usageReaderFor(method: string, path: string): UsageReader | undefined {
  return method === "POST" ? APIS.find(([ending]) => ending.test(path))?.[1](path) : undefined;
}

/** The kind of an error, such as `overloaded_error`. Its message may quote a key or a prompt. */
export function errorKindOf(event: Fields): string | undefined {
  const error = fieldsOf(event.response).error ?? event.error ??
    (event.type === "error" ? event : undefined);
  if (!isFields(error)) return undefined;
  const isWord = (it: unknown): it is string =>
    typeof it === "string" && /^[a-z_]{1,60}$/i.test(it);
  return [error.code, error.status, error.type].find(isWord) ?? "error";
}
