import { assert, assertEquals, assertMatch } from "@std/assert";
import { ClaudeSession } from "../../support/claude_session.ts";
import { Home } from "../../support/home.ts";
import { WarmHome } from "../../support/warm_home.ts";

const ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)";

function homeWithWork() {
  const home = new WarmHome();
  new ClaudeSession(home, "one").prompt("first things").reply("ok");
  new ClaudeSession(home, "two", { project: "web" }).prompt("second thoughts");
  return home;
}

Deno.test("query reads tables, views and the search index, narrowed by the usual filters", async () => {
  await using home = homeWithWork();
  const query = (...words) => home.json(["query", ...words]);
  assertEquals(
    await query("SELECT text FROM prompts; -- all of them", "--project", "web"),
    [{ text: "second thoughts" }],
  );
  assertEquals(await query("SELECT text FROM search('things')"), [{ text: "first things" }]);
  assertEquals(
    await query("SELECT 9007199254740993 AS a, x'00ff' AS a, NULL AS b"),
    [{ "a": "9007199254740993", "a:1": "00ff", "b": null }],
  );
  const failsLate = await home.run(["query", "SELECT 1 UNION ALL SELECT json('{')"]);
  assertEquals([failsLate.code, failsLate.stdout], [2, ""]);
  assertMatch((await home.run(["query", "--schema"])).stdout, /\ntool_calls +id, session_id, at/);
  const piped = await home.run(["query", "-"], {
    stdin: "\ufeffSELECT\r\n count(*) n FROM sessions",
  });
  assertEquals(piped.stdout, "n\n2\n");
});

Deno.test("query changes nothing, and reaches no other file", async () => {
  await using home = homeWithWork();
  const copy = home.path("copy.db");
  const attempts = [
    "DELETE FROM sessions",
    "WITH x AS (SELECT 1) UPDATE sessions SET title = 'x' RETURNING id",
    "SELECT 1; DROP TABLE usage",
    "CREATE TEMP TABLE t (a)",
    "INSERT INTO search (search) VALUES ('delete-all')",
    "PRAGMA user_version = 99",
    "PRAGMA query_only = OFF",
    `ATTACH '${copy}' AS other`,
    `VACUUM INTO '${copy}'`,
  ];
  for (const sql of attempts) {
    const { code, stderr } = await home.run(["query", sql]);
    assertEquals(code, 2, sql);
    assertMatch(stderr, /only reads|one statement/, sql);
  }
  assert(!home.has("copy.db"));
  assertEquals((await home.json(["sessions"])).length, 2);
});

Deno.test("a runaway query is stopped: by its rows, its memory or its time", async () => {
  // Only the end of its process ends such a query.
  await using home = new Home();
  const rows = await home.run(["query", `${ENDLESS} SELECT i FROM n`, "--limit", "2"]);
  assertEquals([rows.code, rows.stdout], [0, "i\n1\n2\n"]);
  assertMatch(rows.stderr, /Cut after 2 rows/);

  const hungry = `${ENDLESS} SELECT zeroblob(1000000) || i FROM n ORDER BY -i`;
  const memory = await home.run(["query", hungry, "--timeout", "60"]);
  assertEquals(memory.code, 1);
  assertMatch(memory.stderr, /needs more than 256 MB/);

  const time = await home.run(["query", `${ENDLESS} SELECT count(*) FROM n`, "--timeout", "1"]);
  assertEquals(time.code, 1);
  assertMatch(time.stderr, /stopped after 1 s/);
});
