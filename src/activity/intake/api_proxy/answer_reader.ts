import { createParser } from "eventsource-parser";
import { type Fields, listOf } from "../../../support/json_values.ts";
import type { ObservedUsage } from "../observation.ts";
import { errorKindOf, type UsageReader } from "./apis.ts";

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
