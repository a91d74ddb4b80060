import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { fingerprint } from "../../support/hash.ts";
import { openIfRegular } from "../../support/files.ts";
import { join } from "../../support/paths.ts";
import { readAt } from "../../support/read_lines.ts";
import { inTransaction, isDatabaseError } from "../../support/store/database.ts";
import { listInboxFiles } from "./inbox_files.ts";
import { IndexConnection } from "./index_connection.ts";
import { clearIndex, readIfReady } from "./index_schema.ts";
import { INDEX_VERSION } from "./index_store.ts";
import { updateIndex } from "./index_update.ts";
import { parseJsonLine } from "./json_line.ts";

export interface Folders {
  inboxDir: string;
  stateDir: string;
}

/** Where a row's line is. */
export type Pointer = { key: string; name: string; start: number; length: number };

/** A file changed between the update of the index and the reading of a line. */
class StaleIndex extends Error {}

const MAX_TRIES = 4;
/** Reading this much takes less time than starting a thread. */
const QUICK_BYTES = 512 * 1024;

/**
 * Answers questions about one recipient's files without reading them again. The files are the
 * record: the index is brought level before each question, and rebuilt if it is missing or damaged.
 */
export class InboxIndex implements Disposable {
  #connection: IndexConnection;

  constructor(private readonly folders: Folders, private readonly recipient: string) {
    const name = fingerprint(join(folders.inboxDir, recipient));
    this.#connection = new IndexConnection(
      join(folders.stateDir, "index", `${name}.v${INDEX_VERSION}.db`),
    );
  }

  /** The rows of a query. */
  rows<Row>(sql: string, values: SQLInputValue[] = []): Row[] {
    return this.#ask((db) => db.prepare(sql).all(...values) as Row[]);
  }

  /** The lines that a query's rows point to. `read` returns undefined for a wrong line. */
  lines<Row extends Pointer, Result>(
    sql: string,
    values: SQLInputValue[],
    read: (record: Record<string, unknown>, row: Row) => Result | undefined,
  ): Result[] {
    return this.#ask((db) => {
      const files = new Map<string, Deno.FsFile | undefined>();
      try {
        return (db.prepare(sql).all(...values) as Row[]).map((row) => {
          if (!files.has(row.name)) {
            const path = join(this.folders.inboxDir, row.name);
            files.set(row.name, openIfRegular(path));
          }
          const file = files.get(row.name);
          const record = file && parseJsonLine(readAt(file, row.start, row.length)).record;
          const result = record && read(record, row);
          if (result === undefined) throw new StaleIndex(`${row.name} keeps being rewritten`);
          return result;
        });
      } finally {
        files.forEach((file) => file?.close());
      }
    });
  }

  /** Brings it level only if that takes no long read, and no wait for another reader. */
  catchUpIfQuick(): boolean {
    const { inboxDir } = this.folders;
    const files = listInboxFiles(inboxDir, this.recipient);
    try {
      return files.length === 0 || updateIndex(this.#connection.db, inboxDir, files, QUICK_BYTES);
    } catch (error) {
      if (isDatabaseError(error)) return false;
      throw error;
    }
  }

  #ask<Row>(question: (db: DatabaseSync) => Row[]): Row[] {
    const { inboxDir } = this.folders;
    let isStale = false;
    for (let rewrites = 1;;) {
      const files = listInboxFiles(inboxDir, this.recipient);
      if (files.length === 0) return [];
      try {
        const { db } = this.#connection;
        if (isStale) inTransaction(db, () => clearIndex(db));
        isStale = false;
        updateIndex(db, inboxDir, files);
        const rows = readIfReady(db, question);
        if (rows) return rows;
      } catch (error) {
        isStale ||= error instanceof StaleIndex;
        const mayRetry = error instanceof StaleIndex
          ? rewrites++ < MAX_TRIES
          : isDatabaseError(error) && this.#connection.recover(error);
        if (!mayRetry) throw error;
      }
    }
  }

  [Symbol.dispose](): void {
    this.#connection.close();
  }
}
