import type { DatabaseSync } from "node:sqlite";
import { columnOf } from "../../support/store/database.ts";

/** The tables, or the views, whose rows belong to a session. */
export function sessionTables(db: DatabaseSync, type: "table" | "view"): string[] {
  return columnOf<string>(
    db,
    `SELECT list.name FROM pragma_table_list AS list, pragma_table_info(list.name, 'main') AS info
     WHERE list.schema = 'main' AND list.type = ? AND info.name = 'session_id'`,
    [type],
  );
}
