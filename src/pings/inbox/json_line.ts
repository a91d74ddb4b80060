// Files of one JSON object a line: writing a line, and reading lines that anyone may have written.
import { decodeText } from "../../support/decode_text.ts";
import { readAt, readLines } from "../../support/read_lines.ts";

/** Room for the largest payload with every character escaped. */
export const MAX_LINE_BYTES = 32 * 1024 * 1024;

/** How every ping and receipt that we write begins. */
export const LINE_OPENING = '{"ts":"';

const LINE_SEPARATORS = /[\u0085\u2028\u2029]/g;

/** One compact line, with no character at which any reader would split it. */
export function toJsonLine(record: object): string {
  return JSON.stringify(record).replace(
    LINE_SEPARATORS,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  ) + "\n";
}

interface ParsedLine {
  record?: Record<string, unknown>;
  /** Some or all of the line was no JSON object. A blank line is not broken. */
  broken: boolean;
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === "object" && value !== null && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Splitting UTF-16 at a newline byte leaves that character's zero half on a neighbouring line. */
function withoutStrayZero(bytes: Uint8Array): Uint8Array {
  if (bytes.length % 2 === 0) return bytes;
  if (bytes[0] === 0 && bytes[2] === 0) return bytes.subarray(1);
  return bytes[bytes.length - 1] === 0 ? bytes.subarray(0, -1) : bytes;
}

export function parseJsonLine(bytes: Uint8Array): ParsedLine {
  const text = decodeText(withoutStrayZero(bytes)).trim();
  if (text === "") return { broken: false };
  const record = parseObject(text);
  if (record) return { record, broken: false };
  // A writer that does not look first may have put a good line straight after a torn one.
  const opening = text.lastIndexOf(LINE_OPENING);
  return { record: opening > 0 ? parseObject(text.slice(opening)) : undefined, broken: true };
}

interface PlacedLine extends ParsedLine {
  start: number;
  /** Just past the newline. */
  end: number;
}

const CHUNK_BYTES = 64 * 1024;
const NEWLINE = 10;

const decoder = new TextDecoder();

/** Decodes many lines in one call, which halves what each costs. An odd one gets a closer look. */
function parseChunk(bytes: Uint8Array, offset: number): PlacedLine[] {
  const text = decoder.decode(bytes);
  const isUtf8 = !text.includes("\ufffd");
  const isAscii = isUtf8 && text.length === bytes.length;
  let from = 0;
  return text.slice(0, -1).split("\n").map((line) => {
    const to = isAscii ? from + line.length : bytes.indexOf(NEWLINE, from);
    const plain = isUtf8 ? parseObject(line) : undefined;
    const { record, broken } = plain
      ? { record: plain, broken: false }
      : parseJsonLine(bytes.subarray(from, to));
    const start = offset + from;
    from = to + 1;
    return { record, broken, start, end: offset + from };
  });
}

function readLongLine(file: Deno.FsFile, offset: number): PlacedLine[] {
  return readLines(file, offset, MAX_LINE_BYTES).take(1).map(({ bytes, start, end }) => ({
    ...bytes ? parseJsonLine(bytes) : { broken: true },
    start,
    end,
  })).toArray();
}

/** The next finished lines from `offset` on, as `parseJsonLine` reads them. None at the end. */
export function readJsonLines(file: Deno.FsFile, offset: number): PlacedLine[] {
  const chunk = readAt(file, offset, CHUNK_BYTES);
  const length = chunk.lastIndexOf(NEWLINE) + 1;
  if (length > 0) return parseChunk(chunk.subarray(0, length), offset);
  return chunk.length < CHUNK_BYTES ? [] : readLongLine(file, offset);
}
