import type { DatabaseSync } from "node:sqlite";
import { localDay, spanAround, type Unit } from "../../support/calendar.ts";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import { rootFinder } from "./family.ts";
import { allOf, type Condition, type Filter, rowMatches, where } from "./filter.ts";
import { dearestFirst, type Spend, SPEND_COLUMNS, sumSpend } from "./spend.ts";

export const GROUPINGS = [
  "day",
  "week",
  "month",
  "session",
  "model",
  "project",
  "branch",
  "agent",
] as const;
export type Grouping = typeof GROUPINGS[number];
type Dimension = Exclude<Grouping, Unit | "branch">;

export interface CostRow extends Spend {
  /** The first day (`2026-05-06`), the month (`2026-05`), or the name or id. */
  key: string;
  /** Of a branch: its project, and its repository as `host/owner/name` if that has a remote. */
  project?: string;
  repo?: string | null;
  models: string[];
  /** With `stack`: this row's share for each agent or model, the dearest first. */
  parts?: CostRow[];
}

interface CostQuery extends Filter {
  /** @default "day" */
  by?: Grouping;
  /** Splits each day, week or month further. */
  stack?: "agent" | "model";
}

export interface Costs {
  /** Times in order, with none for those without use. Anything else, the dearest first. */
  rows: CostRow[];
  totals: Spend;
  unpriced_models: string[];
}

/** One model's spend within one group. */
type Cell = Spend & { key: string; model: string };

const column = (name: string): string =>
  `(SELECT ${name} FROM sessions WHERE sessions.id = session_id)`;
const ofSession = (name: string): string => `coalesce(${column(name)}, 'unknown')`;

const KEYS: Record<Dimension, string> = {
  session: "session_id",
  model: "model",
  project: ofSession("project"),
  agent: ofSession("agent"),
};

/** Up to so many, a pass for each model is quicker than the sort behind `GROUP BY`. */
const FEW_MODELS = 6;

function cellsOfFewModels(db: DatabaseSync, { sql, values }: Condition): Cell[] | undefined {
  const names = `SELECT DISTINCT model FROM usage WHERE ${sql} LIMIT ${FEW_MODELS + 1}`;
  const models = columnOf<string>(db, names, values).sort();
  if (models.length > FEW_MODELS) return undefined;
  const sums = `SELECT model AS key, model, ${SPEND_COLUMNS} FROM usage WHERE model = ? AND ${sql}`;
  return models.flatMap((model) => rowsOf<Cell>(db, sums, [model, ...values]));
}

function cellsOf(db: DatabaseSync, by: Dimension, filter: Filter): Cell[] {
  const { sql, values } = rowMatches(filter);
  return by === "model" && cellsOfFewModels(db, { sql, values }) || rowsOf(
    db,
    `SELECT ${KEYS[by]} AS key, model, ${SPEND_COLUMNS} FROM usage WHERE ${sql} GROUP BY 1, 2`,
    values,
  );
}

function rowOf(key: string, cells: Cell[]): CostRow {
  const models = new Set(cells.toSorted(dearestFirst).map(({ model }) => model));
  return { key, ...sumSpend(cells), models: [...models] };
}

function rowsByKey(cells: Cell[]): CostRow[] {
  return [...Map.groupBy(cells, ({ key }) => key)].map((it) => rowOf(...it)).sort(dearestFirst);
}

/** Each calendar unit that has any use, with its cells. SQLite knows too little of time zones. */
function* cellsByTime(db: DatabaseSync, unit: Unit, query: CostQuery): Generator<[string, Cell[]]> {
  const { since = -Infinity, until = Infinity, stack = "model" } = query;
  const firstUse = "SELECT at FROM usage WHERE at >= ? AND at < ? ORDER BY at LIMIT 1";
  for (let from = since;;) {
    const [first] = columnOf<number>(db, firstUse, [from, until]);
    if (first === undefined) return;
    const span = spanAround(first, unit);
    const cells = cellsOf(db, stack, {
      ...query,
      since: first,
      until: Math.min(span.until, until),
    });
    const day = localDay(span.since);
    if (cells.length > 0) yield [unit === "month" ? day.slice(0, 7) : day, cells];
    from = span.until;
  }
}

function report(rows: CostRow[], cells: Cell[]): Costs {
  const unpriced = cells.filter(({ unpriced_tokens }) => unpriced_tokens > 0);
  return {
    rows,
    totals: { ...sumSpend(cells), ...cells.length === 0 && { cost_usd: 0 } },
    unpriced_models: [...new Set(unpriced.map(({ model }) => model))].sort(),
  };
}

type BranchCell = Cell & Required<Pick<CostRow, "project" | "repo">>;

/** Branches of one name stay apart unless they are of one repository, in whichever clone. */
function costsByBranch(db: DatabaseSync, filter: Filter, only?: string[]): Costs {
  const { sql, values } = allOf(
    rowMatches(filter),
    only && where("key IN (SELECT value FROM json_each(?))", JSON.stringify(only)),
  );
  const cells = rowsOf<BranchCell>(
    db,
    `SELECT coalesce(nullif(coalesce(branch, ${
      column("branch")
    }), 'HEAD'), 'unknown') AS key, model,
       ${ofSession("project")} AS project, ${column("remote")} AS repo, ${SPEND_COLUMNS}
     FROM usage WHERE ${sql} GROUP BY session_id, 1, 2`,
    values,
  );
  // A session whose work tree was gone when its log was read knows its project but no remote.
  const remotes = new Map(cells.filter(({ repo }) => repo).map((it) => [it.project, it.repo]));
  for (const cell of cells) cell.repo ??= remotes.get(cell.project) ?? null;
  const groups = Map.groupBy(cells, (it) => `${it.repo?.toLowerCase() ?? it.project}\n${it.key}`);
  const rows = Array.from(groups.values(), (group) => {
    const [{ key, project, repo }] = group.sort(dearestFirst);
    return { project, repo, ...rowOf(key, group) };
  });
  return report(rows.sort(dearestFirst), cells);
}

/** The rows of `costs` by branch for these names alone, in any repository. */
export function branchCosts(db: DatabaseSync, branches: string[]): CostRow[] {
  return branches.length > 0 ? costsByBranch(db, {}, branches).rows : [];
}

/** Tokens and dollars, in the user's time zone. Call `priceUsage` first. */
export function costs(db: DatabaseSync, query: CostQuery = {}): Costs {
  const { by = "day", stack } = query;
  if (by === "day" || by === "week" || by === "month") {
    const groups = [...cellsByTime(db, by, query)];
    const rows = groups.map(([key, cells]) => ({
      ...rowOf(key, cells),
      ...stack && { parts: rowsByKey(cells) },
    }));
    return report(rows, groups.flatMap(([, cells]) => cells));
  }
  if (by === "branch") return costsByBranch(db, query);
  const cells = cellsOf(db, by, query);
  if (by === "session") {
    const rootOf = rootFinder(db);
    for (const cell of cells) cell.key = rootOf(cell.key);
  }
  return report(rowsByKey(cells), cells);
}

/** The rows as scripts and agents get them, with `key` named for what it is: `day`, `model`. */
export function namedRows({ rows }: Costs, by: Grouping): object[] {
  return rows.map(({ key, ...rest }) => ({ [by]: key, ...rest }));
}
