import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { localMinute, spanBefore } from "../../../src/support/calendar.ts";
import { parsePeriod, parseRange, parseTime } from "../../../src/activity/reports/parse_filter.ts";
import { UsageError } from "../../../src/support/errors.ts";

/** A Wednesday, in whatever zone the tests run in. */
const NOW = new Date(2026, 4, 6, 15, 30).getTime();
const shown = ({ since, until }) =>
  [since, until].map((it) => localMinute(it).slice(5)).join(" to ");

Deno.test("a time can be a name, a date or an age", () => {
  const cases = {
    "Yesterday": "05-05 00:00 to 05-06 00:00",
    "week": "05-04 00:00 to 05-11 00:00",
    "last-month": "04-01 00:00 to 05-01 00:00",
    "fri": "05-01 00:00 to 05-02 00:00",
    "20260228": "02-28 00:00 to 03-01 00:00",
    "2026-02": "02-01 00:00 to 03-01 00:00",
    "2026-05-01 9:05": "05-01 09:05 to 05-01 09:05",
    "90m": "05-06 14:00 to 05-06 14:00",
    "2 weeks ago": "04-22 15:30 to 04-22 15:30",
  };
  for (const [text, span] of Object.entries(cases)) {
    assertEquals(shown(parseTime("since", text, NOW)), span, text);
  }
  assertEquals(parseTime("since", "2026-05-06T12:00:00+02:00").since, Date.UTC(2026, 4, 6, 10));
});

Deno.test("a time that does not exist, or a range that runs backwards, is refused", async () => {
  for (const since of ["", "30", "2026-02-30", "2026-13-01", "2026-05-06 25:00", "soon"]) {
    assertThrows(() => parseRange({ since }), UsageError, "a date or an age");
  }
  assertThrows(() => parseRange({ since: "today", until: "yesterday" }), UsageError, "not before");
  const readsOrRefuses = fc.property(fc.stringMatching(/^[\d :tzdwm/+-]{0,24}$/), (text) => {
    try {
      assert(Number.isFinite(parseTime("since", text).since));
    } catch (error) {
      assert(error instanceof UsageError);
    }
  });
  await fc.assert(readsOrRefuses, { seed: 1, numRuns: 500 });
});

Deno.test("a summary's period, and the one before it, are what a person means", () => {
  const both = (period, texts = {}) => {
    const span = parsePeriod(period, parseRange(texts, NOW), NOW);
    return [shown(span), shown(spanBefore(span)).slice(0, 11)];
  };
  assertEquals(both(undefined), ["05-06 00:00 to 05-07 00:00", "05-05 00:00"]);
  assertEquals(both("month"), ["05-01 00:00 to 06-01 00:00", "04-01 00:00"]);
  assertEquals(both("2h"), ["05-06 13:30 to 05-06 15:30", "05-06 11:30"]);
  assertEquals(both(undefined, { since: "monday" }), ["05-04 00:00 to 05-07 00:00", "05-01 00:00"]);
  assertEquals(both(undefined, { until: "mon" }), ["05-04 00:00 to 05-05 00:00", "05-03 00:00"]);
});
