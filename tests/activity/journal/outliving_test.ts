import { assert, assertEquals, assertFalse } from "@std/assert";
import { KeptJournal } from "../../../src/activity/journal/kept_journal.ts";
import { BUILT_IN } from "../../../src/activity/journal/price_list.ts";
import { prune } from "../../../src/activity/journal/prune.ts";
import { journalIdOf, ownIdOf } from "../../../src/activity/journal/database.ts";
import { admitSession } from "../../../src/activity/journal/store/admit_session.ts";
import { findSession } from "../../../src/activity/reports/sessions.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { Home } from "../../support/home.ts";
import { at, Fixture, lines, START } from "./fixture.ts";
import { claude, cursor } from "./logs.ts";

const TALK = [claude.user(1, "marmalade"), claude.reply(2, "toast")];
const pruneAgent = ({ db }: Fixture, agent: string) =>
  prune(db, { before: Date.now() + 1000, filter: { agent } });

Deno.test("a pruned session stays deleted when its log moves, or the rules change", async () => {
  using journal = new Fixture();
  journal.write(claude.path(), lines(...TALK)).write(cursor.path, lines(cursor.user("marmalade")));
  await journal.catchUp();
  assertEquals([pruneAgent(journal, "claude").sessions, pruneAgent(journal, "cursor").sessions], [
    1,
    1,
  ]);

  Deno.renameSync(journal.path(claude.path()), journal.path("claude/projects/moved/s1.jsonl"));
  // A copy is younger, and the file's time is all that dates these lines.
  Deno.utimeSync(journal.path(cursor.path), new Date(), new Date(Date.now() + 60_000));
  const subagent = claude.user(1, "marmalade", { isSidechain: true, agentId: "a1" });
  journal.write("claude/projects/moved/agent-a1.jsonl", lines(subagent));
  assertEquals((await journal.catchUp()).dump(), [[], [], []]);
  journal.settings.activity.exclude = ["another"];
  assertEquals((await journal.catchUp()).dump(), [[], [], []]);
  const sighting = { agent: "claude", id: "s1", at: START };
  assertEquals(admitSession(journal.db, journal.settings.activity, sighting), undefined);
});

Deno.test("of a pruned session that is resumed or forked, only the new work is recorded", async () => {
  using journal = new Fixture();
  pruneAgent(await journal.write(claude.path(), lines(...TALK)).catchUp(), "claude");
  journal.append(claude.path(), lines(claude.user(5, "again")));
  const fork = [...TALK, claude.reply(7, "forked")].map((line) => ({ ...line, sessionId: "s2" }));
  await journal.write(claude.path("s2"), lines(...fork)).catchUp();
  assertEquals(journal.events("session_id, text"), [["s1", "again"], ["s2", "forked"]]);
  assertEquals(journal.tokens(), { s2: [10, 5, 100, 0] });
  assertEquals(journal.rows("SELECT title FROM sessions WHERE id = 's1'"), [[null]]);
});

Deno.test("the rows of any table follow their session when it is pruned", async () => {
  using journal = new Fixture();
  await journal.write(claude.path(), lines(...TALK)).catchUp();
  journal.db.exec("CREATE TABLE notes (session_id); INSERT INTO notes VALUES ('s1'), ('other')");
  pruneAgent(journal, "claude");
  assertEquals(journal.rows("SELECT * FROM notes"), [["other"]]);
});

Deno.test("two agents with one session id are two sessions, by hooks and by logs", async () => {
  using journal = new Fixture();
  await journal.hook("qwen", "SubagentStart", { agent_id: "a1" });
  await journal.hook("claude", "UserPromptSubmit", { prompt: "marmalade" });
  await journal.hook("qwen", "UserPromptSubmit", { prompt: "jam" });
  const line = { uuid: "q", sessionId: "s1", type: "user", timestamp: at(119) };
  journal.write(
    "qwen/projects/api/chats/s1.jsonl",
    lines({ ...line, message: { parts: ["jam"] } }),
  );
  await journal.write(claude.path(), lines(...TALK)).catchUp();

  assertEquals(journal.rows("SELECT id, agent, parent_id, title FROM sessions ORDER BY id"), [
    ["a1@s1", "qwen", "qwen:s1", null],
    ["qwen:s1", "qwen", null, "jam"],
    ["s1", "claude", null, "marmalade"],
  ]);
  assertEquals(journal.events("session_id, text"), [["s1", "marmalade"], ["s1", "toast"], [
    "qwen:s1",
    "jam",
  ]]);
  assertEquals(ownIdOf(findSession(journal.db, "s1", { agent: "qwen" })), "s1");
  assertEquals(findSession(journal.db, "s1", { agent: "qwen" }).id, "qwen:s1");
  pruneAgent(journal, "claude");
  assertEquals(journalIdOf(journal.db, "qwen", "s1"), "qwen:s1");
});

Deno.test("the prices' version is that of the pinned library", () => {
  const { imports } = JSON.parse(
    Deno.readTextFileSync(new URL("../../../deno.json", import.meta.url)),
  );
  assertEquals(BUILT_IN.library, imports["@pydantic/genai-prices"].split("@").at(-1));
});

Deno.test("a kept journal goes on to the new file when the old one is deleted", async () => {
  using journal = new Fixture();
  await journal.write(claude.path(), lines(...TALK)).catchUp();
  using kept = new KeptJournal(journal.settings);
  const hasSessions = () => kept.db.prepare("SELECT 1 FROM sessions").get() !== undefined;
  const before = kept.version;
  assert(hasSessions());
  Deno.removeSync(journal.settings.stateDir, { recursive: true });
  assertFalse(hasSessions());
  assert(kept.version !== before);
});

Deno.test("status --watch shows new sessions after the journal was deleted", async () => {
  await using home = new Home();
  home.configure();
  const watch = home.start(["status", "--watch", "--json"]);
  await watch.printed(/\[\]/);
  for (const end of ["", "-wal", "-shm"]) Deno.removeSync(`${home.stateDir}/journal.db${end}`);
  await new ClaudeSession(home, "afterwards").askApproval();
  await watch.printed(/afterwards/);
});
