// A session's status counts its subagents: it awaits input while any of them does, since its user
// must answer, and it is working after its own turn for as long as one of them runs on.

import type { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../../support/store/database.ts";
import type { SessionRow } from "./sessions.ts";

type Shown = Pick<SessionRow, "status" | "current_tool">;

const MAX_DEPTH = 20;

/** Puts back what the session itself is doing, in a row as it was stored. */
export function withOwnStatus(row: SessionRow): SessionRow {
  if (row.own_status === null) return row;
  const own = { status: row.own_status, current_tool: row.own_tool };
  return Object.assign(row, own, { own_status: null, own_tool: null });
}

function listedAsRunning(row: SessionRow): string[] {
  return JSON.parse(row.background ?? "[]");
}

/** A log may never say that a subagent has ended, so `working` alone proves little. */
function runsOn(child: SessionRow, parent: SessionRow): boolean {
  if (child.started_at <= parent.status_at && child.last_at > parent.status_at) return true;
  return parent.background === null && (child.hooked_at !== null || child.current_tool !== null);
}

/** Undefined where the subagents change nothing. */
function statusFromSubagents(db: DatabaseSync, row: SessionRow): Shown | undefined {
  if (row.status === "ended" || row.status === "awaiting_input") return undefined;
  const busy = rowsOf<SessionRow>(
    db,
    `SELECT * FROM sessions INDEXED BY sessions_by_parent
     WHERE parent_id = ?1 AND id <> ?1 AND (status = 'awaiting_input'
       OR ?2 AND status = 'working' AND coalesce(hooked_at, seniority) IS NOT NULL)
     ORDER BY status_since`,
    [row.id, Number(row.status === "idle")],
  );
  const asking = busy.find(({ status }) => status === "awaiting_input");
  if (asking) return { status: "awaiting_input", current_tool: asking.current_tool };
  if (row.status !== "idle") return undefined;
  const hasEnded = (id: string): boolean =>
    rowsOf(db, "SELECT 1 FROM sessions WHERE id = ? AND end_reason = 'exited'", [id]).length > 0;
  const isWorking = busy.some((child) => runsOn(child, row)) ||
    !listedAsRunning(row).every(hasEnded);
  return isWorking ? { status: "working", current_tool: "agent" } : undefined;
}

/** The row to store for one that holds the session's own status. `at` is the time of the news. */
export function withSubagents(db: DatabaseSync, row: SessionRow, at: number): SessionRow {
  const shown = statusFromSubagents(db, row);
  const [before] = rowsOf<Pick<SessionRow, "status" | "status_since" | "own_status">>(
    db,
    "SELECT status, status_since, own_status FROM sessions WHERE id = ?",
    [row.id],
  );
  if (!shown && !before?.own_status) return row;
  // Rules tell one wait from the next by this time, so it must hold for as long as the status does.
  const isSame = before?.status === (shown ?? row).status;
  const own = shown && { own_status: row.status, own_tool: row.current_tool };
  const status_since = isSame ? before.status_since : Math.max(at, row.status_since);
  return { ...row, ...shown, ...own, status_since };
}

export function hasAskingSubagent(db: DatabaseSync, { id }: SessionRow): boolean {
  const sql = "SELECT 1 FROM sessions WHERE parent_id = ? AND status = 'awaiting_input' LIMIT 1";
  return rowsOf(db, sql, [id]).length > 0;
}

/** Call it when a subagent's row has changed. */
export function updateParents(db: DatabaseSync, parentId: string | null, at: number): void {
  for (let depth = 0; parentId !== null && depth < MAX_DEPTH; depth++) {
    const sql = "SELECT * FROM sessions WHERE id = ? AND status <> 'ended'";
    const [stored] = rowsOf<SessionRow>(db, sql, [parentId]);
    if (!stored) return;
    const row = withSubagents(db, withOwnStatus({ ...stored }), at);
    if (row.status === stored.status && row.current_tool === stored.current_tool) return;
    rowsOf(
      db,
      `UPDATE sessions SET (status, status_since, current_tool, own_status, own_tool) = (?, ?, ?, ?, ?)
       WHERE id = ?`,
      [row.status, row.status_since, row.current_tool, row.own_status, row.own_tool, row.id],
    );
    parentId = row.parent_id;
  }
}

/**
 * Ends the subagents whose end no hook will tell, but for those that run in the background.
 * One that is still there comes back with its next event.
 */
export function endSubagents(
  db: DatabaseSync,
  parent: SessionRow,
  at: number,
  which: "all" | "awaiting_input",
): void {
  rowsOf(
    db,
    `UPDATE sessions SET status = 'ended', end_reason = 'exited', status_since = ?2,
       current_tool = NULL, own_status = NULL, own_tool = NULL, approvals = NULL
     WHERE parent_id = ?1 AND id <> ?1 AND status <> 'ended' AND last_at <= ?2
       AND ?3 IN ('all', status) AND id NOT IN (SELECT value FROM json_each(?4))`,
    [parent.id, at, which, parent.background ?? "[]"],
  );
}
