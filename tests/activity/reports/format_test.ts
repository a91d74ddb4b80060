import { assertEquals } from "@std/assert";
import { formatCost, formatDuration, formatTokens } from "../../../src/support/format.ts";

Deno.test("a cost never passes off the unpriced, or a fraction of a cent, as nothing", () => {
  const cost = (cost_usd, unpriced_tokens = 0) => formatCost({ cost_usd, unpriced_tokens });
  assertEquals(
    [cost(null, 5), cost(null), cost(0.001), cost(1204.5, 5), cost(0)],
    ["unpriced", "-", "<$0.01", "$1,204.50+", "$0.00"],
  );
});

Deno.test("tokens and durations are rounded to what a reader needs", () => {
  assertEquals([999, 12_345, 999_999, 2e9].map(formatTokens), ["999", "12.3k", "1.0M", "2.0B"]);
  assertEquals([-3, 59.6, 3601, 90_061].map(formatDuration), ["0s", "1m", "1h", "1d 1h"]);
});
