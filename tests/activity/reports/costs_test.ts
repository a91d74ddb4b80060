import { assertEquals } from "@std/assert";
import { priceUsage } from "../../../src/activity/journal/prices.ts";
import { costs } from "../../../src/activity/reports/costs.ts";
import { Home } from "../../support/home.ts";
import { NOON, SeededJournal } from "../../support/seeded_journal.ts";

const DAY = 86_400_000;
const settingsOf = (home, prices = {}) => ({ stateDir: home.stateDir, activity: { prices } });
const figures = (rows) => rows.map((row) => [row.key, row.total_tokens, row.cost_usd]);

Deno.test("every grouping adds up to the same totals, with an unknown model left unpriced", async () => {
  await using home = new Home();
  using journal = new SeededJournal(home.stateDir);
  journal.session("main");
  journal.session("child", { parent_id: "main" });
  journal.session("other", { agent: "qwen", project: null });
  journal.usage("main");
  journal.usage("child", { at: NOON + 40 * DAY, output_tokens: 1000 });
  journal.usage("other", { model: "home-grown" });
  await priceUsage(journal.db, settingsOf(home));
  const by = (by) => costs(journal.db, { by });

  assertEquals(figures(by("session").rows), [["main", 3000, 0.021], ["other", 1000, null]]);
  assertEquals(figures(by("project").rows), [["api", 3000, 0.021], ["unknown", 1000, null]]);
  assertEquals(figures(by("month").rows), [["2026-05", 2000, 0.003], ["2026-06", 2000, 0.018]]);
  for (const grouping of ["day", "week", "month", "session", "model", "project", "agent"]) {
    const { totals, unpriced_models } = by(grouping);
    assertEquals([totals.total_tokens, totals.cost_usd, totals.unpriced_tokens], [
      4000,
      0.021,
      1000,
    ]);
    assertEquals(unpriced_models, ["home-grown"]);
  }
  const [first] = costs(journal.db, { stack: "agent" }).rows;
  assertEquals(figures(first.parts), [["claude", 1000, 0.003], ["qwen", 1000, null]]);
  assertEquals(costs(journal.db, { agent: "qwen" }).rows.length, 1);
  assertEquals(costs(journal.db, { by: "month", until: NOON + DAY }).totals.total_tokens, 2000);
});

Deno.test("a change of the config's prices reprices the past, and no change writes nothing", async () => {
  await using home = new Home();
  using journal = new SeededJournal(home.stateDir);
  journal.usage("s", { model: "home-grown" });
  const total = async (prices) => {
    await priceUsage(journal.db, settingsOf(home, prices));
    return costs(journal.db).totals.cost_usd;
  };
  const writes = () => journal.db.prepare("SELECT total_changes() n").get().n;

  assertEquals(await total({ "home-grown": { input: 2, output: 2 } }), 0.002);
  assertEquals(await total({}), null);
  const before = writes();
  await total({});
  assertEquals(writes(), before);
});

Deno.test("each request is priced by its own size and speed", async () => {
  await using home = new Home();
  using journal = new SeededJournal(home.stateDir);
  journal.usage("short", { model: "gpt-5.4", input_tokens: 200_000 });
  journal.usage("short", { model: "gpt-5.4", input_tokens: 200_000, provider: "openai" });
  journal.usage("long", { model: "gpt-5.4", input_tokens: 400_000 });
  const cached = { input_tokens: 0, cache_write_tokens: 1000, cache_write_1h_tokens: 1000 };
  journal.usage("fast", { model: "claude-opus-4-8", speed: "fast", ...cached });
  journal.usage("standard", { model: "claude-opus-4-8", ...cached });
  await priceUsage(journal.db, settingsOf(home));

  const { rows } = costs(journal.db, { by: "session" });
  assertEquals(
    rows.map(({ key, cost_usd }) => [key, cost_usd]),
    [["long", 2], ["short", 1], ["fast", 0.02], ["standard", 0.01]],
  );
});
