// Keeps the events of a subject in order, though senders retry and deliver out of order, and though
// many requests are under way at once.
import type { DatabaseSync, StatementSync } from "node:sqlite";
import { messageOf } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { log } from "../../support/log.ts";
import { join } from "../../support/paths.ts";
import { inTransaction, openDatabase } from "../../support/store/database.ts";
import type { Folders } from "../inbox/inbox_index.ts";

const KEPT_SUBJECTS = 100_000;
const WRITES_PER_PRUNING = 10_000;
/** It is written on the thread that answers webhooks, which must not wait long. */
const BUSY_TIMEOUT_MS = 100;
const FAR_AHEAD_MS = 24 * 3600_000;

export type EventKind = "ping" | "withdrawal";
type Newest = { time: number; kind: EventKind };
type Store = { db: DatabaseSync; read: StatementSync; write: StatementSync };

function isLate(time: number, kind: EventKind, newest: Newest): boolean {
  // One event with a wrong date must not silence its subject until then.
  const farAhead = Date.now() + FAR_AHEAD_MS;
  if (newest.time > farAhead && time <= farAhead) return false;
  return time < newest.time ||
    time === newest.time && kind === "ping" && newest.kind === "withdrawal";
}

function openStore(path: string): Store {
  const db = openDatabase(path, {
    busyTimeoutMs: BUSY_TIMEOUT_MS,
    pragmas: "PRAGMA synchronous = NORMAL",
    schema: "CREATE TABLE IF NOT EXISTS newest (key TEXT UNIQUE, time REAL, kind TEXT)",
  });
  const read = db.prepare("SELECT time, kind FROM newest WHERE key = ?");
  return { db, read, write: db.prepare("REPLACE INTO newest VALUES (?, ?, ?)") };
}

/** The time of each subject's newest event, by its sender's clock. It outlasts a restart. */
export class EventTimes implements Disposable {
  readonly #path: string;
  #store?: Store;
  /** Events that arrive together share one transaction, which is over before their pings' sync. */
  #unsaved = new Map<string, Newest>();
  #writesUntilPruning = 0;

  constructor({ stateDir, inboxDir }: Folders) {
    this.#path = join(stateDir, "subjects", `${fingerprint(inboxDir)}.v1.db`);
  }

  /** Notes an event. If it is late, it notes nothing, and returns the kind of the newer one. */
  note(inbox: string, subject: string, time: number, kind: EventKind): EventKind | undefined {
    const key = fingerprint(`${inbox}\n${subject}`);
    const newest = this.#unsaved.get(key) ?? this.#use(({ read }) => read.get(key) as Newest);
    if (newest && isLate(time, kind, newest)) return newest.kind;
    if (newest?.time === time && newest.kind === kind) return undefined;
    if (this.#unsaved.size === 0) setImmediate(() => this.#save());
    this.#unsaved.set(key, { time, kind });
  }

  #save(): void {
    if (this.#unsaved.size === 0) return;
    this.#use(({ db, write }) =>
      inTransaction(db, () => {
        for (const [key, { time, kind }] of this.#unsaved) write.run(key, time, kind);
        if ((this.#writesUntilPruning -= this.#unsaved.size) > 0) return;
        this.#writesUntilPruning = WRITES_PER_PRUNING;
        db.exec(`DELETE FROM newest WHERE rowid <=
          (SELECT rowid FROM newest ORDER BY rowid DESC LIMIT 1 OFFSET ${KEPT_SUBJECTS})`);
      })
    );
    this.#unsaved.clear();
  }

  /** A fault here must cost no event, so memory takes the file's place until the next start. */
  #use<T>(work: (store: Store) => T): T {
    try {
      return work(this.#store ??= openStore(this.#path));
    } catch (error) {
      log.warn("cannot keep subjects on disk, so a late delivery after a restart may ping again", {
        file: this.#path,
        error: messageOf(error),
      });
      this.#store?.db.close();
      return work(this.#store = openStore(":memory:"));
    }
  }

  [Symbol.dispose](): void {
    this.#save();
    this.#store?.db.close();
    this.#store = undefined;
  }
}

/** Has a withdrawal close the pings that were asked for before it, and none of those after it. */
export class SubjectOrder {
  /** Those that are not on disk yet. */
  #pings = new Set<Promise<unknown>>();
  /** The last one asked for, by inbox and subject. It never rejects. */
  #withdrawals = new Map<string, Promise<unknown>>();

  ping<T>(inbox: string, subject: string, write: () => Promise<T>): Promise<T> {
    const before = this.#withdrawals.size > 0 && this.#withdrawals.get(`${inbox}\n${subject}`);
    const written = before ? before.then(write) : write();
    const forget = (): boolean => this.#pings.delete(written);
    this.#pings.add(written);
    written.then(forget, forget);
    return written;
  }

  withdrawal<T>(inbox: string, subject: string, write: () => Promise<T>): Promise<T> {
    const key = `${inbox}\n${subject}`;
    const written = Promise.allSettled([this.#withdrawals.get(key), ...this.#pings]).then(write);
    const forget = (): boolean =>
      this.#withdrawals.get(key) === over && this.#withdrawals.delete(key);
    const over: Promise<unknown> = written.then(forget, forget);
    this.#withdrawals.set(key, over);
    return written;
  }
}
