// The rows of `sessions`. A stored status counts the session's subagents: it awaits input while any
// of them does, since its user must answer, and it works after its own turn while one runs on.

import type { DatabaseSync, StatementSync } from "node:sqlite";
import type { Limit, Status, Tool } from "../../../agents/activity.ts";
import { basename } from "../../../support/paths.ts";
import { rowsOf } from "../../../support/store/database.ts";
import { journalIdOf, ownIdOf } from "../database.ts";
import { noteNewPlace } from "../name_projects.ts";
import { exclusionTest, type Privacy } from "../privacy.ts";
import type { SessionFacts } from "../scan/batch.ts";
import { projectAt } from "./project.ts";

/** A row of `sessions`. */
export type SessionRow = {
  id: string;
  agent: string;
  parent_id: string | null;
  identity: string | null;
  cwd: string | null;
  project: string | null;
  branch: string | null;
  model: string | null;
  title: string | null;
  started_at: number;
  last_at: number;
  status: Status;
  status_since: number;
  current_tool: Tool | null;
  end_reason: "exited" | "killed" | "silent" | null;
  usage_incomplete: number;
  status_at: number;
  hooked_at: number | null;
  pid: number | null;
  pid_started: string | null;
  seniority: string | null;
  remote: string | null;
  project_root: string | null;
  project_name: string | null;
  title_rank: number | null;
  seen_by: number | null;
  /** `person` is a day of the user's own commands or commits, and no agent's session. */
  came_by: "otlp" | "export" | "person" | null;
  is_stand_in: 1 | null;
  /** Null in a row from `SessionStore`, whose `status` and `current_tool` are the session's own. */
  own_status: Status | null;
  own_tool: Tool | null;
  approvals: string | null;
  background: string | null;
  error_cause: "rate_limit" | null;
  resets_at: number | null;
};

function blankRow(id: string, agent: string, at: number): SessionRow {
  return {
    id,
    agent,
    parent_id: null,
    identity: null,
    cwd: null,
    project: null,
    branch: null,
    model: null,
    title: null,
    started_at: at,
    last_at: at,
    status: "starting",
    status_since: at,
    current_tool: null,
    end_reason: null,
    usage_incomplete: 0,
    status_at: 0,
    hooked_at: null,
    pid: null,
    pid_started: null,
    seniority: null,
    remote: null,
    project_root: null,
    project_name: null,
    title_rank: null,
    seen_by: null,
    came_by: null,
    is_stand_in: null,
    own_status: null,
    own_tool: null,
    approvals: null,
    background: null,
    error_cause: null,
    resets_at: null,
  };
}

const COLUMNS = Object.keys(blankRow("", "claude", 0)) as (keyof SessionRow)[];

/** `status_since` stays as it is for as long as the status does. */
export function setStatus(row: SessionRow, status: Status, since: number, tool?: Tool): void {
  if (row.status !== status) row.status_since = Math.max(since, row.status_at);
  row.status = status;
  row.status_at = Math.max(since, row.status_at);
  row.current_tool = tool ?? null;
  row.end_reason = status === "ended" ? "exited" : null;
  if (status !== "awaiting_input") row.approvals = null;
  if (status === "ended" || status === "starting") row.background = null;
  if (status !== "error") row.error_cause = row.resets_at = null;
}

/** A hook and a log may both tell of one limit, and only one of them of its reset. */
export function setLimit(row: SessionRow, limit: Limit | undefined): void {
  if (!limit || row.status !== "error") return;
  const known = (row.resets_at ?? 0) > limit.at ? row.resets_at : null;
  row.error_cause = "rate_limit";
  row.resets_at = limit.resetsAt ?? known;
}

/** Whether the session's own hooks or log have been heard. */
export function isFirstHand(row: SessionRow): boolean {
  return row.hooked_at !== null || row.seniority !== null;
}

/** Call it before a hook or a log is applied: they overrule what others made of the status. */
export function yieldToFirstHand(row: SessionRow): void {
  if (row.seen_by === null || isFirstHand(row)) return;
  Object.assign(row, { status_at: 0, end_reason: null, is_stand_in: null });
}

/** By the project's name too, since a worktree may lie outside of the project's folder. */
export function rowExclusionTest(privacy: Privacy): (row: SessionRow) => boolean {
  const isExcluded = exclusionTest(privacy);
  return (row) => {
    // All that is left of a removed worktree is its remote.
    const remoteName = row.remote && !row.project_root ? basename(row.remote) : null;
    return [row.cwd, row.project_root, row.project_name, remoteName].some((it) =>
      isExcluded(it ?? undefined)
    );
  };
}

export class SessionStore {
  readonly #select: StatementSync;
  readonly #replace: StatementSync;
  /** The rows whose folder or remote is new. */
  readonly #moved = new WeakSet<SessionRow>();

  constructor(private readonly db: DatabaseSync) {
    this.#select = db.prepare("SELECT * FROM sessions WHERE id = ?");
    this.#replace = db.prepare(
      `REPLACE INTO sessions (${COLUMNS}) VALUES (${COLUMNS.map(() => "?")})`,
    );
  }

  get(id: string): SessionRow | undefined {
    const row = this.#select.get(id) as SessionRow | undefined;
    return row && withOwnStatus(row);
  }

  /** The session's row, new or not, with what hooks and logs both tell filled in. Not yet saved. */
  open(agent: string, facts: SessionFacts): SessionRow {
    const id = journalIdOf(this.db, agent, facts.id);
    const row = this.get(id) ?? blankRow(id, agent, facts.startedAt);
    if (facts.parentId) row.parent_id ??= journalIdOf(this.db, agent, facts.parentId);
    if (!row.cwd && facts.cwd) {
      row.cwd = facts.cwd;
      const { name, root = null, remote = null } = projectAt(facts.cwd);
      Object.assign(row, { project: name, project_name: name, project_root: root, remote });
      this.#moved.add(row);
    }
    if (!row.remote && facts.remote) {
      row.remote = facts.remote;
      this.#moved.add(row);
    }
    row.model ??= facts.model ?? null;
    row.started_at = Math.min(row.started_at, facts.startedAt);
    row.last_at = Math.max(row.last_at, facts.lastAt);
    return row;
  }

  /** Notes which subagents run on in the background, by the agent's own ids. */
  setBackground(row: SessionRow, ids: string[]): void {
    row.background = JSON.stringify(ids.map((id) => journalIdOf(this.db, row.agent, id)));
  }

  save(row: SessionRow): void {
    const stored = withSubagents(this.db, withOwnStatus(row), row.status_at);
    this.#replace.run(...COLUMNS.map((column) => stored[column]));
    updateParents(this.db, row.parent_id, row.status_at);
    if (this.#moved.has(row)) noteNewPlace(this.db);
    const ownId = ownIdOf(row);
    if (ownId === row.id) return;
    // Its subagents may have been stored before the other agent took the bare id.
    this.db.prepare("UPDATE sessions SET parent_id = ? WHERE parent_id = ? AND agent = ?")
      .run(row.id, ownId, row.agent);
  }
}

type Shown = Pick<SessionRow, "status" | "current_tool">;

const MAX_DEPTH = 20;

/** Puts back what the session itself is doing, in a row as it was stored. */
function withOwnStatus(row: SessionRow): SessionRow {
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
function withSubagents(db: DatabaseSync, row: SessionRow, at: number): SessionRow {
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
