// Reads what is new in one of a reader's files, and turns its lines into records.
import { gunzipSync } from "node:zlib";
import { fileStamp, openRegularFile } from "../../../support/files.ts";
import { fingerprint } from "../../../support/hash.ts";
import { isFields } from "../../../support/json_values.ts";
import { readAt } from "../../../support/read_lines.ts";
import { placeOfError } from "../../../support/user_code.ts";
import type { Observation } from "../observation.ts";
import { BadRecord, parseRecord } from "../records/parse_record.ts";
import { LineSplitter, MAX_RECORD_BYTES } from "../records/record_batch.ts";
import type { FoundFile } from "./find_files.ts";
import { atStart, type Bookmark, type Reader } from "./reader.ts";

const MAX_UNPACKED_MIB = 256;

/** A file's content, unpacked if it is gzipped. */
interface FileBytes extends Disposable {
  at(offset: number, length: number): Uint8Array;
}

function unpack(file: Deno.FsFile): Uint8Array {
  const maxOutputLength = MAX_UNPACKED_MIB * 1024 * 1024;
  const { size } = file.statSync();
  try {
    if (size > maxOutputLength) throw new RangeError();
    return gunzipSync(readAt(file, 0, size), { maxOutputLength });
  } catch (error) {
    throw new Error(
      error instanceof RangeError
        ? `it unpacks to more than ${MAX_UNPACKED_MIB} MiB; unpack it with gunzip`
        : "it is not whole gzip",
    );
  }
}

function openBytes(path: string): FileBytes {
  const file = openRegularFile(path);
  if (!path.endsWith(".gz")) {
    return {
      at: (offset, length) => readAt(file, offset, length),
      [Symbol.dispose]: () => file.close(),
    };
  }
  using packed = file;
  const bytes = unpack(packed);
  return { at: (offset, length) => bytes.subarray(offset, offset + length), [Symbol.dispose]() {} };
}

const MAX_RECORDS_OF_LINE = 10_000;

interface LineRecords {
  observations: Observation[];
  /** The first thing that was wrong. It never quotes the line, which may hold a secret. */
  fault?: string;
}

