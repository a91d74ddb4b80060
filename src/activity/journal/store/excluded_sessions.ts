// Telemetry and proxies seldom name a session's folder. So a session that any witness has shown
// to be excluded is remembered, and what the others had told of it by then is deleted.

import type { DatabaseSync } from "node:sqlite";
import { columnOf, rowsOf } from "../../../support/store/database.ts";
import { journalIdOf } from "../session_ids.ts";
import { removeSessions } from "./remove_sessions.ts";

/** Those that were stored for want of a folder: the session, and its subagents at any depth. */
const FOLDERLESS = `WITH RECURSIVE family (id) AS (
  SELECT ? UNION SELECT sessions.id FROM family JOIN sessions ON parent_id = family.id
) SELECT id FROM family JOIN sessions USING (id) WHERE cwd IS NULL AND seen_by IS NOT NULL`;

/** By the agent's own id. */
export function rememberExcluded(db: DatabaseSync, agent: string, id: string, cwd?: string): void {
  rowsOf(db, "REPLACE INTO excluded_sessions VALUES (?, ?, ?)", [agent, id, cwd ?? null]);
  removeSessions(db, columnOf<string>(db, FOLDERLESS, [journalIdOf(db, agent, id)]));
}

/** The folder that it was excluded for, or null for an unknown one. Undefined if it never was. */
export function excludedFolder(
  db: DatabaseSync,
  agent: string,
  id: string,
): string | null | undefined {
  const sql = "SELECT cwd FROM excluded_sessions WHERE agent = ? AND id = ?";
  return columnOf<string | null>(db, sql, [agent, id])[0];
}
