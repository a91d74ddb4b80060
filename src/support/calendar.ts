// Days, weeks and months in the user's time zone. By `Date` alone: loading Intl is slow.

export type Unit = "day" | "week" | "month";

const DAY_MS = 86_400_000;

/** From `since` up to, but not including, `until`. In milliseconds. */
export interface Span {
  since: number;
  until: number;
}

/** The calendar day, week (from Monday) or month around `time`, or the one `shift` later. */
export function spanAround(time: number, unit: Unit, shift = 0): Span {
  const date = new Date(time);
  const [year, month, day] = [date.getFullYear(), date.getMonth(), date.getDate()];
  const monday = day - (date.getDay() + 6) % 7;
  const startOf = (offset: number): number => {
    if (unit === "month") return new Date(year, month + offset, 1).getTime();
    return new Date(year, month, unit === "week" ? monday + 7 * offset : day + offset).getTime();
  };
  return { since: startOf(shift), until: startOf(shift + 1) };
}

/** The same time on the clock, some days later, however long those days are. */
export function addDays(time: number, days: number): number {
  const date = new Date(time);
  return date.setDate(date.getDate() + days);
}

export function isMidnight(time: number): boolean {
  return spanAround(time, "day").since === time;
}

/** The period that ends where `span` starts: the month before a month, or else one as long. */
export function spanBefore({ since, until }: Span): Span {
  const month = spanAround(since, "month");
  if (month.since === since && month.until === until) return spanAround(since, "month", -1);
  if (!isMidnight(since) || !isMidnight(until)) return { since: 2 * since - until, until: since };
  const days = Math.round((until - since) / DAY_MS);
  return { since: spanAround(since, "day", -days).since, until: since };
}

function twoDigits(value: number): string {
  return String(value).padStart(2, "0");
}

/** `2026-05-06` */
export function localDay(time: number): string {
  const date = new Date(time);
  return `${date.getFullYear()}-${twoDigits(date.getMonth() + 1)}-${twoDigits(date.getDate())}`;
}

/** `14:03:59` */
export function localClock(time: number): string {
  const date = new Date(time);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(":");
}

/** `2026-05-06 14:03` */
export function localMinute(time: number): string {
  return `${localDay(time)} ${localClock(time).slice(0, 5)}`;
}

/** `14:03` for a time of today, and with its day for any other. */
export function localTimeNear(time: number): string {
  return localMinute(time).replace(`${localDay(Date.now())} `, "");
}

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}
