// A sink's cursor: the database that says which pings of its inbox it is done with.
import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { makeFolder, syncFile } from "../../support/atomic_file.ts";
import { messageOf, unlessMissing, UserError } from "../../support/errors.ts";
import { exists } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { dirname } from "../../support/paths.ts";
import {
  deleteDatabase,
  inTransaction,
  isBusy,
  isDamaged,
  openDatabase,
  rowsOf,
} from "../../support/store/database.ts";
import { waitForLock } from "../../support/store/lock.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import { type Bookmark, pingPagesAfter, pingsAfter } from "../inbox/follow.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { type Entry, Mailbox, type Outline } from "../inbox/mailbox.ts";
import { timestamp } from "../inbox/ping.ts";

/** Part of the file's name. */
const FORMAT_VERSION = STORES.sinks.version;
const BUSY_TIMEOUT_MS = 2000;
const BRIEF_WAIT_MS = 2;
/** SQLite takes a file that was cut down to nothing for a new one. No real one is shorter than this. */
const SMALLEST_FILE_BYTES = 512;

/** How many pings are looked at together, and so the most that one digest holds. */
export const LOOK_AHEAD = 2000;
const PAGE_SIZE = 5000;
/** How many pings are read, and how many only counted, in a millisecond or two. */
const PART_SIZE = 500;
const COUNT_SIZE = 20_000;

/** Who follows which inbox. A cursor belongs to the pair. */
export interface Follower {
  name: string;
  inbox: string;
}

// `cursor` has one row, once the history has been passed over. `faults` has one at most.
// Older releases leave `notified` alone, and a cursor of theirs gains it when it is opened.
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS cursor (
    generation INTEGER, position INTEGER, sent INTEGER, sent_at TEXT, signing_key BLOB
  );
  CREATE TABLE IF NOT EXISTS passed (key TEXT PRIMARY KEY) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS set_aside (key TEXT UNIQUE, id TEXT, ts TEXT, reason TEXT);
  CREATE TABLE IF NOT EXISTS faults (
    part TEXT PRIMARY KEY, error TEXT, since TEXT, not_before INTEGER
  );
  CREATE TABLE IF NOT EXISTS notified (
    key TEXT, handle TEXT, subject TEXT, expires INTEGER, sent_at INTEGER
  );
