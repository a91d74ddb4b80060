import { assertEquals } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { Fixture, START } from "./fixture.ts";

const response = (output: number, fields: object = {}) => ({
  role: "assistant",
  modelID: "claude-sonnet-4-6",
  time: { created: START + 2000 },
  tokens: { input: 10, output, reasoning: 1, cache: { read: 100, write: 20 } },
  ...fields,
});
const FINISHED = response(9, { time: { created: START + 2000, completed: START + 5000 } });

function openStore(journal: Fixture) {
  const db = new DatabaseSync(journal.path("opencode/opencode.db"));
  db.exec(`PRAGMA journal_mode = WAL;
    CREATE TABLE session (id PRIMARY KEY, parent_id, directory, title, time_created);
    CREATE TABLE message (id PRIMARY KEY, session_id, time_created, time_updated, data);
    CREATE TABLE part (id PRIMARY KEY, message_id, time_created, time_updated, data)`);
  let clock = START;
  return Object.assign(db, {
    session: (id: string, second: number) =>
      db.prepare("INSERT INTO session VALUES (?, NULL, '/code/api', 'Listing', ?)")
        .run(id, START + second * 1000),
    put: (table: string, id: string, owner: string, data: object) =>
      db.prepare(`REPLACE INTO ${table} VALUES (?, ?, ?, ?, ?)`)
        .run(id, owner, START, clock += 11_000, JSON.stringify(data)),
  });
}

Deno.test("OpenCode: rows that change in place are followed, and a fork's copy adds nothing", async () => {
  using journal = new Fixture();
  using store = openStore(journal);
  const tool = (state: object) => ({
    type: "tool",
    tool: "bash",
    callID: "c1",
    state: { input: { command: "make" }, ...state },
  });
  store.session("s1", 0);
  store.put("message", "m1", "s1", { role: "user" });
  store.put("part", "p1", "m1", { type: "text", text: "build" });
  store.put("part", "p2", "m1", { type: "text", text: "a file's content", synthetic: true });
  store.put("message", "m2", "s1", response(2));
  store.put("part", "p3", "m2", tool({ status: "running" }));
  assertEquals(await journal.status(), "working shell");

  store.put(
    "part",
    "p3",
    "m2",
    tool({ status: "completed", output: "boom", metadata: { exit: 2 } }),
  );
  store.put("message", "m2", "s1", FINISHED);
  store.session("fork", 30);
  store.put("message", "m9", "fork", FINISHED);
  assertEquals(await journal.status(), "idle");
  assertEquals(journal.events("text, outcome, output"), [["build", null, null], [
    "make",
    "error",
    "boom",
  ]]);
  assertEquals(journal.tokens(), { s1: [10, 10, 100, 20] });
});

Deno.test("OpenCode: old JSON files count once beside the database, which is left untouched", async () => {
  using journal = new Fixture();
  const storage = (name: string, value: object) =>
    journal.write(`opencode/storage/${name}.json`, JSON.stringify(value));
  storage("session/project/s1", { id: "s1", directory: "/code/api", time: { created: START } });
  storage("message/s1/m2", { id: "m2", ...FINISHED });
  storage("part/m2/p1", { id: "p1", type: "text", text: "Done" });
  await journal.catchUp();
  assertEquals(journal.events(), [["reply", "Done"]]);
  {
    using store = openStore(journal);
    store.session("s1", 0);
    store.put("message", "m2", "s1", FINISHED);
    store.put("part", "p1", "m2", { type: "text", text: "Done" });
    store.put("message", "m3", "s1", response(0, { time: { created: START + 9000 } }));
  }
  await journal.catchUp();
  assertEquals([journal.events().length, journal.tokens()], [1, { s1: [20, 11, 200, 40] }]);
  const names = [...Deno.readDirSync(`${journal.dir}/opencode`)].map(({ name }) => name);
  assertEquals(names.sort(), ["opencode.db", "storage"]);
});

Deno.test("OpenCode: an MCP server's tool is told from its own", async () => {
  using journal = new Fixture();
  using store = openStore(journal);
  store.session("s1", 0);
  store.put("message", "m1", "s1", response(1));
  for (const tool of ["apply_patch", "codebase_search", "tracker_close_issue"]) {
    store.put("part", tool, "m1", { type: "tool", tool, state: { status: "running", input: {} } });
  }
  await journal.catchUp();
  assertEquals(journal.events("tool").flat(), ["edit", "search", "mcp"]);
});
