// Reads the times and filters that a user types.

import { addDays, isMidnight, type Span, spanAround, type Unit } from "../../support/calendar.ts";
import { UsageError } from "../../support/errors.ts";
import { expandPath } from "../../support/folders.ts";
import type { Filter } from "./filter.ts";

const TIME_FORMS =
  "today, yesterday, week, month, monday, 2026-05-06, 2026-05, '2026-05-06 14:00', 90m, 12h, 7d, 2w";

const NAMED = new Map<string, [Unit, number]>([
  ["today", ["day", 0]],
  ["yesterday", ["day", -1]],
  ["week", ["week", 0]],
  ["this week", ["week", 0]],
  ["last week", ["week", -1]],
  ["month", ["month", 0]],
  ["this month", ["month", 0]],
  ["last month", ["month", -1]],
]);
const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];

const AGO_UNITS: [RegExp, (now: number, count: number) => number][] = [
  [/^(s|secs?|seconds?)$/, (now, count) => now - count * 1000],
  [/^(m|mins?|minutes?)$/, (now, count) => now - count * 60_000],
  [/^(h|hrs?|hours?)$/, (now, count) => now - count * 3_600_000],
  [/^(d|days?)$/, (now, count) => addDays(now, -count)],
  [/^(w|weeks?)$/, (now, count) => addDays(now, -7 * count)],
  [/^(mo|months?)$/, (now, count) => addDays(now, -30 * count)],
  [/^(y|years?)$/, (now, count) => addDays(now, -365 * count)],
];

const DATE = /^(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?))?|(\d\d)(\d\d))$/;
const DATE_AND_CLOCK = /^(\S+)[t ](\d\d?):(\d\d(?::\d\d(?:\.\d+)?)?) ?(z|[+-]\d\d:?\d\d)?$/;

function instant(time: number): Span | undefined {
  return Number.isNaN(time) ? undefined : { since: time, until: time };
}

function parseName(text: string, now: number): Span | undefined {
  if (text === "now") return instant(now);
  const named = NAMED.get(text.replace("-", " "));
  if (named) return spanAround(now, ...named);
  const weekday = WEEKDAYS.findIndex((name) => name === text || name.slice(0, 3) === text);
  if (weekday >= 0) return spanAround(now, "day", -((new Date(now).getDay() - weekday + 7) % 7));
}

function parseAgo(text: string, now: number): Span | undefined {
  const [, count, unit = ""] = /^(\d{1,5}) ?([a-z]+)(?: ago)?$/.exec(text) ?? [];
  const goBack = AGO_UNITS.find(([pattern]) => pattern.test(unit))?.[1];
  return goBack && instant(goBack(now, Number(count)));
}

function parseDate(text: string): Span | undefined {
  const [year, month, day] = DATE.exec(text)?.slice(1).filter(Boolean).map(Number) ?? [];
  const noon = new Date(year, month - 1, day ?? 1, 12);
  // Date would turn 30 February into a day in March.
  const exists = noon.getFullYear() === year && noon.getMonth() === month - 1;
  return exists ? spanAround(noon.getTime(), day === undefined ? "month" : "day") : undefined;
}

function parseDateAndClock(text: string): Span | undefined {
  const [, date, hour, rest, zone = ""] = DATE_AND_CLOCK.exec(text) ?? [];
  if (!date || !parseDate(date)) return undefined;
  return instant(Date.parse(`${date}T${hour.padStart(2, "0")}:${rest}${zone.toUpperCase()}`));
}

/**
 * The stretch of time that `text` names, in the user's time zone: a whole day for a date, a
 * single instant for `2h`. `name` is what an error calls it.
 */
export function parseTime(name: string, text: string, now = Date.now()): Span {
  const plain = text.trim().toLowerCase();
  const span = parseName(plain, now) ?? parseAgo(plain, now) ?? parseDate(plain) ??
    parseDateAndClock(plain);
  if (span) return span;
  throw new UsageError(`${name} takes a date or an age, not "${text}"`, `Such as: ${TIME_FORMS}`);
}

/** Both ends count in full: `since` and `until` may name the same day. */
export function parseRange(
  texts: { since?: string; until?: string },
  now = Date.now(),
): Partial<Span> {
  const since = texts.since === undefined ? undefined : parseTime("since", texts.since, now).since;
  const until = texts.until === undefined ? undefined : parseTime("until", texts.until, now).until;
  if (since !== undefined && until !== undefined && since >= until) {
    throw new UsageError(`since (${texts.since}) is not before until (${texts.until})`);
  }
  return { since, until };
}

/** The span of a summary: `period` (today, by default), with either end moved by `range`. */
export function parsePeriod(
  period: string | undefined,
  range: Partial<Span>,
  now = Date.now(),
): Span {
  const today = spanAround(now, "day");
  let span = spanAround(range.until === undefined ? now : range.until - 1, "day");
  if (period !== undefined) span = parseTime("the period", period, now);
  const since = range.since ?? span.since;
  // An age, or a start alone, runs until now. Whole days stay whole, for a fair comparison.
  const isOpen = span.since === span.until || period === undefined;
  const until = range.until ?? (isOpen ? (isMidnight(since) ? today.until : now) : span.until);
  if (since >= until) throw new UsageError("the period ends before it starts");
  return { since, until };
}

const FOLDER = /\/|^(\.\.?|~)$/;

/** A filter as a person or an agent words it. A relative folder starts at the current one. */
export function parseFilter(texts: { [Key in keyof Filter]?: string }): Filter {
  const { agent, project } = texts;
  const isFolder = project !== undefined && FOLDER.test(project);
  return {
    agent,
    project: isFolder ? expandPath(project, Deno.cwd()) : project,
    ...parseRange(texts),
  };
}
