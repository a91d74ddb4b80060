import { dirname, join } from "../../../support/paths.ts";
import { DatabaseSync } from "node:sqlite";
import { makeFolder, syncFile } from "../../../support/atomic_file.ts";
import { unlessMissing } from "../../../support/errors.ts";
import { fingerprint } from "../../../support/hash.ts";
import { createPrivately } from "../../../support/files.ts";
import type { Folders } from "../../inbox/inbox_index.ts";

export { isBusy as isHeld } from "../../../support/store/database.ts";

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

export function openCursorStore(path: string): DatabaseSync {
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
export function restoreCursorStore(db: DatabaseSync, path: string): DatabaseSync {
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
export async function syncCursorStore(path: string): Promise<void> {
  // A deleted store has nothing to sync, and is about to be restored.
  using log = unlessMissing(() => Deno.openSync(`${path}-wal`, { write: true }));
  if (log) await syncFile(log, `${path}-wal`);
}
