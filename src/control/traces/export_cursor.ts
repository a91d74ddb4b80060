import { dirname } from "../../support/paths.ts";
import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import { readMeta, writeMeta } from "../../activity/journal/database.ts";
import { columnOf, inTransaction, rowsOf } from "../../support/store/database.ts";
import { makeFolder } from "../../support/atomic_file.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { createPrivately } from "../../support/files.ts";
import { storePath, STORES } from "../../support/store/stores.ts";

/** Part of the file's name. */
const FORMAT_VERSION = STORES.exports.version;

// An owner is a session or an inbox. A session is open until all of it has been sent, and its
// stamp is how it stood when nothing more could be sent.
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS sent (owner TEXT, key TEXT, PRIMARY KEY (owner, key)) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS open_sessions (id TEXT PRIMARY KEY, stamp TEXT) WITHOUT ROWID;
`;

/** Which span, of which session or inbox. */
export interface SpanName {
  owner: string;
  key: string;
}

export function exportCursorPath(stateDir: string, name: string): string {
  return storePath(stateDir, STORES.exports, `${fingerprint(name)}.v${FORMAT_VERSION}.db`);
}

/** What one export has sent. Names are kept, since row ids and positions may start over. */
export class ExportCursor implements Disposable {
  #db: DatabaseSync;

  constructor(readonly path: string) {
    let db: DatabaseSync | undefined;
    try {
      makeFolder(dirname(path), 0o700);
      createPrivately(path);
      this.#db = db = new DatabaseSync(path);
      db.exec(`PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; ${SCHEMA}`);
    } catch (error) {
      db?.close();
      throw new UserError(
        `cannot use the cursor ${path}: ${messageOf(error)}`,
        "Check its folder and the disk. If it is damaged, delete it: all is then sent again.",
      );
    }
  }

  get(key: string): string | number | undefined {
    return readMeta(this.#db, key);
  }

  set(values: Record<string, string | number>): void {
    for (const [key, value] of Object.entries(values)) {
      if (this.get(key) !== value) writeMeta(this.#db, key, value);
    }
  }

  add(key: string, count: number): void {
    this.set({ [key]: Number(this.get(key) ?? 0) + count });
  }

  together(action: () => void): void {
    inTransaction(this.#db, action);
  }

  unsent<Item extends { key: string }>(owner: string, items: readonly Item[]): Item[] {
    return columnOf<number>(
      this.#db,
      `SELECT item.key FROM json_each(?) AS item
       WHERE NOT EXISTS (SELECT 1 FROM sent WHERE owner = ? AND sent.key = item.value)`,
      [JSON.stringify(items.map(({ key }) => fingerprint(key))), owner],
    ).map((index) => items[index]);
  }

  markSent(spans: readonly SpanName[]): void {
    this.#run(
      "INSERT OR IGNORE INTO sent SELECT value ->> 0, value ->> 1 FROM json_each(?)",
      JSON.stringify(spans.map(({ owner, key }) => [owner, fingerprint(key)])),
    );
  }

  /** Forgets what was sent of the owners that are gone. */
  keepOwners(exists: (owner: string) => boolean): void {
    const gone = columnOf<string>(this.#db, "SELECT DISTINCT owner FROM sent")
      .filter((owner) => !exists(owner));
    this.#run(
      "DELETE FROM sent WHERE owner IN (SELECT value FROM json_each(?))",
      JSON.stringify(gone),
    );
  }

  openSessions(): { id: string; stamp: string | null }[] {
    return rowsOf(this.#db, "SELECT id, stamp FROM open_sessions");
  }

  /** With no stamp, the session is looked at again in any case. */
  keepOpen(id: string, stamp: string | null = null): void {
    this.#run("REPLACE INTO open_sessions VALUES (?, ?)", id, stamp);
  }

  close(id: string): void {
    this.#run("DELETE FROM open_sessions WHERE id = ?", id);
  }

  #run(sql: string, ...values: SQLInputValue[]): void {
    rowsOf(this.#db, sql, values);
  }

  [Symbol.dispose](): void {
    this.#db.close();
  }
}
