import { isFields } from "../../../support/json_values.ts";
import { placeOfError } from "../../../support/user_code.ts";
import type { Observation } from "../observation.ts";
import { BadRecord, parseRecord } from "../records/parse_record.ts";
import { MAX_RECORD_BYTES } from "../records/record_batch.ts";
import type { FoundFile } from "./find_files.ts";
import type { Reader } from "./reader.ts";

const MAX_RECORDS_OF_LINE = 10_000;

export interface LineRecords {
  observations: Observation[];
  /** The first thing that was wrong. It never quotes the line, which may hold a secret. */
  fault?: string;
}

export function jsonObjectIn(line: string): unknown {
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
export function recordsOfLine(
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
