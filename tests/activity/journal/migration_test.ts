import { assertAlmostEquals, assertEquals, assertFalse } from "@std/assert";
import { MIGRATIONS } from "../../../src/activity/journal/migrations.ts";
import { openDatabase } from "../../../src/support/store/database.ts";
import { Fixture, lines, START } from "./fixture.ts";
import { claude } from "./logs.ts";

const KEY = "9f3b7c1e5a2d4086b1c7e9d05f3a8b62";

/** A journal of schema 7, whose logs are gone. */
function seventh(path: string) {
  using db = openDatabase(path, { busyTimeoutMs: 0, migrations: MIGRATIONS.slice(0, 7) });
  db.exec(`
    DELETE FROM meta WHERE key = 'corrected_to';
    INSERT INTO sessions (id, agent, title, started_at, last_at, status, status_since, status_at,
      hooked_at, current_tool)
    VALUES ('s1', 'claude', 'Try ${KEY}', ${START}, ${START}, 'awaiting_input', ${START}, ${START},
      ${START}, 'shell');
    INSERT INTO events (session_id, at, kind, text) VALUES
      ('s1', ${START}, 'prompt', 'Try ${KEY}'),
      ('s1', ${START}, 'prompt', '<scratchpad>a</scratchpad> the api key for staging is ${KEY}'),
      ('s1', ${START}, 'reply', 'Using ${KEY}')`);
}

Deno.test("a journal of schema 7 keeps its rows and its waits, and loses the keys that it missed", async () => {
  using journal = new Fixture({}, seventh);
  assertEquals(await journal.status(), "awaiting_input shell");
  assertEquals(journal.events("text").flat(), [
    "Try [masked]",
    "<scratchpad>a</scratchpad> the api key for staging is [masked]",
    "Using [masked]",
  ]);
  assertFalse(journal.stored().includes(KEY));
  await journal.hook("claude", "PostToolUse", { tool_name: "Bash" });
  assertEquals(await journal.status(), "working");
});

Deno.test("a request that was kept to the US costs a tenth more, also one that was stored before", async () => {
  using journal = new Fixture();
  const costWith = async (inference_geo: string) => {
    const usage = { input_tokens: 100_000, output_tokens: 10_000, inference_geo };
    const response = claude.response(1, "m1", { type: "text", text: "ok" }, 0, { usage });
    await journal.write(claude.path(), lines(response)).catchUp();
    return journal.rows("SELECT sum(cost_usd) FROM usage")[0][0] as number;
  };
  assertAlmostEquals(await costWith("global"), 0.45);
  assertAlmostEquals(await costWith("us"), 0.495);
});
