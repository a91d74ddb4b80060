import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { ClaudeSession } from "../../support/claude_session.ts";
import { WarmHome } from "../../support/warm_home.ts";
import { waitFor } from "../../support/wait.ts";

function homeWithWork() {
  const home = new WarmHome();
  home.configure();
  new ClaudeSession(home, "aaaa1111-api")
    .prompt("Fix the login redirect")
    .tool("Bash", { command: "npm test" }, "connection refused", true)
    .tool("Edit", { file_path: "/code/api/src/login.ts" }, "done")
    .reply("The redirect works now.\nTests pass.");
  new ClaudeSession(home, "bbbb2222-web", { at: "2026-05-07T09:00:00Z", project: "web" })
    .prompt("Draw a logo")
    .reply("Here it is", "home-grown");
  return home;
}

Deno.test("costs lists days, and says which tokens have no price", async () => {
  await using home = homeWithWork();
  const { stdout, stderr } = await home.run(["costs"]);
  assertEquals(stdout.split("\n"), [
    "DAY         INPUT  OUTPUT  CACHE READ  CACHE WRITE  TOKENS      COST  MODELS",
    "2026-05-06  3,000     300           0            0   3,300     $0.01  sonnet-4-6",
    "2026-05-07  1,000     100           0            0   1,100  unpriced  home-grown",
    "Total       4,000     400           0            0   4,400    $0.01+",
    "",
  ]);
  assertMatch(stderr, /1,100 tokens of unpriced models: home-grown/);

  home.configure(`sources: { drop_folder: {} },
    activity: { prices: { "home-grown": { input: 1000, output: 0 } } },`);
  const { rows, totals } = await home.json(["costs", "--by", "project"]);
  assertEquals(rows.map((row) => [row.project, row.cost_usd]), [["web", 1], ["api", 0.0135]]);
  assertEquals(totals.cost_usd, 1.0135);
});

Deno.test("days follow the user's time zone, through a day of 25 hours", async () => {
  await using home = new WarmHome();
  const times = ["11-02T03:59", "11-02T04:00", "11-03T04:59", "11-03T05:00"];
  times.forEach((time, i) => new ClaudeSession(home, `s${i}`, { at: `2025-${time}Z` }).reply("ok"));
  const days = async (TZ, ...flags) =>
    (await home.json(["costs", ...flags], { env: { TZ } })).rows
      .map(({ day, output_tokens }) => `${day.slice(5)} ${output_tokens / 100}`);

  assertEquals(await days("America/New_York"), ["11-01 1", "11-02 2", "11-03 1"]);
  assertEquals(await days("Asia/Kathmandu"), ["11-02 2", "11-03 2"]);
  const oneDay = ["--since", "2025-11-02", "--until", "2025-11-02"];
  assertEquals(await days("America/New_York", ...oneDay), ["11-02 2"]);
});

Deno.test("an id from sessions opens a timeline that reads as what happened", async () => {
  await using home = homeWithWork();
  const list = await home.run(["sessions", "--project", "api"]);
  assertMatch(
    list.stdout,
    /\naaaa1111 .* claude +api +ended +3\.3k +\$0\.01 +Fix the login redirect\n$/,
  );

  const { stdout } = await home.run(["timeline", "aaaa1111"]);
  assertEquals(stdout.split("\n").slice(-5), [
    "12:00:00  prompt   Fix the login redirect",
    "12:00:01  shell    npm test  (failed)",
    "12:00:03  edit     src/login.ts",
    "12:00:05  reply    The redirect works now. Tests pass.",
    "",
  ]);
  const full = await home.run(["timeline", "last", "--project", "/code/api", "--full"]);
  assertMatch(full.stdout, /npm test {2}\(failed\)\n +> connection refused\n/);
});

Deno.test("a summary names each project's work, and sets it against the day before", async () => {
  await using home = homeWithWork();
  const { stdout } = await home.run(["summary", "2026-05-06"]);
  assertMatch(stdout, /^Wed 2026-05-06\n1 session · 5s active · 1 prompt · 1 file changed/);
  assertStringIncludes(
    stdout,
    "  - Fix the login redirect (claude, main, aaaa1111)\n  Changed src/login.ts",
  );
  const compared = await home.run(["summary", "2026-05-07", "--compare"]);
  assertMatch(compared.stdout, /\nTokens +1\.1k +3\.3k +-67%\n/);
});

