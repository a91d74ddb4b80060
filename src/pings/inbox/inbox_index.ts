// The SQLite index of one inbox: opening it, doing without a copy that is stuck or damaged, and
// asking it questions.
import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { unlessMissing } from "../../support/errors.ts";
import { openIfRegular } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { join } from "../../support/paths.ts";
import { readAt } from "../../support/read_lines.ts";
import {
  deleteDatabase,
  inTransaction,
  isBusy,
  isDatabaseError,
  openDatabase,
} from "../../support/store/database.ts";
import { listInboxFiles } from "./inbox_files.ts";
import { clearIndex, isBlank, readIfReady } from "./index_schema.ts";
import { updateIndex } from "./index_update.ts";
import { parseJsonLine } from "./json_line.ts";

/** Part of the file's name: an index of another version is simply built anew. */
const INDEX_VERSION = 4;

/** Opens or creates the index at `path`, which may be `:memory:`. It waits `patienceMs` for a lock. */
function openIndex(path: string, patienceMs: number): DatabaseSync {
  const isInMemory = path === ":memory:";
  return openDatabase(path, {
    busyTimeoutMs: patienceMs,
    pragmas: `PRAGMA synchronous = NORMAL; ${isInMemory ? "PRAGMA temp_store = MEMORY" : ""}`,
    pageSize: 16384,
    schema(db): void {
      if (!isBlank(db)) return;
      inTransaction(db, () => isBlank(db) && clearIndex(db));
      for (let older = 1; older < INDEX_VERSION && !isInMemory; older++) {
        deleteDatabase(path.replace(/v\d+\.db[^/]*$/, `v${older}.db`));
      }
    },
  });
}

const MEMORY = ":memory:";
/** Each holds three files open. Past this many, the one used longest ago is closed until needed. */
const MAX_OPEN = 8;
const PATIENCE_MS = 50;
/** A writer that has committed nothing for this long is taken to be suspended. */
const STUCK_MS = 750;
/** Sorting a large index takes longer, and so would building a spare. */
const STUCK_MS_PER_MB = 50;

const open = new Set<IndexConnection>();

function writtenAt(path: string): number {
  const times = [path, `${path}-wal`].map((it) => unlessMissing(() => Deno.statSync(it))?.mtime);
  return Math.max(...times.map((time) => time?.getTime() ?? 0));
}

/**
 * The database behind one inbox's index. Any copy gives the same answers, so where one is of no
 * use, as when a suspended process holds it, the next is taken: a spare file, and then memory.
 */
class IndexConnection {
  /** The one in use is first. */
  #paths: string[];
  #db?: DatabaseSync;
  #wasRebuilt = false;
  #wait?: { version: unknown; since: number; askedAt: number };

  constructor(path: string) {
    this.#paths = [path, `${path}.spare`, MEMORY];
  }

  /** Valid until another connection is used. */
  get db(): DatabaseSync {
    this.#db ??= this.#open();
    open.delete(this);
    if (this.#paths[0] !== MEMORY) open.add(this);
    if (open.size > MAX_OPEN) open.values().next().value!.close();
    return this.#db;
  }

  /** Does what can be done about an error of SQLite. False where trying again is of no use. */
  recover(error: unknown): boolean {
    if (this.#paths[0] === MEMORY) return false;
    if (!isBusy(error)) this.#rebuild();
    else if (this.#isHolderStuck()) this.#moveTo(1);
    return true;
  }

  close(): void {
    open.delete(this);
    this.#db?.close();
    this.#db = undefined;
  }

  #open(): DatabaseSync {
    try {
      return openIndex(this.#paths[0], PATIENCE_MS);
    } catch (error) {
      if (isDatabaseError(error)) throw error;
      this.#moveTo(-1);
      return openIndex(MEMORY, 0);
    }
  }

  #moveTo(place: number): void {
    this.close();
    this.#paths = this.#paths.slice(place);
    this.#wait = undefined;
  }

  /** A damaged index is built anew. If that fails too, as on a full disk, memory will do. */
  #rebuild(): void {
    if (this.#wasRebuilt) return this.#moveTo(-1);
    this.close();
    this.#wasRebuilt = true;
    try {
      deleteDatabase(this.#paths[0]);
    } catch {
      this.#moveTo(-1);
    }
  }

  #isHolderStuck(): boolean {
    const now = performance.now();
    const version = this.#version();
    const last = this.#wait;
    const isSameWait = last && last.version === version && now - last.askedAt < STUCK_MS;
    this.#wait = { version, since: isSameWait ? last.since : now, askedAt: now };
    const megabytes = (unlessMissing(() => Deno.statSync(this.#paths[0]))?.size ?? 0) / 1e6;
    return now - this.#wait.since > STUCK_MS + megabytes * STUCK_MS_PER_MB || this.#isSpareNewer();
  }

  /** Then another reader has found this one stuck already, and it has not moved since. */
  #isSpareNewer(): boolean {
    const [path, spare] = this.#paths;
    return spare !== MEMORY && writtenAt(spare) > writtenAt(path);
  }

  /** Changes with each commit of another connection. */
  #version(): unknown {
    try {
      return this.#db?.prepare("PRAGMA data_version").get()?.data_version;
    } catch {
      return undefined;
    }
  }
}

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
