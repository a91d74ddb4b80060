// Splits a body or a file into lines, and gathers their records.
import { decodeText, wideEncoding } from "../../../support/decode_text.ts";
import { MAX_ITEMS, tooMany } from "../listener/limits.ts";
import type { Observation } from "../observation.ts";
import { BadRecord, parseRecord } from "./parse_record.ts";

export const MAX_RECORD_BYTES = 16 * 1024 * 1024;
/** How many bad lines are named. The rest are only counted. */
export const MAX_NAMED_FAULTS = 100;
const IS_ARRAY = "it begins an array; give each record a line, as jq -c '.[]' does";

export interface Fault {
  /** From 1. In an array, the record's place. */
  line: number;
  error: string;
}

/** Gathers records, and what was wrong with those that it could not take. */
export class RecordBatch {
  readonly observations: Observation[] = [];
  readonly faults: Fault[] = [];
  rejected = 0;

  addValue(line: number, value: unknown): void {
    try {
      this.observations.push(parseRecord(value));
    } catch (error) {
      if (error instanceof BadRecord) this.reject(line, error.message);
      else if (error instanceof RangeError) this.reject(line, "it is nested too deeply");
      else throw error;
    }
  }

  /** `text` is undefined for a line that was too long to read. A blank one is passed over. */
  addLine(line: number, text: string | undefined): void {
    if (text === undefined) {
      return this.reject(line, `it is longer than ${MAX_RECORD_BYTES / 1024 / 1024} MiB`);
    }
    const trimmed = text.trim();
    if (trimmed === "") return;
    const value = trimmed.startsWith("{") ? parsed(trimmed) : undefined;
    if (value) this.addValue(line, value);
    else if (/^\[\s*(\{|$)/.test(trimmed)) this.reject(line, IS_ARRAY);
    else this.reject(line, "it is not one JSON object");
  }

  reject(line: number, error: string): void {
    if (this.rejected++ < MAX_NAMED_FAULTS) this.faults.push({ line, error });
  }
}

/** The parser's own message would quote the text. */
function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A request's body: a record on each line, an array of them, or one over several lines. */
export function parseRecords(text: string): RecordBatch {
  const batch = new RecordBatch();
  const whole = parsed(text);
  if (whole !== undefined) {
    const values = Array.isArray(whole) ? whole : [whole];
    if (values.length > MAX_ITEMS) throw tooMany(MAX_ITEMS, "records");
    values.forEach((value, index) => batch.addValue(index + 1, value));
    return batch;
  }
  for (let start = 0, line = 1; start < text.length; line++) {
    if (line > MAX_ITEMS) throw tooMany(MAX_ITEMS, "lines");
    const found = text.indexOf("\n", start);
    const end = found < 0 ? text.length : found;
    batch.addLine(line, text.slice(start, end));
    start = end + 1;
  }
  return batch;
}

export interface SplitLine {
  /** Undefined where it is too long. */
  text?: string;
  /** Its length in the input, newline and all. */
  bytes: number;
}

const NEWLINE = 10;

/** Cuts a stream of bytes into lines, in whichever encoding `decodeText` knows. */
export class LineSplitter {
  #wide?: string;
  #isSniffed = false;
  /** Bytes that cannot be looked at yet: the first of all, or half of a UTF-16 unit. */
  #odd: Uint8Array = new Uint8Array();
  #held: Uint8Array[] = [];
  #length = 0;

  /** `start` is the input's first two bytes, for one that is picked up further on. */
  constructor(start?: Uint8Array) {
    if (start) this.#sniff(start);
  }

  /** The lines that this chunk finishes. */
  *push(more: Uint8Array): Generator<SplitLine> {
    let chunk = this.#odd.length > 0 ? joined([this.#odd, more]) : more;
    if (!this.#isSniffed && chunk.length >= 2) this.#sniff(chunk);
    const usable = !this.#isSniffed ? 0 : this.#wide ? chunk.length & ~1 : chunk.length;
    this.#odd = chunk.slice(usable);
    chunk = chunk.subarray(0, usable);
    let from = 0;
    for (let end; (end = this.#lineEnd(chunk, from)) > 0; from = end) {
      yield this.#finish(chunk.subarray(from, end));
    }
    this.#length += chunk.length - from;
    if (this.#length > MAX_RECORD_BYTES) this.#held = [];
    else if (from < chunk.length) this.#held.push(chunk.slice(from));
  }

  /** What follows the last newline. */
  end(): SplitLine {
    return this.#finish(this.#odd);
  }

  #sniff(start: Uint8Array): void {
    this.#wide = wideEncoding(start);
    this.#isSniffed = true;
  }

  /** Just past the next newline, or 0. */
  #lineEnd(chunk: Uint8Array, from: number): number {
    for (let at = chunk.indexOf(NEWLINE, from); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) {
      if (!this.#wide) return at + 1;
      const isLowByte = at % 2 === (this.#wide === "utf-16le" ? 0 : 1);
      if (isLowByte && chunk[at ^ 1] === 0) return (at | 1) + 1;
    }
    return 0;
  }

  #finish(last: Uint8Array): SplitLine {
    const bytes = this.#length + last.length;
    const held = this.#held;
    this.#held = [];
    this.#length = 0;
    if (bytes > MAX_RECORD_BYTES) return { bytes };
    const line = held.length > 0 ? joined([...held, last]) : last;
    const text = this.#wide ? new TextDecoder(this.#wide).decode(line) : decodeText(line);
    return { text: text.replace(/\r?\n$/, ""), bytes };
  }
}

function joined(parts: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}
