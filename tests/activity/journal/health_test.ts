import { assertEquals, assertMatch } from "@std/assert";
import { catchUp } from "../../../src/activity/journal/catch_up.ts";
import { spoolFolder } from "../../../src/activity/journal/spool.ts";
import { keepJournalCurrent } from "../../../src/activity/journal/updater.ts";
import { Part } from "../../../src/support/supervise.ts";
import { waitFor } from "../../support/wait.ts";
import { Fixture, lines } from "./fixture.ts";
import { claude, codex } from "./logs.ts";

Deno.test("a damaged hook event costs only itself", async () => {
  using journal = new Fixture();
  await journal.hook("claude", "UserPromptSubmit", { prompt: "before" });
  const damaged = [{ version: 1 }, {
    version: 1,
    agent: "claude",
    id: "s1",
    at: Date.now(),
    event: 5,
  }];
  Deno.writeTextFileSync(`${spoolFolder(journal.settings)}/open.jsonl`, lines(...damaged), {
    append: true,
  });
  await journal.hook("claude", "UserPromptSubmit", { prompt: "after" });
  assertEquals((await journal.catchUp()).events("text").flat(), ["before", "after"]);
});

Deno.test("a log that cannot be read or stored is a fault of its own, until it is mended", async () => {
  using journal = new Fixture();
  const packed = `${codex.path("x")}.zst`;
  journal.write(packed, "not packed");
  const logs = [
    { agent: "codex" as const, path: journal.path(packed) },
    ...["bad", "good"].map((id) => {
      journal.write(claude.path(id), lines(claude.user(1, id, { sessionId: id, uuid: id })));
      return { agent: "claude" as const, path: journal.path(claude.path(id)) };
    }),
  ];
  journal.db.exec(`CREATE TRIGGER refuse BEFORE INSERT ON events WHEN new.text = 'bad'
    BEGIN SELECT raise(ABORT, 'a constraint failed'); END`);
  const part = new Part("journal", new AbortController().signal);
  const look = () => catchUp(journal.db, journal.settings, { logs, faults: part });
  await look();
  assertEquals(journal.events("text").flat(), ["good"]);
  assertEquals(
    part.health.faults.map(({ item }) => item),
    logs.slice(0, 2).map(({ path }) => `log ${path}`),
  );
  journal.db.exec("DROP TRIGGER refuse");
  Deno.removeSync(logs[0].path);
  await look();
  assertEquals([journal.events("text").length, part.health.state], [2, "ok"]);
});

Deno.test("a journal that cannot be opened is failing, and heals once the file is moved away", async () => {
  using folder = new Fixture({ enabled: false });
  const settings = { ...folder.settings, stateDir: `${folder.dir}/other` };
  folder.write("other/journal.db", "not a database".repeat(100));
  const stop = new AbortController();
  const part = new Part("journal", stop.signal);
  const running = keepJournalCurrent(part, settings);
  try {
    await waitFor("the fault", () => part.health.state === "failing");
    assertMatch(part.health.faults[0].error, /cannot open the journal.*journal\.db/);
    assertEquals(part.health.progress_at, null);
    Deno.removeSync(folder.path("other/journal.db"));
    await waitFor("the next round", () => part.health.state === "ok" && part.health.progress_at);
  } finally {
    stop.abort();
    await running;
  }
});
