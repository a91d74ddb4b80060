// A session's steps in order, and each step as text.

import type { DatabaseSync } from "node:sqlite";
import type { Outcome } from "../../agents/activity.ts";
import { isoTime, type Span } from "../../support/calendar.ts";
import { relativePath } from "../../support/format.ts";
import { rowsOf } from "../../support/store/database.ts";
import { GUARD_STEPS } from "../journal/guard_decisions.ts";
import { type Page, rowMatches } from "./filter.ts";
import { shortId } from "./sessions.ts";

/**
 * The steps of a timeline that come from other tables than `events`, by kind. Each query is given
 * a session's id, and selects `at`, `text`, and optionally `details`, a JSON object.
 */
const OTHER_STEPS = {
  guard: GUARD_STEPS,
} satisfies Record<string, string>;

/** A ping, as a session met it. */
interface PingStep {
  id: string;
  from: string;
  type: string;
  /** What became of it at this step: `shown`, `acked`, `responded` or `handled`. */
  state: string;
  /** Why it went to this session, where that fitted what it is about. */
  why?: string;
}

/** One row of a timeline. A `subagent` row is followed by that subagent's steps, a level deeper. */
export interface Step {
  /** The event's id. Null for a step that is not in `events`, such as a `subagent` or a `ping`. */
  id: number | null;
  /** For a `subagent`, its own. */
  session_id: string;
  depth: number;
  at: string;
  kind:
    | "prompt"
    | "reply"
    | "tool"
    | "error"
    | "note"
    | "subagent"
    | "ping"
    | keyof typeof OTHER_STEPS;
  /** The message, a tool's input, a subagent's title, or a ping's payload or answer. */
  text: string | null;
  tool?: string | null;
  tool_name?: string | null;
  outcome?: Outcome | null;
  duration_ms?: number | null;
  files?: string[];
  output?: string | null;
  ping?: PingStep;
  /** What else is known of a step from another table. */
  details?: Record<string, unknown>;
}

/** A step from outside the journal, to be sorted in by its time. */
export type Extra = { at: number } & Pick<Step, "kind" | "text" | "ping" | "details">;

/** A negative `offset` counts from the end. */
export interface TimelineQuery extends Partial<Span>, Page {
  /** Moves the page to the one that holds this event, such as a search's hit. */
  around?: number;
  extras?: readonly Extra[];
}

export interface Timeline {
  steps: Step[];
  /** Where `steps` start among all `total`. */
  offset: number;
  total: number;
}

/** A step's place. Its text is read only if it falls on the page. */
type Slot =
  & { session_id: string; depth: number; at: number }
  & ({ id: number } | { id: null } & Omit<Extra, "at">);

const MAX_DEPTH = 20;

function otherSteps(db: DatabaseSync, id: string): Extra[] {
  return Object.entries<string>(OTHER_STEPS).flatMap(([kind, sql]) =>
    rowsOf<{ at: number; text: string | null; details?: string }>(db, sql, [id]).map(
      ({ at, text, details }) => ({
        at,
        kind: kind as Step["kind"],
        text,
        details: details ? JSON.parse(details) : undefined,
      }),
    )
  );
}

function outline(db: DatabaseSync, id: string, query: TimelineQuery, path: string[] = []): Slot[] {
  const { since = -Infinity, until = Infinity } = query;
  const depth = path.length;
  const { sql, values } = rowMatches({ since: query.since, until: query.until });
  const events = rowsOf<{ id: number; at: number }>(
    db,
    `SELECT id, at FROM events WHERE session_id = ? AND ${sql} ORDER BY at, id`,
    [id, ...values],
  );
  const children = rowsOf<{ session_id: string; at: number; text: string | null }>(
    db,
    `SELECT id AS session_id, started_at AS at, title AS text FROM sessions
     WHERE parent_id = ?1 AND id <> ?1 AND last_at >= ?2 AND started_at < ?3`,
    [id, since, until],
  ).filter(({ session_id }) => depth < MAX_DEPTH && !path.includes(session_id));
  const extras = [...otherSteps(db, id), ...depth === 0 && query.extras || []].filter(({ at }) =>
    at >= since && at < until
  );

  const blocks: Slot[][] = [
    ...events.map((event) => [{ ...event, session_id: id, depth }]),
    ...extras.map((extra) => [{ ...extra, id: null, session_id: id, depth }]),
    ...children.map((child): Slot[] => [
      { ...child, id: null, kind: "subagent", depth },
      ...outline(db, child.session_id, query, [...path, id]),
    ]),
  ];
  return blocks.sort((a, b) => a[0].at - b[0].at).flat();
}

function fill(db: DatabaseSync, slot: Slot): Step[] {
  const { id, session_id, depth } = slot;
  const place = { id, session_id, depth, at: isoTime(slot.at) };
  if (slot.id === null) {
    const { kind, text, ping, details } = slot;
    return [{ ...place, kind, text, ping, details }];
  }
  return rowsOf<Omit<Step, "files"> & { files: string | null }>(
    db,
    "SELECT kind, text, tool, tool_name, outcome, duration_ms, files, output FROM events WHERE id = ?",
    [id],
  ).map((row) =>
    row.kind === "tool"
      ? { ...place, ...row, files: JSON.parse(row.files ?? "[]") }
      : { ...place, kind: row.kind, text: row.text }
  );
}

function pageStart(slots: Slot[], { offset = 0, limit, around }: TimelineQuery): number {
  const index = around === undefined ? -1 : slots.findIndex(({ id }) => id === around);
  if (index >= 0) return limit ? index - index % limit : 0;
  return offset < 0 ? Math.max(0, slots.length + offset) : offset;
}

/** What a session did, in order, with each subagent's steps where it started. */
export function timelineOf(db: DatabaseSync, id: string, query: TimelineQuery = {}): Timeline {
  const slots = outline(db, id, query);
  const offset = pageStart(slots, query);
  const page = slots.slice(offset, offset + (query.limit ?? Infinity));
  return { steps: page.flatMap((slot) => fill(db, slot)), offset, total: slots.length };
}

/** What a step says, for a person to read. Files are named as seen from `cwd`. */
export function stepText(db: DatabaseSync, step: Step, cwd: string | null): string {
  const { kind, text, ping, tool, tool_name, files = [] } = step;
  if (ping) {
    const what = ping.state === "shown"
      ? `from ${ping.from} (${[ping.type, ping.why].filter(Boolean).join("; ")})`
      : ping.state;
    return `${ping.id} ${what}${text ? `: ${text}` : ""}`;
  }
  if (kind === "subagent") return `${shortId(db, step.session_id)} ${text ?? ""}`;
  if (kind !== "tool") return text ?? "";
  const isOnFiles = files.length > 0 && (text === null || /^(read|write|edit)$/.test(tool ?? ""));
  const input = isOnFiles ? files.map((path) => relativePath(cwd, path)).join(", ") : text;
  const needsName = tool === "mcp" || tool === "other" || !input;
  return [needsName && tool_name, input].filter(Boolean).join(" ");
}
