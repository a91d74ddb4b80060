import { DatabaseSync } from "node:sqlite";
import { assertEquals, assertFalse } from "@std/assert";
import { FIRST_SCHEMA } from "../../../src/activity/journal/migrations.ts";
import { listPlans } from "../../../src/activity/reports/plans.ts";
import { search } from "../../../src/activity/reports/search.ts";
import { Fixture, lines, START } from "./fixture.ts";
import { claude, codex } from "./logs.ts";

const SECRET = "FAKE01notreal01xyz";
const time = (second: number) => START + second * 1000;

/** A journal of the first release, with these rows and a full search index. */
function released(tables: Record<string, object[]>) {
  const usual = {
    sessions: {
      agent: "claude",
      started_at: START,
      last_at: START,
      status: "ended",
      status_since: START,
      status_at: START,
    },
    events: { session_id: "s1", at: START },
    usage: {
      session_id: "s1",
      at: START,
      input_tokens: 100_000,
      output_tokens: 10_000,
      cache_read_tokens: 0,
      cache_write_tokens: 0,
      cache_write_1h_tokens: 0,
      is_sum: 0,
      is_echo: 0,
      priced: 1,
    },
  };
  return new Fixture({}, (path) => {
    using db = new DatabaseSync(path);
    db.exec(`PRAGMA journal_mode = WAL; ${FIRST_SCHEMA}; PRAGMA user_version = 1`);
    for (const [table, rows] of Object.entries(tables)) {
      for (const row of rows.map((it) => ({ ...usual[table], ...it }))) {
        const names = Object.keys(row);
        db.prepare(`INSERT INTO ${table} (${names}) VALUES (${names.map((it) => `:${it}`)})`).run(
          row,
        );
      }
    }
    db.exec(`INSERT INTO search (search) VALUES ('rebuild');
      UPDATE meta SET value = (SELECT count(*) FROM events)`);
  });
}

const bookmark = (facts: object) => ({
  path: "/gone.jsonl",
  stamp: "1",
  bookmark: JSON.stringify({ recorder: [{ facts }] }),
});

Deno.test("the rows of a released journal are corrected, though their logs are gone", async () => {
  const command = `mysql -u app -p${SECRET} shop`;
  const tool = (tool: string, tool_name: string, fields: object) => ({
    kind: "tool",
    tool,
    tool_name,
    ...fields,
  });
  using journal = released({
    sessions: [
      { id: "s1", title: command, cwd: "C:\\src\\api", project: "C:\\src\\api" },
      { id: "s2", agent: "gemini", title: "/model opus", cwd: "/gone/fix", project: "shop" },
    ],
    events: [
      { kind: "prompt", text: command },
      tool("shell", "Bash", {
        text: "rm a",
        outcome: "error",
        output: "The user doesn't want to proceed with this tool use.",
      }),
      tool("read", "Read", {
        files: JSON.stringify(["/C:\\src\\api/C:\\src\\api\\a.ts"]),
        output: `Pwd=${SECRET};`,
      }),
      tool("plan", "TodoWrite", {
        text: JSON.stringify({ todos: [{ content: "修改webpack", status: "completed" }] }),
      }),
      ...["/model opus", "System: Please continue.", "Fix the login"].map((text) => ({
        session_id: "s2",
        kind: "prompt",
        text,
      })),
    ],
    usage: [
      { model: "claude-opus-5[1m]", log_key: "claude:a" },
      { model: "deepseek-r1:8b", provider: "ollama", cost_usd: 0.0769, log_key: "claude:b" },
    ],
    log_files: [bookmark({ id: "s1", opening: command, lastAt: START })],
  });
  await journal.catchUp();
  assertFalse(journal.stored().toLowerCase().includes(SECRET.toLowerCase()));
  assertEquals(journal.rows("SELECT project, title FROM sessions ORDER BY id"), [[
    "api",
    "mysql -u app -p[masked] shop",
  ], ["shop", "Fix the login"]]);
  assertEquals(journal.rows("SELECT count(*) FROM prompts"), [[3]]);
  assertEquals(journal.rows("SELECT outcome FROM tool_calls WHERE tool = 'shell'"), [["denied"]]);
  assertEquals(journal.rows("SELECT path FROM files_touched"), [["C:\\src\\api\\a.ts"]]);
  assertEquals(journal.rows("SELECT cost_usd FROM usage ORDER BY id").flat(), [0.75, 0]);
  assertEquals(listPlans(journal.db).map(({ text }) => text), ["[x] 修改webpack"]);
  assertEquals(search(journal.db, "webpack").length, 1);
});

