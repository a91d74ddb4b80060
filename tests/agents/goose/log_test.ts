import { assertEquals } from "@std/assert";
import { Fixture } from "../../activity/journal/fixture.ts";
import { gooseDatabase, STEPS, text } from "../log_samples.ts";

const ID = "20260301_1-093000";

const call = (id: string, name: string, input: object) => ({
  type: "toolRequest",
  id,
  toolCall: { status: "success", value: { name, arguments: input } },
});
const result = (id: string, value: unknown) => ({
  type: "toolResponse",
  id,
  toolResult: { status: "success", value },
});

Deno.test("goose: an older database, whose messages a compaction writes again", async () => {
  using journal = new Fixture();
  using db = gooseDatabase(journal.path("goose/sessions.db"));
  const shown = (audience: string) => ({ ...text("a.ts"), annotations: { audience: [audience] } });
  const declined = { isError: true, content: [text("The user has declined to run this tool.")] };
  const converse = () => {
    db.add(1, "user", text("Fix it"));
    db.add(2, "assistant", call("c1", "developer__shell", { command: "ls" }));
    db.add(3, "user", result("c1", [shown("assistant"), shown("user")]));
    db.add(
      4,
      "assistant",
      call("c2", "developer__text_editor", {
        command: "write",
        path: "a.ts",
        file_text: "CONTENT",
      }),
    );
    db.add(5, "user", result("c2", declined));
    db.add(6, "assistant", call("c3", "github__get_issue", { number: 1 }));
    db.add(7, "assistant", text("Ran into this error: no credit"));
  };
  converse();
  await journal.catchUp();
  db.exec("DELETE FROM messages");
  converse();
  await journal.catchUp();
  assertEquals(journal.events(`${STEPS}, output`), [
    ["prompt", "Fix it", null, null],
    ["shell", "ls", "ok", "a.ts"],
    ["write", "a.ts", "denied", "The user has declined to run this tool."],
    ["mcp", '{"number":1}', null, null],
    ["error", "Ran into this error: no credit", null, null],
  ]);
  assertEquals(journal.rows("SELECT title FROM sessions"), [["Fix it"]]);
  assertEquals(journal.tokens(), { [ID]: [1000, 150, 0, 0] });
});

Deno.test("goose: a session's sum is not counted again once a ledger carries it forward", async () => {
  using journal = new Fixture();
  using db = gooseDatabase(journal.path("goose/sessions.db"));
  await journal.catchUp();
  db.exec(`
    CREATE TABLE usage_ledger (id INTEGER PRIMARY KEY, session_id, created_timestamp, input_tokens,
      output_tokens, total_tokens, cost_source);
    INSERT INTO usage_ledger VALUES (1, '20260301_1', unixepoch(), 1000, 100, 1150, 'carried_forward'),
      (2, '20260301_1', unixepoch(), 10, 5, 15, NULL);
    UPDATE sessions SET updated_at = datetime(), accumulated_input_tokens = 1010,
      accumulated_output_tokens = 105, accumulated_total_tokens = 1165`);
  await journal.catchUp();
  assertEquals(journal.rows("SELECT input_tokens, output_tokens, is_sum FROM usage ORDER BY at"), [[
    1000,
    150,
    1,
  ], [10, 5, 0]]);
});

Deno.test("goose: two machines' first sessions of a day are two, and a copy of one is not a third", async () => {
  using journal = new Fixture();
  gooseDatabase(journal.path("goose/laptop/sessions.db")).close();
  gooseDatabase(journal.path("goose/copy/sessions.db")).close();
  gooseDatabase(journal.path("goose/server/sessions.db"), "2026-03-01 11:00:00").close();
  await journal.catchUp();
  assertEquals(journal.tokens(), {
    [ID]: [1000, 150, 0, 0],
    "20260301_1-110000": [1000, 150, 0, 0],
  });
});

Deno.test("goose: a session of more messages than one page is read whole", async () => {
  using journal = new Fixture();
  using db = gooseDatabase(journal.path("goose/sessions.db"));
  db.exec(`
    WITH RECURSIVE counts(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counts WHERE n < 250)
    INSERT INTO messages (session_id, role, content_json, created_timestamp)
    SELECT '20260301_1', 'user', json_array(json_object('type', 'text', 'text', 'Step ' || n)), n
    FROM counts`);
  await journal.catchUp();
  assertEquals(journal.events(STEPS).length, 250);
});
