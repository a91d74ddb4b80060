// Reads what a model's answer says of its cost. An API is known by its path, so any upstream may
// speak any.
import { createParser } from "eventsource-parser";
import type { Usage } from "../../../agents/activity.ts";
import {
  answeringModel,
  MAX_ITERATIONS,
  otherRuns,
  usageOf,
} from "../../../agents/claude/usage.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
} from "../../../support/json_values.ts";
import type { ObservedUsage } from "../observation.ts";

/** The answer's own tokens, and then those of other model runs that the request is billed for. */
type Bill = [answer: ObservedUsage, ...others: ObservedUsage[]];

/** Takes a whole answer, or a stream's events in turn. Gives all that is known, where one adds to it. */
export type UsageReader = (event: Fields) => Bill | undefined;

const TOKEN_COUNT = /_tokens$|^cache_creation$/;

/**
 * `message_start` has the input. Each `message_delta` has totals, and null or 0 for what it leaves
 * as it was. A `fallback` block says that the model declined, and that another one takes over.
 */
function anthropic(): UsageReader {
  let first: Fields | undefined;
  const counts: Fields = {};
  const fallbacks: Fields[] = [];
  return (event) => {
    const message = isFields(event.message) ? event.message : event;
    const blocks = listOf([event.content_block, message.content].flat());
    fallbacks.push(...blocks.filter(({ type }) => type === "fallback").slice(0, MAX_ITERATIONS));
    fallbacks.splice(0, fallbacks.length - MAX_ITERATIONS);
    const { usage } = message;
    if (!isFields(usage)) return undefined;
    first ??= message;
    const iterations = listOf(usage.iterations ?? counts.iterations).slice(-MAX_ITERATIONS);
    const fallback = iterations.findLast(({ type }) => type === "fallback_message");
    const model = answeringModel(iterations, fallbacks, first.model);
    if (model !== first.model && usage.input_tokens) {
      // The counts so far are those of the model that declined.
      for (const name of Object.keys(counts)) if (TOKEN_COUNT.test(name)) delete counts[name];
      counts.cache_creation = fallback?.cache_creation;
    }
    // After a compaction a 0 is meant: what the start read from the cache is gone.
    const isCompacted = iterations.some(({ type }) => type === "compaction");
    for (const [name, value] of Object.entries(usage)) {
      if (value || (value === 0 && isCompacted)) counts[name] = value;
    }

    const id = stringOf(first.id);
    return [
      { ...usageOf(counts, model), responseId: id },
      ...otherRuns(counts, model, fallbacks)
        .map(([name, usage]) => ({ ...usage, responseId: id && `${id}:${name}` })),
    ];
  };
}

const OPENAI_SPEEDS = new Map<unknown, Usage["speed"]>([
  ["priority", "fast"],
  ["fast", "fast"],
  ["flex", "flex"],
]);

/** Opening a page or looking within one is free. An older answer names no action. */
function isBilledSearch({ type, action }: Fields): boolean {
  return type === "web_search_call" && (fieldsOf(action).type ?? "search") === "search";
}

/** Responses and Chat Completions differ in their names. Both count the cache within the input. */
function openai(): UsageReader {
  return (event) => {
    const { usage, id, model, service_tier, output } = fieldsOf(event.response ?? event);
    if (!isFields(usage)) return undefined;
    const details = fieldsOf(usage.input_tokens_details ?? usage.prompt_tokens_details);
    const cacheRead = countOf(details.cached_tokens);
    const cacheWrite = countOf(details.cache_write_tokens);
    const prompt = countOf(usage.input_tokens ?? usage.prompt_tokens);
    return [{
      input: Math.max(0, prompt - cacheRead - cacheWrite),
      output: countOf(usage.output_tokens ?? usage.completion_tokens),
      cacheRead,
      cacheWrite,
      webSearches: listOf(output).filter(isBilledSearch).length,
      model: stringOf(model),
      speed: OPENAI_SPEEDS.get(service_tier),
      responseId: stringOf(id),
    }];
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
    return [{
      input: uncached + countOf(usage.toolUsePromptTokenCount),
      output: countOf(usage.candidatesTokenCount) + countOf(usage.thoughtsTokenCount),
      cacheRead,
      cacheWrite: 0,
      model: stringOf(modelVersion) ?? asked,
      responseId: stringOf(responseId),
    }];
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
function errorKindOf(event: Fields): string | undefined {
  const error = fieldsOf(event.response).error ?? event.error ??
    (event.type === "error" ? event : undefined);
  if (!isFields(error)) return undefined;
  const isWord = (it: unknown): it is string =>
    typeof it === "string" && /^[a-z_]{1,60}$/i.test(it);
  return [error.code, error.status, error.type].find(isWord) ?? "error";
}

/** Of an answer that is no stream, or of one event. A full batch of embeddings has 34 million. */
const MAX_LENGTH = 64 * 1024 * 1024;
/** Most events are a few words of text, and are not worth parsing. */
const TELLING = /"(usage|usageMetadata|error|fallback)"/;

/** Reads a copy of an answer as it passes: server-sent events, or one JSON text. */
export class AnswerReader {
  usage?: ObservedUsage;
  /** Of the other model runs that the request is billed for, such as a compaction. */
  otherUsage: ObservedUsage[] = [];
  errorKind?: string;
  isTooLarge = false;
  readonly #decoder = new TextDecoder();
  /** Undefined until the first character. Some servers give their streams no content type. */
  #isStream?: boolean;
  #json = "";
  readonly #events = createParser({
    onEvent: ({ data }) => this.#take(data),
    onError: ({ type }) => this.isTooLarge ||= type === "max-buffer-size-exceeded",
    maxBufferSize: MAX_LENGTH,
  });

  constructor(private readonly readUsage: UsageReader) {}

  feed(bytes: Uint8Array): void {
    if (this.isTooLarge) return;
    const text = this.#decoder.decode(bytes, { stream: true });
    const first = this.#isStream === undefined && /\S/.exec(text)?.[0];
    if (first) this.#isStream = !"{[".includes(first);
    if (this.#isStream) return this.#events.feed(text);
    this.isTooLarge = this.#json.length + text.length > MAX_LENGTH;
    this.#json = this.#isStream === false && !this.isTooLarge ? this.#json + text : "";
  }

  end(): void {
    if (this.isTooLarge) return;
    // The last event may lack its empty line.
    if (this.#isStream) this.#events.feed("\n\n");
    else this.#take(this.#json);
  }

  #take(json: string): void {
    for (const event of TELLING.test(json) ? eventsIn(json) : []) {
      const bill = this.readUsage(event);
      if (bill) [this.usage, ...this.otherUsage] = bill;
      this.errorKind ??= errorKindOf(event);
    }
  }
}

/** Without `alt=sse`, Google sends its chunks as one list. */
function eventsIn(json: string): Fields[] {
  try {
    return listOf([JSON.parse(json)].flat());
  } catch {
    return [];
  }
}
