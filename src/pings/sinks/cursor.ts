import { dirname, join } from "../../support/paths.ts";
import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import { makeFolder } from "../../support/atomic_file.ts";
import { messageOf, unlessMissing, UserError } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { createPrivately } from "../../support/private_file.ts";
import { syncFile } from "../../support/sync_file.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { existsSync } from "node:fs";
import { type Bookmark, pingPagesAfter, pingsAfter } from "../inbox/follow.ts";
import { type Entry, Mailbox, type Outline } from "../inbox/mailbox.ts";
import { timestamp } from "../inbox/ping.ts";
import { inTransaction } from "../../support/store/database.ts";

export { isBusy as isHeld } from "../../support/store/database.ts";

/** Part of the file's name. */
const FORMAT_VERSION = 1;
const BUSY_TIMEOUT_MS = 2000;

/** Who follows which inbox. A cursor belongs to the pair. */
export interface Follower {
  name: string;
  inbox: string;
}

// `cursor` has one row, once the history has been passed over.
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS cursor (
    generation INTEGER, position INTEGER, sent INTEGER, sent_at TEXT, signing_key BLOB
  );
  CREATE TABLE IF NOT EXISTS passed (key TEXT PRIMARY KEY) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS set_aside (key TEXT UNIQUE, id TEXT, ts TEXT, reason TEXT);
  CREATE TABLE IF NOT EXISTS faults (
    part TEXT PRIMARY KEY, error TEXT, since TEXT, not_before INTEGER
  );
`;

export function cursorPath({ inboxDir, stateDir }: Folders, { name, inbox }: Follower): string {
  const pair = fingerprint(JSON.stringify([name, inboxDir, inbox]));
  return join(stateDir, "sinks", `${pair}.v${FORMAT_VERSION}.db`);
}

function openCursorStore(path: string): DatabaseSync {
  makeFolder(dirname(path));
  createPrivately(path);
  const db = new DatabaseSync(path);
  try {
    db.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA synchronous = NORMAL`);
    db.exec(`PRAGMA journal_mode = WAL; ${SCHEMA}`);
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** Writes a store whose file was deleted to `path` again, and opens that in its place. */
function restoreCursorStore(db: DatabaseSync, path: string): DatabaseSync {
  const copy = `${path}.copy`;
  makeFolder(dirname(path));
  for (const stale of [copy, `${path}-wal`, `${path}-shm`]) {
    unlessMissing(() => Deno.removeSync(stale));
  }
  createPrivately(copy);
  db.prepare("VACUUM INTO ?").run(copy);
  db.close();
  Deno.renameSync(copy, path);
  return openCursorStore(path);
}

/** What `synchronous = FULL` would do in each commit, but off the thread that answers webhooks. */
async function syncCursorStore(path: string): Promise<void> {
  // A deleted store has nothing to sync, and is about to be restored.
  using log = unlessMissing(() => Deno.openSync(`${path}-wal`, { write: true }));
  if (log) await syncFile(log, `${path}-wal`);
}

const PAGE_SIZE = 5000;
/** How many pings are read, and how many only counted, in a millisecond or two. */
const PART_SIZE = 500;
const COUNT_SIZE = 20_000;
const BRIEF_WAIT_MS = 10;

/** A ping that the receiver refused. It is still in its inbox. */
export interface SetAside {
  id: string;
  ts: string;
  reason: string;
}

/** What has been going wrong, until it next works. */
export interface Fault {
  error: string;
  since: string;
  /** Before this time, the receiver wants no further try. */
  not_before: number;
}

export type Part = "sending" | "answers";

/**
 * Which pings of one inbox a follower is done with. It keeps each one's key, since positions start
 * over when the inbox is rewritten, rotated or forked by Syncthing. The bookmark only saves time.
 */
export class Cursor implements Disposable {
  readonly mailbox: Mailbox;
  readonly path: string;
  #db: DatabaseSync;

  /** Undefined for a follower that has never run. */
  static existing(folders: Folders, follower: Follower): Cursor | undefined {
    return existsSync(cursorPath(folders, follower)) ? new Cursor(folders, follower) : undefined;
  }

  /** A new cursor starts after the pings that are there now. */
  constructor(folders: Folders, readonly follower: Follower) {
    this.path = cursorPath(folders, follower);
    this.mailbox = new Mailbox(folders, follower.inbox);
    let db: DatabaseSync | undefined;
    try {
      this.#db = db = openCursorStore(this.path);
      if (!this.#hasBegun()) inTransaction(this.#db, () => this.#hasBegun() || this.#passHistory());
    } catch (error) {
      db?.close();
      this.mailbox[Symbol.dispose]();
      throw new UserError(
        `cannot use the cursor ${this.path}: ${messageOf(error)}`,
        "Check its folder and the disk. If it is damaged, delete it: the sink then starts from now.",
      );
    }
  }

  /** For the thread that answers webhooks. A write to a held store then fails, with `isHeld`. */
  waitOnlyBriefly(): void {
    this.#db.exec(`PRAGMA busy_timeout = ${BRIEF_WAIT_MS}`);
  }

  /** Whether its file was deleted. It still works, but no other process can see it. */
  isDeleted(): boolean {
    return !existsSync(this.path);
  }

  restore(): void {
    this.#db = restoreCursorStore(this.#db, this.path);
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
      this.#runUnlessHeld(sql, start.generation, position, kept.generation);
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

  /** Resolves once the record is on disk. */
  markSent(entries: Entry[]): Promise<void> {
    inTransaction(this.#db, () => {
      this.pass(entries);
      this.#run("UPDATE cursor SET sent = sent + ?, sent_at = ?", entries.length, timestamp());
    });
    return syncCursorStore(this.path);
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

  fault(part: Part): Fault | undefined {
    return this.#rows<Fault>("SELECT error, since, not_before FROM faults WHERE part = ?", part)[0];
  }

  /** True where it is not the fault that was known. */
  noteFault(part: Part, error: string, notBefore = 0): boolean {
    const known = this.fault(part);
    const since = known?.since ?? timestamp();
    this.#runUnlessHeld("REPLACE INTO faults VALUES (?, ?, ?, ?)", part, error, since, notBefore);
    return known?.error !== error;
  }

  /** True where there was one. */
  clearFault(part: Part): boolean {
    if (!this.fault(part)) return false;
    return this.#runUnlessHeld("DELETE FROM faults WHERE part = ?", part) > 0;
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
    return this.#db.prepare(sql).all(...values) as Row[];
  }

  #run(sql: string, ...values: SQLInputValue[]): number {
    return Number(this.#db.prepare(sql).run(...values).changes);
  }

  /** For what the next try writes again. */
  #runUnlessHeld(sql: string, ...values: SQLInputValue[]): number {
    try {
      return this.#run(sql, ...values);
    } catch (error) {
      if (isHeld(error)) return 0;
      throw error;
    }
  }

  [Symbol.dispose](): void {
    if (this.#db.isOpen) this.#db.close();
    this.mailbox[Symbol.dispose]();
  }
}
