import type { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../../support/store/database.ts";

/** Deletes sessions that should not have been stored. Unlike pruned ones, they may come back. */
export function removeSessions(db: DatabaseSync, ids: Iterable<string>): void {
  for (const id of ids) {
    for (const table of ["events", "usage", "observed_ids", "secret_marks"]) {
      rowsOf(db, `DELETE FROM ${table} WHERE session_id = ?`, [id]);
    }
    rowsOf(db, "DELETE FROM sessions WHERE id = ?", [id]);
  }
}
