import type { DatabaseSync } from "node:sqlite";
import { deleteDatabase, inTransaction, openDatabase } from "../../support/store/database.ts";
import { clearIndex, isBlank } from "./index_schema.ts";

/** Part of the file's name: an index of another version is simply built anew. */
export const INDEX_VERSION = 4;

/** Opens or creates the index at `path`, which may be `:memory:`. It waits `patienceMs` for a lock. */
export function openIndex(path: string, patienceMs: number): DatabaseSync {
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
