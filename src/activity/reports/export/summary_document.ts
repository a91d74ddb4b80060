import type { DatabaseSync } from "node:sqlite";
import { localDay, type Span, spanAround, type Unit } from "../../../support/calendar.ts";
import {
  counted,
  formatCost,
  formatDuration,
  formatPeriod,
  formatTokens,
} from "../../../support/format.ts";
import { costs } from "../costs.ts";
import type { Filter } from "../filter.ts";
import { describeOwnWork, describePrograms, type OwnWork } from "../own_work.ts";
import { type Spend, sumSpend } from "../spend.ts";
import {
  changedFiles,
  describeWork,
  figuresOf,
  type ProjectWork,
  summarize,
  type Summary,
} from "../summary.ts";
import { type Bar, type Block, type Document, dotted, type Line, words } from "./document.ts";

const MAX_BARS = 31;
const MAX_SESSIONS = 20;
const MAX_COMMITS = 40;
const MAX_FILES = 12;
const DAY_MS = 86_400_000;

/** A chart of one bar shows nothing that the totals do not. */
function chart(title: string, bars: Bar[]): Block[] {
  const isTelling = bars.length > 1 && bars.some(({ value }) => value > 0);
  return isTelling ? [{ kind: "chart", title, bars }] : [];
}

/** Every day, week or month up to now, those with no use too. */
function spendByTime(db: DatabaseSync, filter: Filter & Span): [Unit, [string, Spend][]] {
  const days = Math.round((filter.until - filter.since) / DAY_MS);
  const unit = days <= MAX_BARS ? "day" : days <= 7 * (MAX_BARS - 1) ? "week" : "month";
  const used = new Map(costs(db, { ...filter, by: unit }).rows.map((row) => [row.key, row]));
  const rows: [string, Spend][] = [];
  for (
    let end = Math.min(filter.until, Date.now());
    end > filter.since && rows.length < MAX_BARS;
  ) {
    end = spanAround(end - 1, unit).since;
    const key = localDay(end).slice(0, unit === "month" ? 7 : undefined);
    rows.unshift([key, used.get(key) ?? sumSpend([])]);
  }
  return [unit, rows];
}

function charts(db: DatabaseSync, filter: Filter & Span, { totals, projects }: Summary): Block[] {
  const measure = totals.cost_usd ? "Cost" : "Tokens";
  const bar = (label: Line, spend: Spend): Bar =>
    measure === "Cost"
      ? { label, value: spend.cost_usd ?? 0, figure: formatCost(spend) }
      : { label, value: spend.total_tokens, figure: formatTokens(spend.total_tokens) };
  const [unit, byTime] = spendByTime(db, filter);
  const byModel = costs(db, { ...filter, by: "model" }).rows.slice(0, MAX_BARS);
  const byProject = projects.slice(0, MAX_BARS).map(({ project, active_seconds: value }) => ({
    label: [project],
    value,
    figure: formatDuration(value),
  }));
  return [
    ...chart(`${measure} by ${unit}`, byTime.map(([key, spend]) => bar([words(key)], spend))),
    ...chart(`${measure} by model`, byModel.map((row) => bar([row.key], row))),
    ...chart("Active time by project", byProject),
  ];
}

function projectBlocks(project: ProjectWork): Block[] {
  const { sessions } = project;
  const longest = new Set(
    sessions.toSorted((a, b) => b.active_seconds - a.active_seconds).slice(0, MAX_SESSIONS),
  );
  const items = sessions.filter((session) => longest.has(session)).map((session) =>
    dotted(
      session.title ?? words("Untitled"),
      session.agent,
      session.branch,
      words(formatDuration(session.active_seconds)),
    )
  );
  const hidden = sessions.length - items.length;
  if (hidden > 0) items.push([words(`and ${counted(hidden, "shorter session")}`)]);
  const files = changedFiles(project);
  const changes: Line = [
    words("Changed "),
    ...dotted(...files.slice(0, MAX_FILES)),
    words(files.length > MAX_FILES ? ` and ${files.length - MAX_FILES} more` : ""),
  ];
  return [
    { kind: "heading", line: [project.project] },
    { kind: "note", line: [words(describeWork(sessions.length, project))] },
    { kind: "list", items },
    ...files.length > 0 ? [{ kind: "note", line: changes } as const] : [],
  ];
}

function ownBlocks(you: OwnWork): Block[] {
  const items = you.commits.slice(-MAX_COMMITS)
    .map(({ id, project, subject }) =>
      dotted(subject || words("Untitled"), project, id.slice(0, 7))
    );
  const hidden = you.commits.length - items.length;
  if (hidden > 0) items.push([words(`and ${counted(hidden, "earlier commit")}`)]);
  const programs: Line = [words("Ran "), describePrograms(you)];
  return [
    { kind: "heading", line: [words("You")] },
    { kind: "note", line: [words(describeOwnWork(you))] },
    ...items.length > 0 ? [{ kind: "list", items } as const] : [],
    ...you.programs.length > 0 ? [{ kind: "note", line: programs } as const] : [],
  ];
}

/** A period's digest. `compare` sets it against the period before. */
export function summaryDocument(
  db: DatabaseSync,
  filter: Filter & Span,
  compare: boolean,
): Document {
  const summary = summarize(db, filter, compare);
  const figures = figuresOf(summary, summary.previous);
  const rows = summary.previous
    ? [["", "Now", "Before", "Change"], ...figures]
    : [0, 1].map((at) => figures.map((row) => row[at]));
  return {
    // Whoever reads it later is not on the same day.
    title: [words(`Agents at work, ${formatPeriod(summary).replace("Today, ", "")}`)],
    blocks: [
      { kind: "figures", rows },
      ...charts(db, filter, summary),
      ...summary.projects.flatMap(projectBlocks),
      ...summary.you ? ownBlocks(summary.you) : [],
    ],
  };
}
