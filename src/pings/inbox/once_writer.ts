// One ping for each delivery, however often it is repeated: the memory of what was delivered, the
// search that settles it after a crash, and the writer that uses both.
import { makeFolder } from "../../support/atomic_file.ts";
import { forEachPaced } from "../../support/delay.ts";
import { messageOf, unlessMissing } from "../../support/errors.ts";
import { listFolder, openIfRegular } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { log } from "../../support/log.ts";
import { join } from "../../support/paths.ts";
import { readLines } from "../../support/read_lines.ts";
import { listInboxFiles } from "./inbox_files.ts";
import type { InboxWriter } from "./inbox_writer.ts";
import { LINE_OPENING, MAX_LINE_BYTES, parseJsonLine } from "./json_line.ts";
import { LineAppender } from "./line_appender.ts";
import { createPing, type Ping, type PingRequest } from "./ping.ts";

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
type Intent = Pick<Ping, "ts" | "id" | "to"> & { key: string };

type Result = "done" | "failed";
type SegmentLine = Partial<Intent & Record<Result, string[]>>;

/** One file, which one process wrote. Keys are forgotten a segment at a time. */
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
export class DeliveredKeys {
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
      const record: SegmentLine = (bytes && parseJsonLine(bytes).record) ?? {};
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

function openingOf({ ts, id }: Intent): string {
  return `${LINE_OPENING}${ts}","id":"${id}"`;
}

/** Which of the pings that a crash left in doubt did reach their inbox, whole. */
async function findWritten(inboxDir: string, intents: Intent[]): Promise<Set<Intent>> {
  const written = new Set<Intent>();
  if (intents.length === 0) return written;
  const byOpening = new Map(intents.map((intent) => [openingOf(intent), intent]));
  const openingBytes = openingOf(intents[0]).length;
  const recipients = new Set(intents.map(({ to }) => to));
  const decoder = new TextDecoder();

  for (const { name, recipient, kind, isConflictCopy } of listInboxFiles(inboxDir)) {
    if (kind !== "inbox" || !recipients.has(recipient)) continue;
    const path = join(inboxDir, name);
    // An empty append settles a torn last line one way or the other, and syncs what is there.
    if (!isConflictCopy) await new LineAppender(path).append("").catch(() => {});
    using file = openIfRegular(path);
    await forEachPaced(file ? readLines(file, 0, MAX_LINE_BYTES) : [], ({ bytes }) => {
      const intent = bytes && byOpening.get(decoder.decode(bytes.subarray(0, openingBytes)));
      if (intent && !parseJsonLine(bytes).broken) written.add(intent);
    });
  }
  return written;
}

/** Writes a ping once for each key and recipient, however often it is asked, and across crashes. */
export class OnceWriter {
  #delivered: DeliveredKeys;
  #inFlight = new Map<string, Promise<Ping>>();
  #recovery: Promise<void>;
  /** The keys that a crash left in doubt. Only these wait for the inboxes to be read. */
  #inDoubt = new Set<string>();

  /** Writers with different `keysFolder`s do not push each other's keys out of memory. */
  constructor(private readonly writer: InboxWriter, keysFolder: string) {
    this.#delivered = new DeliveredKeys(join(keysFolder, fingerprint(writer.inboxDir)));
    this.#recovery = this.#recover().then(() => this.#inDoubt.clear());
  }

  /** Resolves once the ping is on disk, or with undefined if an earlier one with this key is. */
  async append(pingRequest: PingRequest, onceKey: string): Promise<Ping | undefined> {
    const key = fingerprint(`${pingRequest.to}\n${onceKey}`);
    if (this.#inDoubt.has(key)) await this.#recovery;
    // A copy that is under way may yet fail, and then this one is no repeat.
    for (let other; (other = this.#inFlight.get(key));) await other.catch(() => {});
    if (this.#delivered.has(key)) return undefined;
    const written = this.#write(key, createPing(pingRequest));
    this.#inFlight.set(key, written);
    return await written;
  }

  /** Like `append`, for work that is no ping and bears a repeat after a crash. False for a repeat. */
  async run(onceKey: string, work: () => Promise<unknown>): Promise<boolean> {
    const key = fingerprint(`\n${onceKey}`);
    if (this.#delivered.has(key)) return false;
    await work();
    this.#delivered.settle(key, "done");
    await this.#delivered.flush();
    return true;
  }

  async close(): Promise<void> {
    await this.#recovery;
    await this.#delivered.flush();
  }

  async #write(key: string, ping: Ping): Promise<Ping> {
    try {
      await this.#delivered.intend(key, ping);
      await this.writer.append(ping);
      this.#delivered.settle(key, "done");
      return ping;
    } catch (error) {
      this.#delivered.settle(key, "failed");
      throw error;
    } finally {
      this.#inFlight.delete(key);
    }
  }

  async #recover(): Promise<void> {
    try {
      const inDoubt = this.#delivered.refresh();
      this.#inDoubt = new Set(inDoubt.map(({ key }) => key));
      const written = await findWritten(this.writer.inboxDir, inDoubt);
      for (const intent of inDoubt) {
        this.#delivered.settle(intent.key, written.has(intent) ? "done" : "failed");
      }
      await this.#delivered.flush();
    } catch (error) {
      log.warn("cannot tell what the last run delivered, so a repeat may ping again", {
        error: messageOf(error),
      });
    }
  }
}
