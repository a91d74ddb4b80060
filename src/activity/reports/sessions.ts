import type { DatabaseSync } from "node:sqlite";
import type { Status } from "../../agents/activity.ts";
import { isoTime, localTimeNear } from "../../support/calendar.ts";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import { noSuchSession, sessionMeant } from "../session_reference.ts";
import { IS_ROOT, WITH_FAMILY } from "./family.ts";
import { allOf, type Condition, type Filter, type Page, sessionMatches, where } from "./filter.ts";
import { type Spend, SPEND_COLUMNS } from "./spend.ts";

/** Those that need a person come first. */
export const STATUSES: readonly Status[] = [
  "awaiting_input",
  "error",
  "working",
  "starting",
  "idle",
  "ended",
];

/** A session that has just ended stays among the live ones this long, so that its end is seen. */
const LINGER_MS = 5 * 60_000;

/** That a silent session has ended is a guess, and nobody knows when. */
const IS_KNOWN = "(status <> 'ended' OR end_reason IS NOT 'silent')";

/** Times are ISO 8601, in UTC. Tool calls, errors and spend include those of its subagents. */
export interface Session extends Spend {
  id: string;
  agent: string;
  cwd: string | null;
  status: Status;
  status_since: string;
  status_seconds: number;
  current_tool: string | null;
  end_reason: "exited" | "killed" | "silent" | null;
  /** Why it is in the state `error`, where that is known. */
  error_cause: "rate_limit" | null;
  /** When that limit resets, if its client has said. */
  resets_at: string | null;
  project: string | null;
  branch: string | null;
  model: string | null;
  /** The agent's own title for it, or else the start of its first prompt. */
  title: string | null;
  parent_id: string | null;
  /** Whose inbox its hooks read. */
  identity: string | null;
  started_at: string;
  last_at: string;
  prompts: number;
  tool_calls: number;
  errors: number;
  subagents: number;
  /** The agent has yet to log all its tokens. */
  usage_incomplete: boolean;
}

interface SessionFilter extends Filter {
  status?: Status;
  /** Lists subagents too, each as a session of its own. */
  subagents?: boolean;
  usageIncomplete?: boolean;
}

type Stored = "status_since" | "started_at" | "last_at" | "usage_incomplete";
type Row = Omit<Session, Stored | "resets_at"> & Record<Stored, number> & {
  resets_at: number | null;
};

const ONE_SESSION = `${WITH_FAMILY}
  SELECT id, agent, cwd, status, status_since, 0 AS status_seconds, current_tool, end_reason,
    iif(status = 'error', error_cause, NULL) AS error_cause,
    iif(status = 'error', resets_at, NULL) AS resets_at,
    project, branch, model, title, parent_id, identity, started_at, last_at,
    work.*, (SELECT count(*) - 1 FROM family) AS subagents, spend.*, usage_incomplete
  FROM sessions, (
    SELECT count(*) FILTER (WHERE kind = 'prompt' AND session_id = ?1) AS prompts,
      count(*) FILTER (WHERE kind = 'tool') AS tool_calls,
      count(*) FILTER (WHERE kind = 'error' OR outcome = 'error') AS errors
    FROM events WHERE session_id IN family
  ) AS work, (SELECT ${SPEND_COLUMNS} FROM usage WHERE session_id IN family) AS spend
  WHERE id = ?1`;

/** The session with exactly this id. */
export function getSession(db: DatabaseSync, id: string): Session | undefined {
  const [row] = rowsOf<Row>(db, ONE_SESSION, [id]);
  return row && {
    ...row,
    status_since: isoTime(row.status_since),
    status_seconds: Math.max(0, Math.floor((Date.now() - row.status_since) / 1000)),
    resets_at: row.resets_at === null ? null : isoTime(row.resets_at),
    started_at: isoTime(row.started_at),
    last_at: isoTime(row.last_at),
    usage_incomplete: row.usage_incomplete === 1,
  };
}

/** `rate limit, resets 15:00`. Undefined for a session that has not stopped at one. */
export function limitText({ error_cause, resets_at }: Session): string | undefined {
  if (!error_cause) return undefined;
  if (!resets_at) return "rate limit, reset unknown";
  const time = Date.parse(resets_at);
  return `rate limit, ${time > Date.now() ? "resets" : "has reset at"} ${localTimeNear(time)}`;
}

