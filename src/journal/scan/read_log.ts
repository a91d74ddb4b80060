import { MAX_LINE_BYTES, parseLine } from "../../agents/log_files.ts";
import { LOG_READERS } from "../../agents/log_readers.ts";
import type { Fields } from "../../agents/log_values.ts";
import { messageOf } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { readAt, readLines } from "../../support/read_lines.ts";
import type { Privacy } from "../privacy.ts";
import type { Batch, LogFile } from "./batch.ts";
import { sessionExclusionTest } from "./exclusion.ts";
import { BatchRecorder, type RecorderMemory, type RecorderRules } from "./recorder.ts";

export interface ReadJob extends LogFile {
  /** Where the last read stopped. */
  bookmark?: string;
}

interface Bookmark {
  offset: number;
  /** Tells the file that was read up to `offset` from one that was since rewritten. */
  check?: string;
  reader: Fields;
  recorder: RecorderMemory;
}

const MAX_BATCH_ROWS = 1000;
const MAX_BATCH_BYTES = 4 * 1024 * 1024;
const CHECKED_BYTES = 512;

function freshBookmark(): Bookmark {
  return { offset: 0, reader: {}, recorder: [] };
}

function checkOf(file: Deno.FsFile, offset: number): string {
  const length = Math.min(offset, CHECKED_BYTES);
  const ends = [0, offset - length].map((start) => readAt(file, start, length).toBase64());
  return fingerprint(file.statSync().ino + ends.join());
}

/** The lines of a log from `offset` on. A last line with no newline counts once it is whole. */
function* plainLines(
  file: Deno.FsFile,
  offset: number,
  size: number,
): Generator<{ record?: Fields; end: number }> {
  let end = offset;
  for (const line of readLines(file, offset, MAX_LINE_BYTES)) {
    yield { record: parseLine(line.bytes), end: end = line.end };
  }
  if (size <= end || size - end > MAX_LINE_BYTES) return;
  const record = parseLine(readAt(file, end, size - end));
  if (record) yield { record, end: size };
}

/** One read of one log, from a bookmark. */
class Reading {
  readonly take: (record: Fields) => void;
  readonly #recorder: BatchRecorder;
  #reported = 0;

  constructor(private readonly job: ReadJob, rules: RecorderRules, readonly bookmark: Bookmark) {
    this.#recorder = new BatchRecorder(job, rules, bookmark.recorder);
    const log = { ...job, memory: bookmark.reader };
    const take = LOG_READERS.get(job.agent)!.open(log, this.#recorder);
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

  batch({ isLast }: { isLast: boolean }): Batch {
    const { agent, path, stamp, size } = this.job;
    const bytes = (isLast ? size : Math.min(size, this.bookmark.offset)) - this.#reported;
    this.#reported += bytes;
    const bookmark = JSON.stringify({ ...this.bookmark, recorder: this.#recorder.memory });
    return { agent, path, stamp: isLast ? stamp : "", bookmark, bytes, ...this.#recorder.take() };
  }
}

function* readPlain(job: ReadJob, rules: RecorderRules, saved: Bookmark): Generator<Batch> {
  using file = Deno.openSync(job.path);
  // A file that changed without growing was rewritten, too.
  const hasGrown = saved.offset > 0 && job.size > saved.offset &&
    checkOf(file, saved.offset) === saved.check;
  const reading = new Reading(job, rules, hasGrown ? saved : freshBookmark());
  const { bookmark } = reading;
  let batchStart = bookmark.offset;
  for (const { record, end } of plainLines(file, bookmark.offset, job.size)) {
    if (record) reading.take(record);
    bookmark.offset = end;
    if (!reading.isFull && end - batchStart < MAX_BATCH_BYTES) continue;
    batchStart = end;
    bookmark.check = checkOf(file, end);
    yield reading.batch({ isLast: false });
  }
  bookmark.check = checkOf(file, bookmark.offset);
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

async function* readLog(job: ReadJob, rules: RecorderRules): AsyncGenerator<Batch> {
  const saved: Bookmark = job.bookmark ? JSON.parse(job.bookmark) : freshBookmark();
  const records = LOG_READERS.get(job.agent)!.recordsOf?.({ ...job, memory: saved.reader });
  if (records) {
    yield* readRecords(new Reading(job, rules, saved), [records]);
  } else if (job.path.endsWith(".zst")) {
    const url = new URL("./packed_log.ts", import.meta.url).href;
    const { packedRecords }: typeof import("./packed_log.ts") = await import(url);
    yield* readRecords(new Reading(job, rules, freshBookmark()), packedRecords(job.path));
  } else {
    yield* readPlain(job, rules, saved);
  }
}

function failedBatch({ agent, path }: ReadJob, error: unknown): Batch {
  const nothing = { sessions: [], retracted: [], events: [], results: [], usage: [] };
  return { agent, path, stamp: "", bookmark: "", bytes: 0, problem: messageOf(error), ...nothing };
}

/** Reads what is new in each log. One that cannot be read does not stop the others. */
export async function* readLogs(jobs: ReadJob[], privacy: Privacy): AsyncGenerator<Batch> {
  const rules = { privacy, isExcluded: sessionExclusionTest(privacy) };
  for (const job of jobs) {
    try {
      yield* readLog(job, rules);
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) yield failedBatch(job, error);
    }
  }
}