function jsonObjectIn(line: string): unknown {
  try {
    return line.trimStart().startsWith("{") ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

function valuesOf({ parse }: Reader, line: string, path: string): unknown[] {
  if (!parse) {
    const value = jsonObjectIn(line);
    if (value) return [value];
    throw new BadRecord("it is not one JSON object");
  }
  let values: unknown[];
  try {
    values = [parse(line, { path }) ?? []].flat();
  } catch (error) {
    const place = placeOfError(error);
    const what = error instanceof Error ? error.name : "a value";
    throw new BadRecord(`parse threw ${what}${place ? ` at ${place}` : ""}`);
  }
  const promises = values.filter((value) => value instanceof Promise);
  for (const promise of promises) promise.catch(() => {});
  if (promises.length > 0) throw new BadRecord("parse must not be async");
  if (values.length <= MAX_RECORDS_OF_LINE) return values;
  throw new BadRecord(`parse gave more than ${MAX_RECORDS_OF_LINE} records`);
}

function withDefaults(value: unknown, { name }: Reader): unknown {
  if (!isFields(value)) return value;
  const ts = value.ts instanceof Date ? value.ts.toJSON() ?? "invalid" : value.ts;
  return { ...value, agent: value.agent ?? name, ts };
}

function faultOf(error: unknown): string {
  if (error instanceof BadRecord) return error.message;
  return error instanceof RangeError ? "it is nested too deeply" : "JSON cannot hold its record";
}

/**
 * `place` stands for the line and all before it. A record with no `id` gets one made of that, so
 * that it counts once though it is read again, or from a copy that rotation made.
 */
function recordsOfLine(
  reader: Reader,
  file: FoundFile,
  line: string | undefined,
  place: string,
): LineRecords {
  const found: LineRecords = { observations: [] };
  if (line === undefined) {
    return { ...found, fault: `it is longer than ${MAX_RECORD_BYTES / 1024 / 1024} MiB` };
  }
  const attempt = <T>(action: () => T): T | undefined => {
    try {
      return action();
    } catch (error) {
      found.fault ??= faultOf(error);
    }
  };
  const written = Math.min(Date.now(), file.info.mtime?.getTime() ?? Infinity);
  // Counted by kind, so that a `parse` which learns another kind leaves the others' ids alone.
  const counts = new Map<string, number>();
  for (const value of attempt(() => valuesOf(reader, line, file.origin)) ?? []) {
    attempt(() => {
      const seen = parseRecord(withDefaults(value, reader), written);
      // It may be the user's own object, with a cycle or a BigInt in it.
      if (reader.parse) JSON.stringify(seen.call);
      const { kind } = value as { kind: string };
      counts.set(kind, (counts.get(kind) ?? 0) + 1);
      seen.id ??= `${place} ${kind} ${counts.get(kind)}`;
      found.observations.push(seen);
    });
  }
  return found;
}

const CHUNK_BYTES = 256 * 1024;
const CHECKED_BYTES = 1024;

/** To be stored together. */
export interface Stretch {
  observations: Observation[];
  faults: string[];
  mark: Bookmark;
}

/** Another `parse` may make more of the same lines, so they are read again. */
function versionOf({ parse }: Reader): string {
  return fingerprint(String(parse));
}

/** What a bookmark has once the file, as it is now, has been read to its end. */
export function stampOf(reader: Reader, { info }: FoundFile): string {
  return `${fileStamp(info)} ${versionOf(reader)}`;
}

function tailAt(reader: Reader, bytes: FileBytes, offset: number): string {
  const length = Math.min(offset, CHECKED_BYTES);
  const ends = [0, offset - length].map((from) => bytes.at(from, length).toBase64());
  return fingerprint(versionOf(reader) + ends);
}

/** What is new since `known`. A file that was cut short or rewritten is read from its start. */
export function* readFile(reader: Reader, file: FoundFile, known?: Bookmark): Generator<Stretch> {
  using bytes = openBytes(file.path);
  const goesOn = known && known.tail === tailAt(reader, bytes, known.offset);
  // It was looked for under another name, and only its inode was found, which files reuse.
  if (!goesOn && file.isStray) return;
  const mark = { ...goesOn ? known : atStart(file.inode, ""), path: file.origin, stamp: "" };
  if (mark.bad_lines === 0) mark.last_fault = null;
  const splitter = new LineSplitter(mark.offset > 0 ? bytes.at(0, 2) : undefined);
  const placeOf = (text = ""): string => fingerprint(mark.head + text);

  for (let position = mark.offset, isAtEnd = false; !isAtEnd;) {
    const chunk = bytes.at(position, CHUNK_BYTES);
    position += chunk.length;
    isAtEnd = chunk.length < CHUNK_BYTES;
    const [observations, faults]: [Observation[], string[]] = [[], []];
    for (const { text, bytes: length } of splitter.push(chunk)) {
      mark.offset += length;
      mark.line++;
      if (text?.trim() === "") continue;
      mark.head = placeOf(text);
      const found = recordsOfLine(reader, file, text, mark.head);
      observations.push(...found.observations);
      if (!found.fault) continue;
      mark.bad_lines++;
      faults.push(mark.last_fault = `line ${mark.line}: ${found.fault}`);
    }
    if (isAtEnd) {
      // A last line with no newline may be half written. If it is whole it counts, and only once.
      const { text } = splitter.end();
      if (text?.trim() && (jsonObjectIn(text) || file.path !== file.origin)) {
        observations.push(...recordsOfLine(reader, file, text, placeOf(text)).observations);
      } else if (text?.trimEnd().includes("\r")) {
        faults.push(mark.last_fault = "its lines end in CR alone, and not in a newline");
      }
      mark.stamp = stampOf(reader, file);
    }
    yield { observations, faults, mark: { ...mark, tail: tailAt(reader, bytes, mark.offset) } };
  }
}
