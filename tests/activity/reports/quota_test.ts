import { assertEquals, assertMatch } from "@std/assert";
import { noteQuota } from "../../../src/activity/journal/note_quota.ts";
import { listQuota } from "../../../src/activity/reports/quota.ts";
import { quotaInHeaders, quotaInStatusLine } from "../../../src/agents/claude/quota.ts";
import { WarmHome } from "../../support/warm_home.ts";
import { at, Fixture, lines, START } from "../journal/fixture.ts";
import { codex } from "../journal/logs.ts";

const SOON = START / 1000 + 3600;
const figures = ({ db }: Fixture, now?: number) =>
  listQuota(db, {}, now).map((
    it,
  ) => [it.window_minutes, it.limit, it.used_percent, it.resets_at, it.estimated]);
const limits = (second: number, primary: object | null, more: object = {}) =>
  codex.event(second, "token_count", { info: null, rate_limits: { primary, ...more } });
const fiveHours = (used_percent: unknown) => ({
  used_percent,
  window_minutes: 300,
  resets_at: SOON,
});

Deno.test("Codex: the latest reading of each limit holds, in whichever log", async () => {
  using journal = new Fixture();
  const secondary = { used_percent: 3, window_minutes: 10_079, resets_in_seconds: 7200 };
  journal.write(
    codex.path("a"),
    lines(
      codex.meta(0, "a"),
      limits(5, fiveHours(41.5), { secondary }),
      limits(6, fiveHours(7), { limit_id: "codex_mini", limit_name: "Mini" }),
      limits(7, null),
      limits(8, fiveHours("much")),
    ),
  );
  await journal.catchUp();
  await journal.write(codex.path("b"), lines(codex.meta(0, "b"), limits(1, fiveHours(10))))
    .catchUp();
  const week = [10_080, null, 3, at(7205), false];
  assertEquals(figures(journal), [[300, null, 41.5, at(3600), false], week, [
    300,
    "Mini",
    7,
    at(3600),
    false,
  ]]);

  await journal.append(codex.path("b"), lines(limits(9, fiveHours(42), { secondary }))).catchUp();
  assertEquals(figures(journal, START + 3600_000).slice(0, 2), [
    [300, null, 0, at(3600), true],
    week,
  ]);
});

Deno.test("Claude: an idle session's status line does not set the figure back", async () => {
  using journal = new Fixture();
  const tell = async (used_percentage: number, resets_at: number) => {
    const rate_limits = { five_hour: { used_percentage, resets_at }, other: 5 };
    noteQuota(journal.settings, "claude", quotaInStatusLine({ rate_limits }));
    return figures(await journal.catchUp())[0][2];
  };
  assertEquals([
    await tell(40, SOON),
    await tell(30, SOON),
    await tell(45, SOON),
    await tell(2, SOON + 18_000),
    await tell(45, SOON),
  ], [40, 40, 45, 2, 2]);
  assertEquals(quotaInStatusLine({}), []);
});

Deno.test("Claude: headers give each window, an account has its own, and a damaged note is passed over", async () => {
  using journal = new Fixture();
  const header = (
    name: string,
    value: unknown,
  ) => [`Anthropic-Ratelimit-Unified-${name}`, String(value)];
  const windows = quotaInHeaders(
    new Headers([
      header("5h-Utilization", 0.29),
      header("5h-Reset", SOON),
      header("7d_sonnet-Utilization", 1),
      header("7d-Utilization", ""),
    ]),
  );
  noteQuota(journal.settings, "claude", windows);
  noteQuota(journal.settings, "claude", windows.slice(0, 1), "/accounts/work");
  await journal.write("state/quota/claude-0.json", '{"version": 1, "windows": [{}]').catchUp();
  assertEquals(figures(journal).slice(0, 2), [[300, null, 29, at(3600), false], [
    10_080,
    "sonnet",
    100,
    null,
    false,
  ]]);
  assertEquals(listQuota(journal.db).map(({ account }) => account), [null, null, "/accounts/work"]);
});

Deno.test("quota prints each window, and marks an estimate", async () => {
  await using home = new WarmHome();
  home.configure();
  assertMatch((await home.run(["quota"])).stderr, /No client has reported/);
  const secondary = { used_percent: 80, window_minutes: 10_080, resets_at: SOON - 7200 };
  home.write(
    `.${codex.path("a")}`,
    lines(codex.meta(0, "a"), limits(1, fiveHours(72), { secondary })),
  );
  const { stdout, stderr } = await home.run(["quota"]);
  assertMatch(stdout, /codex +5h +72% .* in \d+m .*\ncodex +7d +~0% /);
  assertMatch(stderr, /estimate/);
  assertEquals(await home.json(["quota", "--agent", "claude"]), []);
});
