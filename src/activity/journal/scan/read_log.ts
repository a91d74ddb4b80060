// Reads a log from its bookmark into batches, and leaves out the sessions that are excluded.

import type { SessionInfo } from "../../../agents/activity.ts";
import { MAX_LINE_BYTES, parseLine } from "../../../agents/log_files.ts";
import type { LogParser } from "../../../agents/log_reader.ts";
import { loadLogParser } from "../../../agents/log_readers.ts";
import { messageOf } from "../../../support/errors.ts";
import { fingerprint } from "../../../support/hash.ts";
import type { Fields } from "../../../support/json_values.ts";
import { load } from "../../../support/own_files.ts";
import { readAt, readLines } from "../../../support/read_lines.ts";
import { exclusionTest, type Privacy } from "../privacy.ts";
import { type Batch, type LogFile, noFindings } from "./batch.ts";
import { BatchRecorder, type RecorderMemory, type RecorderRules } from "./recorder.ts";
import { SKIMMED } from "./skim.ts";

function slug(text: string): string {
  return `-${text}-`.toLowerCase().replace(/[^a-z0-9]+/g, "-");
}

function sha256(text: string): string {
  // An import would cost every scan as much as starting the program.
  return process.getBuiltinModule("node:crypto").createHash("sha256").update(text).digest("hex");
}

/** Whether a log's folder was named after what `pattern` covers: by a slug, or by a hash. */
function isNamedAfter(folderName: string, pattern: string): boolean {
  const literal = pattern.split(/[*?]/).reduce((a, b) => b.length > a.length ? b : a);
  const lastName = literal.split("/").findLast(Boolean) ?? "";
  return slug(folderName).includes(slug(literal)) || slug(folderName) === slug(lastName) ||
    folderName === sha256(pattern);
}

/** Gives the test of whether `activity.exclude` covers a session, as far as its log tells. */
function sessionExclusionTest(privacy: Privacy): (session: SessionInfo) => boolean {
  const isExcluded = exclusionTest(privacy);
  return ({ cwd, folderName }) =>
    cwd || !folderName
      ? isExcluded(cwd)
      : privacy.exclude.some((pattern) => isNamedAfter(folderName, pattern));
}

export interface ReadJob extends LogFile {
  /** Where the last read stopped. */
  bookmark?: string;
}

/** The batches of a few small logs, or one of a large log. */
export interface ReadPart {
  batches: Batch[];
  isLast: boolean;
}

interface Bookmark {
  offset: number;
  /** Tells the file that was read up to `offset` from one that was since rewritten. */
  check?: string;
  reader: Fields;
  recorder: RecorderMemory;
}

interface Rules extends RecorderRules {
  buffer: Uint8Array;
  parser: LogParser;
}

const BUFFER_BYTES = 256 * 1024;
const MAX_BATCH_ROWS = 1000;
const MAX_BATCH_BYTES = 2 * 1024 * 1024;
const CHECKED_BYTES = 512;

function freshBookmark(): Bookmark {
  return { offset: 0, reader: {}, recorder: [] };
}

/** A rewrite that drops or adds anything shifts the bytes before the bookmark. */
function checkOf(file: Deno.FsFile, job: ReadJob, offset: number): string {
  if (job.isSkimmed) return "";
  const length = Math.min(offset, CHECKED_BYTES);
  return fingerprint(job.inode + readAt(file, offset - length, length).toBase64());
}

/** The lines of a log from `offset` on. A last line with no newline counts once it is whole. */
function* plainLines(
  file: Deno.FsFile,
  offset: number,
  size: number,
  buffer: Uint8Array,
  isUnwanted?: (line: string) => boolean,
): Generator<{ record?: Fields; end: number }> {
  let end = offset;
  for (const line of readLines(file, offset, MAX_LINE_BYTES, buffer)) {
    yield { record: parseLine(line.bytes, isUnwanted), end: end = line.end };
    if (end >= size) return;
  }
  const record = size > end && size - end <= MAX_LINE_BYTES &&
    parseLine(readAt(file, end, size - end));
  if (record) yield { record, end: size };
}

/** One read of one log, from a bookmark. */
class Reading {
  readonly take: (record: Fields) => void;
  readonly #recorder: BatchRecorder;
  #reported = 0;

