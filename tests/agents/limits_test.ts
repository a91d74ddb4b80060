import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { limitIn } from "../../src/agents/limits.ts";

/** A Wednesday. */
const AT = Date.parse("2026-05-06T12:00:20Z");
const local = (...parts: number[]) => new Date(2026, ...parts).toISOString();

Deno.test("a limit's reset is read in each client's words, and left unknown in doubt", () => {
  const resets = {
    "You've hit your limit · resets 3pm (UTC)": "2026-05-06T15:00:00.000Z",
    "You've hit your session limit · resets 1:20am (America/Bogota)": "2026-05-07T06:20:00.000Z",
    "You've hit your weekly limit · resets Mon 9am (UTC)": "2026-05-11T09:00:00.000Z",
    "You've hit your Opus limit · resets May 9 at 12am (Europe/Paris)": "2026-05-08T22:00:00.000Z",
    "5-hour limit reached ∙ resets 12pm (UTC)": "2026-05-06T12:00:59.000Z",
    "Claude AI usage limit reached|1778072400": "2026-05-06T13:00:00.000Z",
    "You've hit your usage limit. Try again at May 9th, 2026 6:09 PM.": local(4, 9, 18, 9, 59),
    "You've hit your usage limit. Try again in 2 days 3 hours 1 minute.":
      "2026-05-08T15:01:20.000Z",
    "Rate limit reached for a model. Please try again in 1.5s.": "2026-05-06T12:00:21.500Z",
    "You have exhausted your capacity. Your quota will reset after 1h2m3s.":
      "2026-05-06T13:02:23.000Z",
    "You've hit a rate limit. Please wait 5 minutes for it to reset.": "2026-05-06T12:05:20.000Z",
    "exceeded retry limit, last status: 429": "unknown",
    "rate_limit": "unknown",
    "You've hit your limit · resets 3pm (Nowhere/Land)": "unknown",
    "Too many requests. Try again in 900 days.": "unknown",
    "Context limit reached": undefined,
    "prompt is too long: 429 tokens over": undefined,
    "Disk quota exceeded": undefined,
    "API Error: 529 Overloaded. Try again in 5 minutes.": undefined,
  };
  for (const [text, expected] of Object.entries(resets)) {
    const limit = limitIn(text, AT);
    const reset = limit && (limit.resetsAt ? new Date(limit.resetsAt).toISOString() : "unknown");
    assertEquals(reset, expected, text);
  }
});

Deno.test("with no time in its words, the window that is used up tells the reset", () => {
  const windows = [
    { minutes: 300, usedPercent: 100, resetsAt: AT + 5000 },
    { minutes: 10_080, usedPercent: 60, resetsAt: AT + 9000 },
  ];
  assertEquals(limitIn("usage limit", AT, windows), { at: AT, resetsAt: AT + 5000 });
});

Deno.test("no text gives a reset in the past or months away", () => {
  const word = fc.constantFrom(
    ..."resets,try again,at,in,Feb,31,99,3pm,25:61,9d,(UTC),Mon".split(","),
  );
  fc.assert(
    fc.property(fc.array(word, { maxLength: 8 }), (words) => {
      const { resetsAt = AT + 1 } = limitIn(`rate limit ${words.join(" ")}`, AT);
      return resetsAt > AT && resetsAt < AT + 33 * 86_400_000;
    }),
    { seed: 1, numRuns: 300 },
  );
});
