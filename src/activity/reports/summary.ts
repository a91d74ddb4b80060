// What the agents did in a period, and its figures as words for a terminal or a file.

import type { DatabaseSync } from "node:sqlite";
import { isoTime, type Span, spanBefore } from "../../support/calendar.ts";
import {
  counted,
  formatCost,
  formatCount,
  formatDuration,
  formatTokens,
  relativePath,
} from "../../support/format.ts";
import { rowsOf } from "../../support/store/database.ts";
import { costs } from "./costs.ts";
import { rootFinder } from "./family.ts";
import { type Filter, rowMatches } from "./filter.ts";
import { type OwnWork, ownWork } from "./own_work.ts";
import { type Spend, sumSpend } from "./spend.ts";

/** A longer silence is a break, and not active time. */
const MAX_GAP_MS = 5 * 60_000;

export interface Work extends Spend {
  /** Summed over sessions, so it can pass the length of the period. */
  active_seconds: number;
  prompts: number;
  tool_calls: number;
  errors: number;
}

interface About {
  id: string;
  agent: string;
  project: string | null;
  cwd: string | null;
  branch: string | null;
  title: string | null;
}

/** What a session and its subagents did within the period. */
type SessionWork = About & Work & { files_changed: string[] };

export interface ProjectWork extends Work {
  project: string;
  /** In the order in which they began. */
  sessions: SessionWork[];
}

export interface Period {
  since: string;
  until: string;
  totals: Work & { sessions: number; files_changed: number };
}

export interface Summary extends Period {
  /** The busiest first. */
  projects: ProjectWork[];
  /** The person's own commands and commits, which count in no total. */
  you?: OwnWork;
  /** The period before. */
  previous?: Period;
}

type Tally = Pick<Work, "prompts" | "tool_calls" | "errors"> & {
  session_id: string;
  /** A JSON array. */
  times: string;
};

function total<Key extends string>(parts: Record<Key, number>[], key: Key): number {
  return parts.reduce((sum, part) => sum + part[key], 0);
}

function activeSeconds(tallies: Tally[]): number {
  const times = new Float64Array(tallies.flatMap(({ times }) => JSON.parse(times))).sort();
  const gaps = times.slice(1).map((time, i) => time - times[i]).filter((gap) => gap <= MAX_GAP_MS);
  return Math.round(gaps.reduce((sum, gap) => sum + gap, 0) / 1000);
}

function sessionWork(db: DatabaseSync, filter: Filter): SessionWork[] {
  const { sql, values } = rowMatches(filter);
  const rootOf = rootFinder(db);
  const byRoot = <Row extends { session_id: string }>(query: string): Map<string, Row[]> =>
    Map.groupBy(rowsOf<Row>(db, query, values), ({ session_id }) => rootOf(session_id));

  const tallies = byRoot<Tally>(`
    SELECT session_id, json_group_array(at) AS times, total(kind = 'prompt') AS prompts,
      total(kind = 'tool') AS tool_calls, total(kind = 'error' OR outcome = 'error') AS errors
    FROM events WHERE ${sql} GROUP BY session_id ORDER BY min(at)`);
  const changes = byRoot<{ session_id: string; path: string }>(`
    SELECT session_id, path FROM files_touched
    WHERE ${sql} AND tool IN ('write', 'edit') AND coalesce(outcome, 'ok') = 'ok'
    GROUP BY session_id, path ORDER BY count(*) DESC, path`);
  const spend = Map.groupBy(costs(db, { ...filter, by: "session" }).rows, ({ key }) => key);

  const about = `SELECT id, agent, project, cwd, branch, title FROM sessions
    WHERE id = ? AND came_by IS NOT 'person'`;
  const ids = new Set([...tallies.keys(), ...spend.keys()]);
  return [...ids].flatMap((id) => rowsOf<About>(db, about, [id])).map((session) => {
    const family = tallies.get(session.id) ?? [];
    return {
      ...session,
      active_seconds: activeSeconds(family),
      prompts: total(family.filter(({ session_id }) => session_id === session.id), "prompts"),
      tool_calls: total(family, "tool_calls"),
      errors: total(family, "errors"),
      ...sumSpend(spend.get(session.id) ?? []),
      files_changed: [...new Set(changes.get(session.id)?.map(({ path }) => path))],
    };
  });
}

function sumWork(parts: Work[]): Work {
  return {
    active_seconds: total(parts, "active_seconds"),
    prompts: total(parts, "prompts"),
    tool_calls: total(parts, "tool_calls"),
    errors: total(parts, "errors"),
    ...sumSpend(parts),
  };
}

function periodOf({ since, until }: Span, sessions: SessionWork[]): Period {
  const files = new Set(sessions.flatMap(({ files_changed }) => files_changed));
  return {
    since: isoTime(since),
    until: isoTime(until),
    totals: { sessions: sessions.length, files_changed: files.size, ...sumWork(sessions) },
  };
}

/** What was done between two times, project by project. `compare` adds the period before. */
export function summarize(db: DatabaseSync, filter: Filter & Span, compare = false): Summary {
  const sessions = sessionWork(db, filter);
  const projects = [...Map.groupBy(sessions, ({ project }) => project ?? "unknown")]
    .map(([project, sessions]) => ({ project, ...sumWork(sessions), sessions }))
    .sort((a, b) => b.active_seconds - a.active_seconds);
  const you = ownWork(db, filter);
  const summary = { ...periodOf(filter, sessions), projects, ...you && { you } };
  if (!compare) return summary;
  const before = spanBefore(filter);
  return { ...summary, previous: periodOf(before, sessionWork(db, { ...filter, ...before })) };
}

type Totals = Period["totals"];
type Measure = [name: string, key: keyof Totals, format: (value: number, totals: Totals) => string];

const MEASURES: Measure[] = [
  ["Sessions", "sessions", formatCount],
  ["Active time", "active_seconds", formatDuration],
  ["Prompts", "prompts", formatCount],
  ["Tool calls", "tool_calls", formatCount],
  ["Errors", "errors", formatCount],
  ["Files changed", "files_changed", formatCount],
  ["Tokens", "total_tokens", formatTokens],
  ["Cost", "cost_usd", (_, totals) => formatCost(totals)],
];

function change(now: number | null, before: number | null): string {
  if (!before || now === null) return "-";
  const percent = Math.round(100 * (now - before) / before);
  return `${percent > 0 ? "+" : ""}${formatCount(percent)}%`;
}

/** The name and the figure of each measure; with `previous`, also its figure and the change. */
export function figuresOf({ totals }: Period, previous?: Period): string[][] {
  return MEASURES.map(([name, key, format]) => [
    name,
    format(totals[key] ?? 0, totals),
    ...previous
      ? [
        format(previous.totals[key] ?? 0, previous.totals),
        change(totals[key], previous.totals[key]),
      ]
      : [],
  ]);
}

export function describeWork(sessions: number, work: Work, ...more: string[]): string {
  const active = `${formatDuration(work.active_seconds)} active`;
  const cost = work.total_tokens > 0 ? [formatCost(work)] : [];
  return [counted(sessions, "session"), active, ...more, ...cost].join(" · ");
}

export function changedFiles({ sessions }: ProjectWork): string[] {
  const paths = sessions.flatMap(({ cwd, files_changed }) =>
    files_changed.map((path) => relativePath(cwd, path))
  );
  return [...new Set(paths)];
}