  constructor(private readonly job: ReadJob, rules: Rules, readonly bookmark: Bookmark) {
    this.#recorder = new BatchRecorder(job, rules, bookmark.recorder);
    const log = { path: job.path, modifiedAt: job.modifiedAt, memory: bookmark.reader };
    const take = rules.parser.open(log, this.#recorder);
    this.take = (record) => {
      try {
        take(record);
      } catch (error) {
        // A value of a kind that no agent writes, or nested without end, costs only its line.
        if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      }
    };
  }

  get isFull(): boolean {
    return this.#recorder.size >= MAX_BATCH_ROWS;
  }

  get mustStartOver(): boolean {
    return this.#recorder.hasMissedResult;
  }

  batch({ isLast }: { isLast: boolean }): Batch {
    const { agent, path, size, isSkimmed } = this.job;
    const stamp = isSkimmed ? SKIMMED + this.job.stamp : this.job.stamp;
    const bytes = (isLast ? size : Math.min(size, this.bookmark.offset)) - this.#reported;
    this.#reported += bytes;
    const bookmark = isSkimmed
      ? ""
      : JSON.stringify({ ...this.bookmark, recorder: this.#recorder.memory });
    return { agent, path, stamp: isLast ? stamp : "", bookmark, bytes, ...this.#recorder.take() };
  }
}

function* readPlain(job: ReadJob, rules: Rules, saved: Bookmark): Generator<Batch> {
  using file = Deno.openSync(job.path);
  // A file that changed without growing was rewritten, too.
  const hasGrown = saved.offset > 0 && job.size > saved.offset &&
    checkOf(file, job, saved.offset) === saved.check;
  const reading = new Reading(job, rules, hasGrown ? saved : freshBookmark());
  const { bookmark } = reading;
  let batchStart = bookmark.offset;
  const isBulk = job.isSkimmed ? rules.parser.isBulk : undefined;
  const isUnwanted = isBulk && ((line: string): boolean => isBulk(line, bookmark.reader));
  const lines = plainLines(file, bookmark.offset, job.size, rules.buffer, isUnwanted);
  for (const { record, end } of lines) {
    if (record) reading.take(record);
    if (hasGrown && reading.mustStartOver) return yield* readPlain(job, rules, freshBookmark());
    bookmark.offset = end;
    if (!reading.isFull && end - batchStart < MAX_BATCH_BYTES) continue;
    batchStart = end;
    bookmark.check = checkOf(file, job, end);
    yield reading.batch({ isLast: false });
  }
  bookmark.check = checkOf(file, job, bookmark.offset);
  yield reading.batch({ isLast: true });
}

async function* readRecords(
  reading: Reading,
  groups: AsyncIterable<Fields[]> | Iterable<Fields>[],
): AsyncGenerator<Batch> {
  for await (const records of groups) {
    for (const record of records) {
      reading.take(record);
      if (reading.isFull) yield reading.batch({ isLast: false });
    }
  }
  yield reading.batch({ isLast: true });
}

async function* readLog(job: ReadJob, rules: Rules): AsyncGenerator<Batch> {
  const saved: Bookmark = job.bookmark ? JSON.parse(job.bookmark) : freshBookmark();
  const { path, modifiedAt } = job;
  const records = rules.parser.recordsOf?.({ path, modifiedAt, memory: saved.reader });
  if (records) {
    yield* readRecords(new Reading(job, rules, saved), [records]);
  } else if (path.endsWith(".zst")) {
    const { packedRecords } = await load<typeof import("./packed_log.ts")>(
      "./packed_log.ts",
      import.meta.url,
    );
    yield* readRecords(new Reading(job, rules, freshBookmark()), packedRecords(path));
  } else {
    yield* readPlain(job, rules, saved);
  }
}

function failedBatch({ agent, path }: ReadJob, error: unknown): Batch {
  return {
    agent,
    path,
    stamp: "",
    bookmark: "",
    bytes: 0,
    problem: messageOf(error),
    ...noFindings(),
  };
}

/** Reads what is new in each log. One that cannot be read does not stop the others. */
export async function* readLogs(jobs: ReadJob[], privacy: Privacy): AsyncGenerator<ReadPart> {
  const buffer = new Uint8Array(BUFFER_BYTES);
  const rules = { privacy, isExcluded: sessionExclusionTest(privacy), buffer };
  const batches: Batch[] = [];
  for (const job of jobs) {
    try {
      const parser = await loadLogParser(job.agent);
      for await (const batch of readLog(job, { ...rules, parser })) {
        batches.push(batch);
        const isFull = batch.stamp === "";
        if (isFull) yield { batches: batches.splice(0), isLast: false };
      }
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) batches.push(failedBatch(job, error));
    }
  }
  yield { batches, isLast: true };
}
