import type { DatabaseSync } from "node:sqlite";
import type { Outcome } from "../../agents/activity.ts";
import {
  ITEM_MARKS,
  type ItemStatus,
  type PlanKind,
  proposedPlan,
} from "../../agents/activity_tools.ts";
import { isoTime } from "../../support/calendar.ts";
import { rowsOf } from "../../support/store/database.ts";
import { WITH_FAMILY } from "./family.ts";
import { allOf, type Filter, type Page, sessionMatches, where } from "./filter.ts";
import { parseSearch, termsTest } from "./search.ts";

interface PlanItem {
  text: string;
  status: ItemStatus;
}

/** A plan in prose, or a to-do list as it last stood. */
export interface Plan {
  /** The event that last changed it: see a timeline's `around`. */
  id: number;
  session_id: string;
  agent: string;
  project: string | null;
  at: string;
  kind: "plan" | "todo";
  /** A plan's first line. For a list, or a plan headed just "Plan", the title of its session. */
  title: string;
  text: string;
  /** Empty for a plan. */
  items: PlanItem[];
  /** Whether the user let a plan go ahead. Null where the log does not tell. */
  approved: boolean | null;
}

interface PlanQuery extends Filter, Page {
  /** Words that it must hold, as for `search`. */
  text?: string;
  /** A session's id. Its subagents' count too. */
  session?: string;
}

interface Row extends Pick<Plan, "id" | "session_id" | "agent" | "project" | "text"> {
  at: number;
  plan_kind: PlanKind;
  title: string | null;
  outcome: Outcome | null;
  output: string | null;
}

const STATUSES = new Map(
  Object.entries(ITEM_MARKS).map(([status, mark]) => [mark as string, status as ItemStatus]),
);
const MAX_TITLE = 100;

function planAt(
  { id, session_id, agent, project, at, title }: Row,
  rest: Pick<Plan, "kind" | "text"> & Partial<Plan>,
): Plan {
  const place = { id, session_id, agent, project, at: isoTime(at) };
  return { ...place, title: title ?? "", items: [], approved: null, ...rest };
}

function prosePlan(row: Row): Plan {
  const text = proposedPlan(row.text) ?? row.text.trim();
  const heading = text.split("\n", 1)[0].replace(/^#+\s*/, "").slice(0, MAX_TITLE).toWellFormed();
  const title = /^plan:?$/i.test(heading.trim()) && row.title || heading;
  const approved = row.outcome === "ok" || (row.outcome === "denied" ? false : null);
  return planAt(row, { kind: "plan", title, text, approved });
}

function todoList(row: Row, items: PlanItem[]): Plan {
  const text = items.map(({ status, text }) => `[${ITEM_MARKS[status]}] ${text}`).join("\n");
  return planAt(row, { kind: "todo", text, items });
}

function itemsIn(list: string): PlanItem[] {
  return Array.from(
    list.matchAll(/^\[(.)\] (.+)/gm),
    ([, mark, text]) => ({ text, status: STATUSES.get(mark) ?? "pending" }),
  );
}

/** Agents write a list again at each step. One that has no item of the last is a new list. */
function wholeLists(rows: Row[]): Plan[] {
  const lists: Plan[] = [];
  for (const row of rows) {
    const items = itemsIn(row.text);
    const texts = new Set(items.map(({ text }) => text));
    if (lists.at(-1)?.items.some(({ text }) => texts.has(text))) lists.pop();
    lists.push(todoList(row, items));
  }
  return lists;
}

/** Claude Code adds one item at a time, and changes it by the number that it was given. */
function listOfItems(rows: Row[]): Plan[] {
  const items = new Map<string, PlanItem>();
  for (const { text: line, output } of rows) {
    const [, mark, number, text] = /^(?:\[(.)\] )?(?:#(\S+) ?)?(.*)/.exec(line)!;
    const item = number === undefined ? { text, status: "pending" as const } : items.get(number);
    if (!item) continue;
    const key = number ?? /#(\d+)/.exec(output ?? "")?.[1] ?? String(items.size + 1);
    items.set(key, { text: text || item.text, status: STATUSES.get(mark) ?? item.status });
  }
  return items.size > 0 ? [todoList(rows.at(-1)!, [...items.values()])] : [];
}

function plansOf(db: DatabaseSync, session: string): Plan[] {
  const rows = rowsOf<Row>(
    db,
    `SELECT events.id, session_id, agent, project, title, at, plan_kind, text, outcome, output
     FROM events INDEXED BY planning_events JOIN sessions ON sessions.id = session_id
     WHERE session_id = ? AND plan_kind IS NOT NULL AND text IS NOT NULL
       AND (plan_kind = 'plan' OR coalesce(outcome, 'ok') = 'ok')
     ORDER BY at, events.id`,
    [session],
  );
  const { plan = [], list = [], item = [] } = Object.groupBy(rows, ({ plan_kind }) => plan_kind);
  return [...plan.map(prosePlan), ...wholeLists(list), ...listOfItems(item)];
}

/** The plans and to-do lists that agents wrote, the latest first. */
export function listPlans(db: DatabaseSync, query: PlanQuery = {}): Plan[] {
  const { since = -Infinity, until = Infinity, limit = Infinity, offset = 0, session } = query;
  const { sql, values } = allOf(
    sessionMatches(query),
    session !== undefined &&
      where(`sessions.id IN (${WITH_FAMILY} SELECT id FROM family)`, session),
  );
  const sessions = rowsOf<{ id: string; latest: number }>(
    db,
    `SELECT session_id AS id, max(at) AS latest
     FROM events INDEXED BY planning_events JOIN sessions ON sessions.id = session_id
     WHERE plan_kind IS NOT NULL AND ${sql} GROUP BY session_id ORDER BY latest DESC`,
    values,
  );
  const holdsTerms = termsTest(parseSearch(query.text ?? ""));
  const found: Plan[] = [];
  const latestFirst = (a: Plan, b: Plan): number =>
    Date.parse(b.at) - Date.parse(a.at) || b.id - a.id;
  for (const { id, latest } of sessions) {
    // The sessions that are left have nothing as new as a full page.
    if (
      found.length >= offset + limit &&
      Date.parse(found.sort(latestFirst)[offset + limit - 1].at) > latest
    ) break;
    for (const plan of plansOf(db, id)) {
      const at = Date.parse(plan.at);
      if (at >= since && at < until && holdsTerms(`${plan.title}\n${plan.text}`)) found.push(plan);
    }
  }
  return found.sort(latestFirst).slice(offset, offset + limit);
}

/** `2 of 5 done`, or how a plan was received. */
export function planState({ kind, items, approved }: Plan): string {
  if (kind === "plan") {
    return approved === null ? "plan" : approved ? "approved plan" : "rejected plan";
  }
  const count = (wanted: ItemStatus): number =>
    items.filter(({ status }) => status === wanted).length;
  return `${count("completed")} of ${items.length - count("cancelled")} done`;
}
