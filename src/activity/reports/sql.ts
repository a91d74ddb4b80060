import { UserError } from "../../support/errors.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { startThread } from "../../support/thread.ts";
import type { SqlRequest, SqlResult, SqlValue } from "./read_only_sql.ts";
import type { calls } from "./sql_worker.ts";

/** A query that lists what can be queried. */
export const SCHEMA_SQL = `
  SELECT list.name, (SELECT group_concat(name, ', ') FROM pragma_table_info(list.name)) AS columns
  FROM pragma_table_list AS list
  WHERE schema = 'main' AND type <> 'shadow' AND list.name NOT LIKE 'sqlite%' ORDER BY 1`;

/**
 * Runs the user's read-only SQL. Nothing can stop SQLite within a statement, so after a time-out
 * the caller must end its process.
 */
export async function runSqlInTime(request: SqlRequest, seconds: number): Promise<SqlResult> {
  using thread = startThread<typeof calls>(moduleUrl("./sql_worker.ts", import.meta.url));
  const { promise: timeOut, reject } = Promise.withResolvers<never>();
  const tooSlow = new UserError(
    `the query was stopped after ${seconds} s`,
    "Narrow it, or allow more with --timeout.",
  );
  const timer = setTimeout(() => reject(tooSlow), seconds * 1000);
  try {
    return await Promise.race([thread.call("runReadOnly", request), timeOut]);
  } finally {
    clearTimeout(timer);
  }
}

export function toRecords({ columns, rows }: SqlResult): Record<string, SqlValue>[] {
  return rows.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]])));
}
