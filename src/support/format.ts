// How figures read, on a terminal and in a ping or an MCP answer alike.
import { isMidnight, localDay, localMinute, spanAround } from "./calendar.ts";
import { tildePath } from "./folders.ts";
import { withSlashes } from "./logged_paths.ts";

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

/** `1,234,567` */
export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** `950`, `12.3k`, `4.5M` */
export function formatTokens(count: number): string {
  if (count < 1000) return String(count);
  if (count < 999_950) return `${(count / 1e3).toFixed(1)}k`;
  return count < 999_950_000 ? `${(count / 1e6).toFixed(1)}M` : `${(count / 1e9).toFixed(1)}B`;
}

/** `$1,204.50`. A `+` marks a sum that leaves out unpriced tokens. */
export function formatCost(spend: { cost_usd: number | null; unpriced_tokens: number }): string {
  const { cost_usd: cost, unpriced_tokens: unpriced } = spend;
  if (cost === null) return unpriced > 0 ? "unpriced" : "-";
  const [dollars, cents] = cost.toFixed(2).split(".");
  const amount = cost > 0 && cost < 0.005 ? "<$0.01" : `$${formatCount(Number(dollars))}.${cents}`;
  return unpriced > 0 ? `${amount}+` : amount;
}

/** The two largest units: `45s`, `3m 20s`, `2h 5m`, `4d 1h`. */
export function formatDuration(seconds: number): string {
  const whole = Math.max(0, Math.round(seconds));
  const parts: [number, string][] = [
    [Math.floor(whole / 86_400), "d"],
    [Math.floor(whole / 3600) % 24, "h"],
    [Math.floor(whole / 60) % 60, "m"],
    [whole % 60, "s"],
  ];
  const first = parts.findIndex(([count]) => count > 0);
  if (first < 0) return "0s";
  const shown = parts.slice(first, first + 2).filter(([count]) => count > 0);
  return shown.map(([count, unit]) => count + unit).join(" ");
}

/** `1 session`, `2 sessions` */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** A path as seen from `folder`, if it is beneath it. */
export function relativePath(folder: string | null, path: string): string {
  const isBeneath = folder && withSlashes(path).startsWith(`${withSlashes(folder)}/`);
  return isBeneath ? path.slice(folder.length + 1) : tildePath(path);
}

/** `Today, Wed 2026-05-06`, or `Mon 2026-05-04 to Sun 2026-05-10`, from ISO times. */
export function formatPeriod(period: { since: string; until: string }): string {
  const [since, until] = [Date.parse(period.since), Date.parse(period.until)];
  if (!isMidnight(since) || !isMidnight(until)) {
    return `${localMinute(since)} to ${localMinute(until)}`;
  }
  const [first, last] = [since, until - 1]
    .map((time) => `${WEEKDAYS[new Date(time).getDay()]} ${localDay(time)}`);
  if (first !== last) return `${first} to ${last}`;
  return since === spanAround(Date.now(), "day").since ? `Today, ${first}` : first;
}
