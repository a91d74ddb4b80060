import type { DatabaseSync } from "node:sqlite";
import { messageOf } from "../../support/errors.ts";
import { STATES } from "./receipt.ts";

/** What a ping's column `outdated` holds: what has since come for its subject. */
export const OUTDATED = { no: 0, byPing: 1, byWithdrawal: 2 };

/** Open, unless it has expired. It follows `isOpen`, with `state` as a position in `STATES`. */
const IS_UNSETTLED = `state <= asks AND outdated = ${OUTDATED.no}`;

/** Closed by its subject. An `INFO` ping that was shown cannot be replaced, only withdrawn. */
export const IS_OUTDATED = `(outdated > ${OUTDATED.no} AND state <= asks
  OR outdated = ${OUTDATED.byWithdrawal} AND state = ${STATES.indexOf("shown")})`;

// Nothing is written when a ping expires, so each query compares `expires` with its own time.

/** The SQL condition for a ping that is open now. */
export function isOpenNow(): string {
  return `(${IS_UNSETTLED} AND (expires IS NULL OR expires > ${Date.now()}))`;
}

/** The SQL condition for a ping that only its `expires` has closed. */
export function isExpiredNow(): string {
  return `(${IS_UNSETTLED} AND expires <= ${Date.now()})`;
}

/** The SQL expression for a ping's state now. */
export function stateNow(): string {
  return `iif(${isExpiredNow()} OR ${IS_OUTDATED}, ${STATES.indexOf("handled")}, state)`;
}

/** What `user_version` holds. An index that is filling has rows, but not yet all its lookups. */
const STAGE = { blank: 0, filling: 1, ready: 2 };

// Rows point into the text files, and hold no payload. A ping's `time` is its `ts` as a number, and
// only set beside a subject. A receipt with a `ping` has no line: it notes that the ping with that
// `seq` is outdated, for those who follow the receipts.
const TABLES = `
  CREATE TABLE files (
    id INTEGER PRIMARY KEY, name TEXT UNIQUE, stamp TEXT, offset INTEGER, last_start INTEGER,
    lines INTEGER, proof TEXT, broken INTEGER, first_broken INTEGER
  );
  CREATE TABLE pings (
    seq INTEGER PRIMARY KEY, key TEXT, ts TEXT, asks INTEGER, urgent INTEGER,
    is_ack INTEGER, state INTEGER, file INTEGER, start INTEGER, length INTEGER, about TEXT,
    expires INTEGER, is_approval INTEGER, subject TEXT, time INTEGER, outdated INTEGER
  );
  CREATE TABLE receipts (
    key TEXT, state INTEGER, session TEXT, file INTEGER, start INTEGER, length INTEGER,
    takes_back INTEGER, ping INTEGER
  );
  CREATE TABLE withdrawals (subject TEXT, time INTEGER, PRIMARY KEY (subject, time)) WITHOUT ROWID;`;

interface Lookup {
  name: string;
  table: "pings" | "receipts";
  columns: string;
  where?: string;
  isUnique?: boolean;
}

/** Made once the rows are in: one sort costs a fraction of keeping them in order row by row. */
const LOOKUPS: Lookup[] = [
  { name: "receipts_by_key", table: "receipts", columns: "key, state", isUnique: true },
  {
    name: "receipts_by_session",
    table: "receipts",
    columns: "session",
    where: "session IS NOT NULL",
  },
  { name: "pings_by_key", table: "pings", columns: "key", isUnique: true },
  { name: "pings_by_time", table: "pings", columns: "ts" },
  { name: "open_by_time", table: "pings", columns: "ts, seq, expires", where: IS_UNSETTLED },
  { name: "open_by_arrival", table: "pings", columns: "seq, expires", where: IS_UNSETTLED },
  { name: "approvals_by_time", table: "pings", columns: "ts", where: "is_approval" },
  { name: "pings_by_subject", table: "pings", columns: "subject, time", where: "subject NOT NULL" },
];

function stageOf(db: DatabaseSync): unknown {
  return db.prepare("PRAGMA user_version").get()!.user_version;
}

export const isBlank = (db: DatabaseSync): boolean => stageOf(db) === STAGE.blank;
export const isReady = (db: DatabaseSync): boolean => stageOf(db) === STAGE.ready;

/** What `question` gives, or undefined where another process has just begun to fill it anew. */
export function readIfReady<T>(db: DatabaseSync, question: (db: DatabaseSync) => T): T | undefined {
  db.exec("BEGIN");
  try {
    return isReady(db) ? question(db) : undefined;
  } finally {
    if (db.isTransaction) db.exec("ROLLBACK");
  }
}

/** Leaves empty tables, to be filled. Like the next, it belongs inside `writing`. */
export function clearIndex(db: DatabaseSync): void {
  for (const table of ["files", "pings", "receipts", "withdrawals"]) {
    db.exec(`DROP TABLE IF EXISTS ${table}`);
  }
  db.exec(`${TABLES} PRAGMA user_version = ${STAGE.filling}`);
}

function createLookup(db: DatabaseSync, { name, table, columns, where, isUnique }: Lookup): void {
  const create = `CREATE ${isUnique ? "UNIQUE" : ""} INDEX ${name} ON ${table} (${columns}) ` +
    (where ? `WHERE ${where}` : "");
  try {
    db.exec(create);
  } catch (error) {
    if (!messageOf(error).includes("UNIQUE constraint")) throw error;
    // A conflict copy repeats lines. The first of each counts.
    const firsts = `SELECT min(rowid) FROM ${table} GROUP BY ${columns}`;
    db.exec(`DELETE FROM ${table} WHERE rowid NOT IN (${firsts}); ${create}`);
  }
}

/** SQLite sorts a cache's worth at a time, and is a third quicker where that fits the CPU's own. */
function inShortRuns(db: DatabaseSync, sort: () => void): void {
  const { cache_size } = db.prepare("PRAGMA cache_size").get()!;
  db.exec("PRAGMA cache_size = -4096");
  try {
    sort();
  } finally {
    db.exec(`PRAGMA cache_size = ${cache_size}`);
  }
}

/** Makes one lookup that is missing, of `table` or of any. False where none is. */
export function addLookup(db: DatabaseSync, table?: Lookup["table"]): boolean {
  if (isReady(db)) return false;
  const made = db.prepare("SELECT name FROM sqlite_schema").all().map(({ name }) => name);
  const missing = LOOKUPS.find((it) => !made.includes(it.name) && it.table === (table ?? it.table));
  if (missing) inShortRuns(db, () => createLookup(db, missing));
  return missing !== undefined;
}

export function markReady(db: DatabaseSync): void {
  db.exec(`PRAGMA user_version = ${STAGE.ready}`);
}
