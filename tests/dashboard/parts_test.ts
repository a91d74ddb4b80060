import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { ageOf } from "../../src/dashboard/assets/age.js";
import { ticksUpTo, toChart } from "../../src/dashboard/chart.ts";
import { cursorOf, Inboxes } from "../../src/dashboard/data/inboxes.ts";
import { nestSteps } from "../../src/dashboard/views/timeline.tsx";
import { parseTime } from "../../src/activity/reports/parse_filter.ts";
import { sumSpend } from "../../src/activity/reports/spend.ts";
import { line, TestInbox } from "../support/inbox.ts";

Deno.test("paging through several inboxes meets each ping once, newest first", async () => {
  const ping = fc.tuple(fc.constantFrom("api", "bob", "web"), fc.integer({ min: 0, max: 2 }));
  const property = fc.property(
    fc.array(ping, { minLength: 1 }),
    fc.integer({ min: 1, max: 4 }),
    (pings, limit) => {
      using inbox = new TestInbox();
      pings.forEach(([to, second], index) =>
        inbox.append(line(`${index}`, { to, ts: `2026-05-06T12:00:0${second}Z` }), `${to}.inbox`)
      );
      const inboxes = new Inboxes(inbox.folders);
      const met = [];
      let page = inboxes.list({ only: "all", limit });
      while (page.length > 0) {
        met.push(...page);
        page = inboxes.list({ only: "all", limit, olderThan: cursorOf(page.at(-1)) });
      }
      assertEquals(met.map(({ ping }) => Number(ping.payload)).sort((a, b) => a - b), [
        ...pings.keys(),
      ]);
      const times = met.map(({ ping }) => ping.ts);
      assertEquals(times, times.toSorted().reverse());
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 8 });
});

Deno.test("an inbox's counts follow its files, and only urgent or asking pings press", () => {
  using inbox = new TestInbox();
  const inboxes = new Inboxes(inbox.folders);
  const counts = () => inboxes.summaries().map(({ open, pressing }) => [open, pressing]);
  inbox.append(line("plain"));
  assertEquals(counts(), [[1, 0]]);
  inbox.append(line("loud", { priority: "urgent" }) + line("why?", { type: "NEEDS-RESPONSE" }));
  assertEquals(counts(), [[3, 2]]);
});

Deno.test("a chart has a bar for each day, and its smallest series share a colour", () => {
  const parts = [9, 8, 7, 6, 5, 4, 3, 2, 1].map((cost_usd) => ({
    ...sumSpend([]),
    key: `m${cost_usd}`,
    cost_usd,
  }));
  const chart = toChart(
    [{ key: "2026-05-02", parts }],
    parseTime("month", "2026-05"),
    "day",
    "dollars",
  );
  assertEquals(chart.series.map(({ name }) => name), [
    "m9",
    "m8",
    "m7",
    "m6",
    "m5",
    "m4",
    "others",
  ]);
  assertEquals(chart.bars.length, 31);
  assertEquals(chart.bars[0].values, [0, 0, 0, 0, 0, 0, 0]);
  assertEquals(chart.bars[1].values, [9, 8, 7, 6, 5, 4, 6]);
  assertEquals(chart.ticks, [0, 10, 20, 30, 40, 50]);
});

Deno.test("a chart's ticks are few, and reach its highest bar", async () => {
  await fc.assert(
    fc.property(fc.double({ min: 0, max: 1e12, noNaN: true }), (highest) => {
      const ticks = ticksUpTo(highest, 0.01);
      assert(ticks.length >= 2 && ticks.length <= 8 && ticks.at(-1) >= highest * (1 - 1e-12));
    }),
    { seed: 8 },
  );
});

Deno.test("steps nest under their subagent, also where it began on an earlier page", () => {
  const step = (text, depth, kind = "reply") => ({ text, depth, kind, session_id: `s${depth}` });
  const outline = (items) =>
    items.map((it) => it.items ? [it.head?.text, ...outline(it.items)] : it.text);
  const steps = [step("a", 2), step("b", 1), step("c", 0, "subagent"), step("d", 1), step("e", 0)];
  assertEquals(outline(nestSteps(steps)), [[undefined, [undefined, "a"], "b"], ["c", "d"], "e"]);
});

Deno.test("an age is coarser the older it is, and never negative", () => {
  const ages = [-5, 59, 60, 3600, 3900, 36_300, 172_800].map((seconds) => ageOf(0, seconds * 1000));
  assertEquals(ages, ["0s", "59s", "1m", "1h", "1h 5m", "10h", "2d"]);
});
