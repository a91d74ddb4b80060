// A summary's figures as words, on a terminal and in a file alike.
import {
  counted,
  formatCost,
  formatCount,
  formatDuration,
  formatTokens,
  relativePath,
} from "../../support/format.ts";
import type { Period, ProjectWork, Work } from "./summary.ts";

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