`;

export function cursorPath({ inboxDir, stateDir }: Folders, { name, inbox }: Follower): string {
  const pair = fingerprint(JSON.stringify([name, inboxDir, inbox]));
  return storePath(stateDir, STORES.sinks, `${pair}.v${FORMAT_VERSION}.db`);
}

function openCursorStore(path: string): DatabaseSync {
  const pragmas = "PRAGMA synchronous = NORMAL";
  return openDatabase(path, { busyTimeoutMs: BUSY_TIMEOUT_MS, pragmas, schema: SCHEMA });
}

/** It is never replaced unasked: a new cursor would skip the pings that wait. */
function unusable(path: string, cause: unknown): UserError {
  return new UserError(
    `cannot use the cursor ${path}: ${messageOf(cause)}`,
    "Check its folder and the disk. If it is damaged, delete it: the sink then starts from now.",
  );
}

/** A ping that the receiver refused. It is still in its inbox. */
export interface SetAside {
  id: string;
  ts: string;
  reason: string;
}

/** A ping that went to a person. Times are in milliseconds since 1970. */
export interface Notified {
  key: string;
  /** The receiver's name for the notification, while that can still be replaced or taken back. */
  handle: string | null;
  subject: string | null;
  expires: number | null;
  sent_at: number;
}

/** Why the first of the waiting pings could not be sent. It outlasts the collector. */
interface Failure {
  error: string;
  since: string;
  /** Before this time, the receiver wants no further try. */
  not_before: number;
}

/**
 * Which pings of one inbox a follower is done with. It keeps each one's key, since positions start
 * over when the inbox is rewritten, rotated or forked by Syncthing. The bookmark only saves time.
 */
export class Cursor implements Disposable {
  readonly mailbox: Mailbox;
  readonly path: string;
  /** One process at a time runs the sink, and holds this file's lock meanwhile. */
  readonly lockPath: string;
  #db: DatabaseSync;

  /** Undefined for a follower that has never run. */
  static existing(folders: Folders, follower: Follower): Cursor | undefined {
    return exists(cursorPath(folders, follower)) ? new Cursor(folders, follower) : undefined;
  }

  /** A new cursor starts after the pings that are there now. */
  constructor(folders: Folders, readonly follower: Follower) {
    this.path = cursorPath(folders, follower);
    this.lockPath = `${this.path}.lock`;
    this.mailbox = new Mailbox(folders, follower.inbox);
    let db: DatabaseSync | undefined;
    try {
      const size = unlessMissing(() => Deno.statSync(this.path).size) ?? Infinity;
      // The lock file shows that the sink has run, so that this is no file being made just now.
      if (size < SMALLEST_FILE_BYTES && exists(this.lockPath)) {
        throw new Error("it was cut short");
      }
      this.#db = db = openCursorStore(this.path);
      if (!this.#hasBegun()) inTransaction(this.#db, () => this.#hasBegun() || this.#passHistory());
    } catch (error) {
      db?.close();
      this.mailbox[Symbol.dispose]();
      throw error instanceof UserError ? error : unusable(this.path, error);
    }
  }

  /** For the thread that answers webhooks. From then on, write through `whenFree`. */
  waitOnlyBriefly(): void {
    this.#db.exec(`PRAGMA busy_timeout = ${BRIEF_WAIT_MS}`);
  }

  /** Writes once no other process does, and lets the thread do other work meanwhile. */
  async whenFree(write: () => unknown): Promise<void> {
    await waitForLock(this.path, async () => {
      try {
        await write();
        return true;
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
    });
  }

  /** Whether its file was deleted. It still works, but no other process can see it. */
  isDeleted(): boolean {
    return !exists(this.path);
  }

  /** Writes a cursor whose file was deleted again, and opens that in its place. */
  restore(): void {
    const copy = `${this.path}.copy`;
    makeFolder(dirname(this.path), 0o700);
    for (const stale of [copy, this.path]) deleteDatabase(stale);
    Deno.writeFileSync(copy, new Uint8Array(), { mode: 0o600 });
    this.#run("VACUUM INTO ?", copy);
    this.#db.close();
    Deno.renameSync(copy, this.path);
    this.#db = openCursorStore(this.path);
  }

  /** The pings that wait among the next `limit`, oldest first, and whether more may follow. */
  waiting(limit: number): { outlines: Outline[]; hasMore: boolean } {
    const kept = this.#bookmark();
    const { items, start, hasMore } = pingsAfter(this.mailbox, kept, { limit });
    const outlines = this.#unpassed(items);
    const passedRun = outlines.length > 0 ? items.indexOf(outlines[0]) : items.length;
    const { position } = items[passedRun - 1] ?? start;
    if (start.generation !== kept.generation || position !== kept.position) {
      // Not if `clearSetAside`, in another process, has moved it meanwhile.
      const sql = "UPDATE cursor SET generation = ?, position = ? WHERE generation = ?";
      this.#runUnlessBusy(sql, start.generation, position, kept.generation);
    }
    return { outlines, hasMore };
  }

  /** How many pings wait. */
  backlog(): number {
    return this.backlogInParts().reduce((sum, part) => sum + part, 0);
  }

  /** The same in parts that are each quick. Far past the bookmark, all pings are taken to wait. */
  *backlogInParts(): Generator<number> {
    let looked = 0;
    let isFromTop: boolean | undefined;
    for (const page of pingPagesAfter(this.mailbox, this.#bookmark(), { limit: PART_SIZE })) {
      isFromTop ??= page.start.position === 0;
      yield this.#unpassed(page.items).length;
      looked += page.items.length;
      if (looked >= PAGE_SIZE && (!isFromTop || !this.#hasPassedAny())) {
        return yield* this.#countsAfter(page.end.position);
      }
    }
  }

  /** Resolves once the record is on disk, with whatever `also` writes. */
  async markSent(entries: Entry[], also?: () => void): Promise<void> {
    inTransaction(this.#db, () => {
      also?.();
      this.pass(entries);
      this.#run("UPDATE cursor SET sent = sent + ?, sent_at = ?", entries.length, timestamp());
    });
    // What `synchronous = FULL` would do in the commit, but off the thread that answers webhooks.
    // A deleted cursor has nothing to sync, and is about to be restored.
    using log = unlessMissing(() => Deno.openSync(`${this.path}-wal`, { write: true }));
    if (log) await syncFile(log, `${this.path}-wal`);
  }

  /** The oldest first. */
  notified(): Notified[] {
    return this.#rows("SELECT key, handle, subject, expires, sent_at FROM notified ORDER BY rowid");
  }

  keepNotified(all: Notified[]): void {
    const write = (): void => {
      this.#run("DELETE FROM notified");
      this.#run(
        `INSERT INTO notified SELECT value ->> 'key', value ->> 'handle', value ->> 'subject',
           value ->> 'expires', value ->> 'sent_at' FROM json_each(?)`,
        JSON.stringify(all),
      );
    };
    if (this.#db.isTransaction) write();
    else inTransaction(this.#db, write);
  }

  /** Goes past pings without sending them. */
  pass(pings: { key: string }[]): void {
    const keys = JSON.stringify(pings.map(({ key }) => key));
    this.#run("INSERT OR IGNORE INTO passed SELECT value FROM json_each(?)", keys);
  }

  setAside(entries: Entry[], reason: string): void {
    inTransaction(this.#db, () => {
      this.pass(entries);
      for (const { key, ping } of entries) {
        this.#run("REPLACE INTO set_aside VALUES (?, ?, ?, ?)", key, ping.id, timestamp(), reason);
      }
    });
  }

  /** The latest first. */
  listSetAside(limit = -1): SetAside[] {
    return this.#rows("SELECT id, ts, reason FROM set_aside ORDER BY rowid DESC LIMIT ?", limit);
  }

  /** Forgets the set-aside pings, or has them wait again. Returns how many there were. */
  clearSetAside(then: "retry" | "discard"): number {
    return inTransaction(this.#db, () => {
      if (then === "retry") {
        this.#run("DELETE FROM passed WHERE key IN (SELECT key FROM set_aside)");
        // A bookmark of no generation has the whole inbox looked through.
        this.#run("UPDATE cursor SET generation = random() >> 16");
      }
      return this.#run("DELETE FROM set_aside");
    });
  }

  totals(): { sent: number; sent_at: string | null; set_aside: number } {
    return this.#rows<ReturnType<Cursor["totals"]>>(
      "SELECT sent, sent_at, (SELECT count(*) FROM set_aside) AS set_aside FROM cursor",
    )[0];
  }

  lastFailure(): Failure | undefined {
    return this.#rows<Failure>(
      "SELECT error, since, not_before FROM faults WHERE part = 'sending'",
    )[0];
  }

  noteFailure(error: string, askedWaitMs: number): void {
    const since = this.lastFailure()?.since ?? timestamp();
    const sql = "REPLACE INTO faults VALUES ('sending', ?, ?, ?)";
    this.#runUnlessBusy(sql, error, since, askedWaitMs && Date.now() + askedWaitMs);
  }

  clearFailure(): void {
    if (this.lastFailure()) this.#runUnlessBusy("DELETE FROM faults");
  }

  /** Random bytes that only this cursor has. */
  signingKey(): Uint8Array {
    return this.#rows<{ key: Uint8Array }>("SELECT signing_key AS key FROM cursor")[0].key;
  }

  #hasBegun(): boolean {
    return this.#rows("SELECT 1 FROM cursor").length > 0;
  }

  #hasPassedAny(): boolean {
    return this.#rows("SELECT 1 FROM passed LIMIT 1").length > 0;
  }

  *#countsAfter(after: number): Generator<number> {
    for (
      ;
      this.mailbox.outlines({ only: "all", order: "arrival", after, limit: 1 })[0];
      after += COUNT_SIZE
    ) {
      yield this.mailbox.count({ only: "all", after, upTo: after + COUNT_SIZE });
    }
  }

  #passHistory(): void {
    let [generation, position] = [this.mailbox.generation(), 0];
    for (const { items, end } of pingPagesAfter(this.mailbox, undefined, { limit: PAGE_SIZE })) {
      this.pass(items);
      ({ generation, position } = end);
    }
    const signingKey = crypto.getRandomValues(new Uint8Array(32));
    this.#run("INSERT INTO cursor VALUES (?, ?, 0, NULL, ?)", generation, position, signingKey);
  }

  #bookmark(): Bookmark {
    return this.#rows<Bookmark>("SELECT generation, position FROM cursor")[0];
  }

  #unpassed(page: Outline[]): Outline[] {
    return this.#rows<{ at: number }>(
      "SELECT key AS at FROM json_each(?) WHERE value NOT IN passed ORDER BY at",
      JSON.stringify(page.map(({ key }) => key)),
    ).map(({ at }) => page[at]);
  }

  #rows<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#namingDamage(() => rowsOf<Row>(this.#db, sql, values));
  }

  #run(sql: string, ...values: SQLInputValue[]): number {
    return this.#namingDamage(() => Number(this.#db.prepare(sql).run(...values).changes));
  }

  /** Damage may show only when a query comes to it, and SQLite's message names no file. */
  #namingDamage<T>(query: () => T): T {
    try {
      return query();
    } catch (error) {
      throw isDamaged(error) ? unusable(this.path, error) : error;
    }
  }

  /** For what the next try writes again. */
  #runUnlessBusy(sql: string, ...values: SQLInputValue[]): number {
    try {
      return this.#run(sql, ...values);
    } catch (error) {
      if (isBusy(error)) return 0;
      throw error;
    }
  }

  [Symbol.dispose](): void {
    if (this.#db.isOpen) this.#db.close();
    this.mailbox[Symbol.dispose]();
  }
}
