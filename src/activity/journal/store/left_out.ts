// The sessions that stay out of the journal. Telemetry and proxies seldom name a session's folder,
// so one that any observer has shown to be excluded is remembered, and what the others had told of
// it is deleted. One that was pruned stays out too, though its logs are read again.

import type { DatabaseSync } from "node:sqlite";
import { fingerprint } from "../../../support/hash.ts";
import { columnOf, rowsOf } from "../../../support/store/database.ts";
import type { Condition } from "../../reports/filter.ts";
import { journalIdOf, ownIdOf, readMeta, writeMeta } from "../database.ts";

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

/** Deletes sessions that should not have been stored. Unlike pruned ones, they may come back. */
export function removeSessions(db: DatabaseSync, ids: Iterable<string>): void {
  for (const id of ids) {
    for (const table of ["events", "usage", "observed_ids", "secret_marks"]) {
      rowsOf(db, `DELETE FROM ${table} WHERE session_id = ?`, [id]);
    }
    rowsOf(db, "DELETE FROM sessions WHERE id = ?", [id]);
  }
}

/** 52 bits, which a number holds exactly. */
function hashOf(key: string): number {
  return parseInt(fingerprint(key).slice(0, 13), 16);
}

/** Notes the sessions whose ids the query gives, before they are deleted. */
export function rememberPruned(db: DatabaseSync, { sql, values }: Condition): void {
  const addSession = db.prepare("REPLACE INTO pruned_sessions VALUES (?, ?, ?)");
  const addKey = db.prepare("INSERT OR IGNORE INTO pruned_keys VALUES (?)");
  const sessions = rowsOf<{ id: string; agent: string; last_at: number }>(
    db,
    `SELECT id, agent, last_at FROM sessions WHERE id IN (${sql})`,
    values,
  );
  for (const session of sessions) {
    addSession.run(ownIdOf(session), session.agent, session.last_at);
    const keys = columnOf<string>(
      db,
      `SELECT log_key FROM events WHERE session_id = ?1 AND log_key IS NOT NULL
       UNION ALL SELECT log_key FROM usage WHERE session_id = ?1`,
      [session.id],
    );
    for (const key of keys) addKey.run(hashOf(key));
  }
}

/** Keeps out all that is older, whether or not it has been read yet. */
export function rememberPrunedBefore(db: DatabaseSync, time: number): void {
  writeMeta(db, "pruned_before", Math.max(time, Number(readMeta(db, "pruned_before") ?? 0)));
}

/** Tells what was pruned. It holds for one transaction. */
export class PrunedRows {
  readonly #before: number;
  readonly #hasAny: boolean;

  constructor(private readonly db: DatabaseSync) {
    this.#before = Number(
      columnOf(db, "SELECT value FROM meta WHERE key = 'pruned_before'")[0] ?? 0,
    );
    this.#hasAny = columnOf(db, "SELECT 1 FROM pruned_sessions LIMIT 1").length > 0;
  }

  get isEmpty(): boolean {
    return !this.#hasAny && this.#before === 0;
  }

  /** The last activity of a session, or its parent, when it was pruned. By the agent's own ids. */
  until(
    agent: string,
    { id, parentId = id }: { id: string; parentId?: string },
  ): number | undefined {
    if (!this.#hasAny) return undefined;
    return columnOf<number | null>(
      this.db,
      "SELECT max(until) FROM pruned_sessions WHERE id IN (?, ?) AND agent IN (?, '')",
      [id, parentId, agent],
    )[0] ?? undefined;
  }

  /** Whether what happened then is gone, of a session that was pruned `until` some time or never. */
  covers(at: number, until = 0): boolean {
    return at < this.#before || at <= until;
  }

  /** Whether a pruned session has a row again. */
  isResumed(agent: string, id: string): boolean {
    const stored = journalIdOf(this.db, agent, id);
    return columnOf(this.db, "SELECT 1 FROM sessions WHERE id = ?", [stored]).length > 0;
  }

  hasKey(key: string): boolean {
    return this.#hasAny &&
      columnOf(this.db, "SELECT 1 FROM pruned_keys WHERE hash = ?", [hashOf(key)]).length > 0;
  }
}
