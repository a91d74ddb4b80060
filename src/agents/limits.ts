// Clients tell of a rate limit only in words that are meant for people, and each in its own. This
// reads them. A time that cannot be made out is left unknown, since a wrong one holds pings for long.
import type { Limit, QuotaWindow } from "./activity.ts";

const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;
/** The longest limits are monthly. */
const MAX_WAIT_MS = 32 * DAY_MS;
const MAX_TEXT_LENGTH = 4000;

/** A full context is a limit too, but no wait ends it. */
const TELLS_OF_LIMIT = new RegExp(
  [
    /rate[ _-]?limit|usage[ _]?limit|too many requests|resource[ _]exhausted/,
    /(?:^|error|status|code|http)\W{0,4}429\b/,
    /(?:hit|reached) your (?!context|token|output)[\w .-]{0,30}limit/,
    /(?:\d-hour|daily|weekly|monthly|session|spend|spending) limit/,
    /(?<!disk )quota[ _]exceeded|insufficient_quota|out of extra usage/,
    /(?:exceeded|exhausted) your [\w ]{0,30}(?:quota|capacity)/,
  ].map(({ source }) => source).join("|"),
  "i",
);

const LEAD = "(?:resets?|try again|retry|wait)";
const EPOCH = /(?:limit reached\||resets_?at\W{1,3})(\d{10})\b/i;
const ISO_TIME = new RegExp(
  `${LEAD}\\D{1,8}(\\d{4}-\\d\\d-\\d\\dT[\\d:.]+(?:Z|[+-][\\d:]{5}))`,
  "i",
);
const AMOUNT =
  "(\\d+(?:\\.\\d+)?) ?(ms|d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)(?![a-z])";
const SPAN = new RegExp(`${LEAD}(?: in| after)? ~?((?:${AMOUNT}(?:,? and |,? )?)+)`, "i");
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: MINUTE_MS, h: 3600_000, d: DAY_MS };

const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/** As in `resets Oct 12, 3pm (Europe/Paris)` and `try again at May 6th, 2026 6:09 PM`. */
const CLOCK = new RegExp(
  `(?<lead>${LEAD})(?: at| on| after)? (?:(?<weekday>${WEEKDAYS.join("|")})[a-z]*,? )?` +
    `(?:(?<month>${MONTHS.join("|")})[a-z]* (?<day>\\d\\d?)[a-z]{0,2}(?:,? \\d{4})?,? )?(?:at )?` +
    "(?<hour>\\d\\d?)(?::(?<minute>\\d\\d))?\\s?(?<half>[ap]m)?(?: \\((?<zone>[\\w/+-]+)\\))?",
  "i",
);

function lengthOf(span: string): number {
  return span.toLowerCase().matchAll(new RegExp(AMOUNT, "g"))
    .reduce((sum, [, count, unit]) => sum + Number(count) * (UNIT_MS[unit] ?? UNIT_MS[unit[0]]), 0);
}

/** The next time that fits. With no zone it is this machine's, where the client runs too. */
function clockTime(text: string, at: number): number | undefined {
  const { lead, weekday, month, day, hour, minute, half, zone } = CLOCK.exec(text)?.groups ?? {};
  if (!minute && !half) return undefined;
  const hours = half ? Number(hour) % 12 + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const fits = (it: Temporal.PlainDate): boolean =>
    month
      ? MONTHS[it.month - 1] === month.toLowerCase() && it.day === Number(day)
      : !weekday || WEEKDAYS[it.dayOfWeek - 1] === weekday.toLowerCase();
  try {
    const timeZone = zone ?? Temporal.Now.timeZoneId();
    const plainTime = new Temporal.PlainTime(hours, Number(minute ?? 0));
    const today = Temporal.Instant.fromEpochMilliseconds(at).toZonedDateTimeISO(timeZone)
      .toPlainDate();
    for (let days = 0; days * DAY_MS <= MAX_WAIT_MS; days++) {
      const date = today.add({ days });
      const time = date.toZonedDateTime({ timeZone, plainTime }).epochMilliseconds;
      // One that has only just passed is a clock that is off, and does not mean tomorrow.
      if (!fits(date) || time < at - 15 * MINUTE_MS) continue;
      // The seconds are cut off, and those of Codex's resets may be any.
      return time <= at || /try/i.test(lead) ? time + MINUTE_MS - 1000 : time;
    }
  } catch { /* no such zone, or no such hour */ }
}

function resetIn(text: string, at: number): number | undefined {
  const [epoch, iso, span] = [EPOCH, ISO_TIME, SPAN].map((form) => form.exec(text)?.[1]);
  if (epoch) return Number(epoch) * 1000;
  if (iso) return Date.parse(iso);
  return span ? at + Math.ceil(lengthOf(span)) : clockTime(text, at);
}

/** When the last of the windows that are used up resets. */
export function resetOfSpent(windows: readonly QuotaWindow[], at: number): number | undefined {
  const resets = windows.flatMap(({ usedPercent, resetsAt = 0 }) =>
    usedPercent >= 99 && resetsAt > at ? resetsAt : []
  );
  return resets.length > 0 ? Math.max(...resets) : undefined;
}

/** The limit that an error from `at` tells of, if it does. `windows` are the client's latest. */
export function limitIn(
  error: string,
  at: number,
  windows: readonly QuotaWindow[] = [],
): Limit | undefined {
  const text = error.slice(0, MAX_TEXT_LENGTH);
  if (!TELLS_OF_LIMIT.test(text)) return undefined;
  const told = resetIn(text, at) ?? NaN;
  const isSound = told > at && told <= at + MAX_WAIT_MS;
  return { at, resetsAt: isSound ? told : resetOfSpent(windows, at) };
}