Deno.test("search finds a tool's output, and prune takes it away for good", async () => {
  await using home = homeWithWork();
  const found = await home.run(["search", "connection", "refus"]);
  assertEquals(
    found.stdout,
    "aaaa1111  2026-05-06 12:00 · claude · api · shell\n  connection refused\n",
  );

  const prune = ["prune", "--older-than", "2026-05-07"];
  assertMatch(
    (await home.run([...prune, "--dry-run"])).stdout,
    /^Would delete 1 session .* 4 steps/,
  );
  assertEquals((await home.json(["sessions"])).length, 2);
  assertMatch((await home.run(prune)).stdout, /^Deleted 1 session/);
  assertEquals(await home.json(["search", "connection"]), []);
  assertEquals((await home.json(["sessions"])).map(({ id }) => id), ["bbbb2222-web"]);
});

Deno.test("no transcript puts a control sequence on the terminal", async () => {
  await using home = new WarmHome();
  const text = "alarm \x1b]0;title\x07 \x9b2J \r\u202e";
  new ClaudeSession(home, "s", { project: text, at: Date.now() - 10_000 })
    .prompt(text)
    .tool(text, { command: text }, text)
    .tool("Write", { file_path: text }, text)
    .reply(text, text);
  const commands = [
    ["status"],
    ["sessions"],
    ["timeline", "s", "--full"],
    ["search", "alarm"],
    ["timeline", "s", "--json"],
    ["summary", "1h"],
    ["costs", "--by", "model"],
    ["query", "SELECT text, output AS '\x1b[2J' FROM events"],
    ["sessions", "--project", "none"],
  ];
  for (const command of commands) {
    const { stdout, stderr } = await home.run(command);
    assertStringIncludes(stdout + stderr, "alarm", command[0]);
    assert(!/(?!\n)[\p{Cc}\u202e]/u.test(stdout + stderr), command[0]);
  }
});

Deno.test("an empty answer or a bad flag says what to do next", async () => {
  await using home = new WarmHome();
  assertEquals(await home.json(["status"]), []);
  assertEquals((await home.json(["costs"])).totals.cost_usd, 0);
  assertMatch((await home.run(["summary"])).stderr, /No coding agent has left a session log/);
  new ClaudeSession(home, "s", { project: "backend" }).prompt("hello");
  const cases = [
    [["costs", "--project", "bakend"], 0, /Did you mean "backend"/],
    [["costs", "--since", "soon"], 2, /a date or an age/],
    [["timeline", "zzz"], 1, /no session "zzz"\n.*agent-watcher sessions/],
    [["prune", "--older-than", "6m"], 2, /minutes or months/],
    [["prune"], 2, /needs --older-than/],
    [["prune", "--older-than", "2999-01-01"], 2, /in the future/],
  ];
  for (const [command, code, message] of cases) {
    const result = await home.run(command);
    assertEquals([result.code, result.stdout], [code, ""]);
    assertMatch(result.stderr, message);
  }
});

Deno.test("status counts a session's open pings, and its timeline shows where each came", async () => {
  await using home = new WarmHome();
  home.configure();
  const session = new ClaudeSession(home, "live");
  const ping = await home.json(["send", "bob", "is main green?", "--type", "NEEDS-RESPONSE"]);
  await session.hook("UserPromptSubmit", { prompt: "Ship it" });
  await session.askApproval();
  const { stdout } = await home.run(["status"]);
  assertMatch(stdout, /\nlive +claude +api +awaiting_input +\d+s +shell +1 +Ship it\n$/);

  await home.run(["respond", ping.id, "yes", "--as", "bob"]);
  const steps = await home.json(["timeline", "live"]);
  assertEquals(
    steps.filter(({ kind }) => kind === "ping").map((it) => [it.ping.id, it.ping.state, it.text]),
    [[ping.id, "shown", "is main green?"], [ping.id, "responded", "yes"]],
  );
});

Deno.test("status --watch prints each change, and ends cleanly on Ctrl-C", async () => {
  await using home = new WarmHome();
  home.configure();
  const watch = home.start(["status", "--watch", "--json"]);
  await watch.printed(/^\[\]\n/);
  await new ClaudeSession(home, "live").askApproval();
  await waitFor("the change", () => watch.stdout.includes('"status":"awaiting_input"'));
  assertEquals(await watch.stop("SIGINT"), 0);
  assertEquals(watch.stderr, "");
});
