import { makeFolder } from "../../support/atomic_file.ts";
import { messageOf, unlessMissing } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { join } from "../../support/paths.ts";
import { readLines } from "../../support/read_lines.ts";
import { MAX_LINE_BYTES, parseJsonLine } from "./json_line.ts";
import { LineAppender } from "./line_appender.ts";
import type { Ping } from "./ping.ts";
import { listFolder } from "../../support/files.ts";

const KEPT_KEYS = 100_000;
const KEPT_MS = 7 * 24 * 3600_000;
const SEGMENT_KEYS = 10_000;
const SEGMENT_MS = 24 * 3600_000;
/** The format's version is part of each file's name. */
const SEGMENT_SUFFIX = ".v1.jsonl";
/** How long a result may wait for the next intent, to share its write. */
const RESULT_DELAY_MS = 100;
const REFRESH_MS = 100;

/** A ping that was about to be written. Its time and id find it in the inbox. */
export type Intent = Pick<Ping, "ts" | "id" | "to"> & { key: string };

type Result = "done" | "failed";
type LedgerRecord = Partial<Intent & Record<Result, string[]>>;

/** One file, which one process wrote. The ledger forgets a segment at a time. */
interface Segment {
  keys: string[];
  changedAt: number;
  /** How far another process's file has been read. Undefined for our own. */
  offset?: number;
}

/**
 * Remembers which keys were delivered: the last 100,000, for 7 days. An intent goes to disk before
 * its ping, and the result after it, so a crash leaves only intents to look up in the inbox.
 */
export class Ledger {
  #done = new Map<string, Segment>();
  /** By file name, oldest first. */
  #segments = new Map<string, Segment>();
  #own?: { segment: Segment; appender: LineAppender; intents: number; endsAt: number };
  #results: Record<Result, string[]> = { done: [], failed: [] };
  #resultTimer?: ReturnType<typeof setTimeout>;
  #lastWrite?: Promise<void>;
  #lastWriteSettled = Promise.resolve();
  #refreshedAt = 0;
  #isFailing = false;

  constructor(private readonly folder: string) {}

  /** Takes in what other processes have written, and returns their intents that have no result. */
  refresh(): Intent[] {
    const open = new Map<string, Intent>();
    try {
      const entries = listFolder(this.folder);
      const names = entries.map(({ name }) => name).filter((name) => name.endsWith(SEGMENT_SUFFIX));
      for (const name of names.sort()) this.#readOn(name, open);
      this.#forgetOld();
    } catch (error) {
      this.#noteFault(error);
    }
    this.#refreshedAt = Date.now();
    return [...open.values()].filter(({ key }) => !this.#done.has(key));
  }

  has(key: string): boolean {
    // `replay` delivers from a process of its own.
    if (Math.abs(Date.now() - this.#refreshedAt) > REFRESH_MS) this.refresh();
    return this.#done.has(key);
  }

  /** Resolves once the intent is on disk, or could not be put there: that must cost no event. */
  intend(key: string, { ts, id, to }: Ping): Promise<void> {
    this.#current().intents++;
    return this.#write(`{"key":"${key}","ts":"${ts}","id":"${id}","to":${JSON.stringify(to)}}\n`);
  }

  settle(key: string, result: Result): void {
    if (result === "done") this.#remember(key, this.#current().segment);
    this.#results[result].push(key);
    this.#resultTimer ??= setTimeout(() => this.flush(), RESULT_DELAY_MS);
  }

  /** Writes the results that still wait. */
  flush(): Promise<void> {
    clearTimeout(this.#resultTimer);
    this.#resultTimer = undefined;
    return this.#write("");
  }

  #write(intent: string): Promise<void> {
    const lines = this.#takeResults() + intent;
    if (lines === "") return this.#lastWriteSettled;
    const write = this.#current().appender.append(lines);
    if (write !== this.#lastWrite) {
      this.#lastWrite = write;
      this.#lastWriteSettled = write.then(
        () => void (this.#isFailing = false),
        (error) => this.#noteFault(error),
      );
    }
    return this.#lastWriteSettled;
  }

  #takeResults(): string {
    const results = this.#results;
    if (results.done.length + results.failed.length === 0) return "";
    this.#results = { done: [], failed: [] };
    return JSON.stringify(results) + "\n";
  }

  #current(): { segment: Segment; appender: LineAppender; intents: number } {
    const now = Date.now();
    if (!this.#own || this.#own.intents >= SEGMENT_KEYS || now > this.#own.endsAt) {
      const name = `${now}-${Deno.pid}${SEGMENT_SUFFIX}`;
      const segment = { keys: [], changedAt: now };
      const appender = new LineAppender(join(this.folder, name));
      this.#segments.set(name, segment);
      this.#own = { segment, appender, intents: 0, endsAt: now + SEGMENT_MS };
      try {
        makeFolder(this.folder);
      } catch { /* the write says why */ }
    }
    this.#own.segment.changedAt = now;
    return this.#own;
  }

  #remember(key: string, segment: Segment): void {
    this.#done.set(key, segment);
    segment.keys.push(key);
  }

  #readOn(name: string, open: Map<string, Intent>): void {
    const segment = this.#segments.get(name) ?? { keys: [], changedAt: 0, offset: 0 };
    const path = join(this.folder, name);
    if (segment.offset === undefined) return;
    const info = unlessMissing(() => Deno.statSync(path));
    if (!info?.isFile) return;
    this.#segments.set(name, segment);
    segment.changedAt = info.mtime?.getTime() ?? Date.now();
    if (info.size === segment.offset) return;
    using file = Deno.openSync(path);
    for (const { bytes, end } of readLines(file, segment.offset, MAX_LINE_BYTES)) {
      const record: LedgerRecord = (bytes && parseJsonLine(bytes).record) ?? {};
      if (record.key) open.set(record.key, record as Intent);
      for (const key of record.failed ?? []) open.delete(key);
      for (const key of record.done ?? []) {
        open.delete(key);
        this.#remember(key, segment);
      }
      segment.offset = end;
    }
  }

  #forgetOld(): void {
    for (const [name, segment] of this.#segments) {
      const isSpare = this.#done.size - segment.keys.length >= KEPT_KEYS;
      if (!isSpare && Date.now() - segment.changedAt < KEPT_MS) return;
      if (segment === this.#own?.segment) this.#own = undefined;
      for (const key of segment.keys) if (this.#done.get(key) === segment) this.#done.delete(key);
      this.#segments.delete(name);
      unlessMissing(() => Deno.removeSync(join(this.folder, name)));
    }
  }

  #noteFault(error: unknown): void {
    if (this.#isFailing) return;
    this.#isFailing = true;
    log.warn("cannot keep deliveries on disk, so a repeat after a restart may ping again", {
      error: messageOf(error),
    });
  }
}