Deno.test("the logs that still exist are read again, and correct what was stored from them", async () => {
  const usage = { input_tokens: 100_000, output_tokens: 10_000 };
  const turn = (
    n: number,
    text: string,
  ) => [
    claude.user(n, "Client(api_key=api_key)"),
    claude.response(n + 1, "gateway", { type: "text", text }, 0, { usage }),
  ];
  using journal = released({
    sessions: [{ id: "s1", title: "Client(api_key=[masked]" }, { id: "c", agent: "codex" }],
    events: [
      { kind: "prompt", text: "Client(api_key=[masked]", log_key: "claude:u0" },
      { kind: "reply", text: "two", at: time(1), log_key: "claude:gateway:3" },
    ],
    usage: [
      { model: "claude-sonnet-4-6", log_key: "claude:gateway" },
      {
        model: "gpt-5.4",
        session_id: "c",
        cost_usd: 0.4,
        log_key: `codex:c:${time(1)}:100000,0,0,10000`,
      },
    ],
  });
  journal.write(claude.path(), lines(...turn(0, "one"), ...turn(2, "two")));
  journal.write(
    codex.path("c"),
    lines(
      codex.meta(0, "c"),
      codex.event(0, "thread_settings_applied", {
        thread_settings: { model: "gpt-5.4", service_tier: "priority" },
      }),
      codex.event(1, "token_count", { info: { last_token_usage: usage } }),
    ),
  );
  await journal.catchUp();
  assertEquals(journal.events("text").flat(), [
    "Client(api_key=api_key)",
    "one",
    "Client(api_key=api_key)",
    "two",
  ]);
  assertEquals(journal.events("id").flat().slice(0, 2), [1, 2]);
  assertEquals(journal.rows("SELECT title FROM sessions WHERE id = 's1'"), [[
    "Client(api_key=api_key)",
  ]]);
  assertEquals(journal.rows("SELECT session_id, round(sum(cost_usd), 2) FROM usage GROUP BY 1"), [[
    "c",
    0.8,
  ], ["s1", 0.9]]);
});

Deno.test("a row that is read again gets its own session, and the time until its process ended", async () => {
  using journal = released({
    sessions: [{ id: "other" }],
    events: [
      { session_id: "other", kind: "reply", at: time(1), log_key: "claude:gateway:3" },
      { kind: "tool", at: time(2), duration_ms: 1000, log_key: "claude:gateway:t" },
    ],
  });
  const call = { type: "tool_use", id: "t", name: "Bash", input: { command: "make" } };
  journal.write(
    claude.path(),
    lines(
      claude.response(1, "gateway", { type: "text", text: "one" }, 1),
      claude.response(2, "gateway", call, 2),
      claude.result(7, "t", "done"),
    ),
  );
  await journal.catchUp();
  assertEquals(journal.events("session_id, duration_ms"), [["s1", null], ["s1", 5000]]);
});

Deno.test("what the release pruned stays out, and the sessions that it merged are parted", async () => {
  using journal = released({
    sessions: [{ id: "both" }],
    events: ["claude", "qwen"].map((agent) => ({
      session_id: "both",
      kind: "prompt",
      text: agent,
      log_key: `${agent}:u`,
    })),
    log_files: [bookmark({ id: "s1", lastAt: time(1) })],
  });
  await journal.write(claude.path(), lines(claude.user(1, "pruned"))).catchUp();
  assertEquals(journal.events("session_id, text"), [["both", "claude"], ["qwen:both", "qwen"]]);
  assertEquals(journal.rows("SELECT agent FROM sessions ORDER BY id").flat(), ["claude", "qwen"]);
});