function conditionOf(filter: SessionFilter): Condition {
  return allOf(
    sessionMatches(filter),
    filter.agent === undefined && where("came_by IS NOT 'person'"),
    filter.status && where("status = ?", filter.status),
    filter.usageIncomplete && where("usage_incomplete"),
    !filter.subagents && where(`parent_id IS NULL OR ${IS_ROOT}`),
  );
}

function select(db: DatabaseSync, { sql, values }: Condition, page: Page = {}): Session[] {
  return columnOf<string>(
    db,
    `SELECT id FROM sessions WHERE ${sql} ORDER BY last_at DESC, id DESC LIMIT ? OFFSET ?`,
    [...values, page.limit ?? -1, page.offset ?? 0],
  ).flatMap((id) => getSession(db, id) ?? []);
}

/** The latest first. */
export function listSessions(db: DatabaseSync, query: SessionFilter & Page = {}): Session[] {
  return select(db, conditionOf(query), query);
}

export function countSessions(db: DatabaseSync, filter: SessionFilter = {}): number {
  const { sql, values } = conditionOf(filter);
  return columnOf<number>(db, `SELECT count(*) FROM sessions WHERE ${sql}`, values)[0];
}

/** The sessions that run, or have just ended. Whoever has waited longest for a person is first. */
export function liveSessions(db: DatabaseSync, filter: Filter = {}): Session[] {
  const isLive = where(
    `status <> 'ended' OR (status_since > ? AND ${IS_KNOWN})`,
    Date.now() - LINGER_MS,
  );
  return select(db, allOf(isLive, conditionOf(filter))).sort((a, b) =>
    STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) || b.status_seconds - a.status_seconds
  );
}

/** The sessions, subagents aside, that entered this state at `from` or later and are still in it. */
export function sessionsInState(
  db: DatabaseSync,
  status: string,
  from: number,
): { id: string; since: number }[] {
  return rowsOf(
    db,
    `SELECT id, status_since AS since FROM sessions
     WHERE status = ? AND status_since >= ? AND parent_id IS NULL AND ${IS_KNOWN}
     ORDER BY since`,
    [status, from],
  );
}

function idsStartingWith(db: DatabaseSync, start: string): string[] {
  const sql = "SELECT id FROM sessions WHERE id >= ? AND id < ? ORDER BY id LIMIT 5";
  return start === "" ? [] : columnOf(db, sql, [start, `${start}\u{10ffff}`]);
}

/** A few of the sessions that a typed id may mean. */
export function sessionsStartingWith(
  db: DatabaseSync,
  reference: string,
): Pick<Session, "id" | "agent" | "identity">[] {
  const [, agent = "", rest = ""] = /^([^:]+):(.+)$/.exec(reference) ?? [];
  const sql = `SELECT id, agent, identity FROM sessions
    WHERE (id >= ?1 AND id < ?2) OR (id >= ?3 AND id < ?4 AND agent = ?5) ORDER BY id LIMIT 5`;
  const range = (start: string): string[] => [start, start && `${start}\u{10ffff}`];
  return rowsOf(db, sql, [...range(reference), ...range(rest), agent]);
}

/** The session with this id or start of an id. `last` is the latest that passes the filter. */
export function findSession(db: DatabaseSync, reference: string, filter: Filter = {}): Session {
  const shared = reference && filter.agent
    ? idsStartingWith(db, `${filter.agent}:${reference}`)
    : [];
  if (shared.length === 1) return getSession(db, shared[0])!;
  const id = reference === "last"
    ? listSessions(db, { ...filter, limit: 1 })[0]?.id
    : sessionMeant(reference, sessionsStartingWith(db, reference))?.id;
  const found = id && getSession(db, id);
  if (found) return found;
  throw noSuchSession(reference);
}

/** The shortest start of an id, from 8 characters on, that `findSession` can tell from others. */
export function shortId(db: DatabaseSync, id: string): string {
  for (let length = 8; length < id.length; length++) {
    const start = id.slice(0, length);
    if (!start.endsWith("-") && idsStartingWith(db, start).length <= 1) return start;
  }
  return id;
}

/** What there is to filter by: the names of agents or projects, the latest used first. */
export function namesInUse(db: DatabaseSync, column: "agent" | "project"): string[] {
  return columnOf(
    db,
    `SELECT ${column} FROM sessions WHERE ${column} IS NOT NULL
     GROUP BY 1 ORDER BY max(last_at) DESC`,
  );
}
