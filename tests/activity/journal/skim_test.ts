import { DatabaseSync } from "node:sqlite";
import { assertEquals } from "@std/assert";
import { isBulk } from "../../../src/agents/claude/log.ts";
import { Home } from "../../support/home.ts";
import { Fixture, lines } from "./fixture.ts";
import { claude, codex, gemini } from "./logs.ts";

const withRequest = (line: object) => ({ ...line, requestId: "r1" });
const gateway = (second: number, output: number) =>
  claude.response(second, "gateway", { type: "text", text: "a" }, output);

const LOGS = {
  [claude.path()]: [
    claude.user(0, "<command-name>/review</command-name><command-args>12</command-args>"),
    withRequest(claude.call(1, "a", "Bash", { command: "make" })),
    claude.result(2, "a", "boom", true),
    withRequest(claude.call(3, "b", "WebSearch", { query: "q" })),
    { ...claude.result(4, "b", "found"), toolUseResult: { query: "q", results: [{}] } },
    gateway(5, 9),
    claude.result(6, "c", ""),
    gateway(7, 2),
    claude.user(8, "Thanks"),
  ],
  [codex.path("c")]: [codex.meta(0, "c"), ...codex.turn(1, "t", 1)],
  [gemini.path]: [
    { ...gemini.header, sessionId: "g" },
    gemini.user(1, "one"),
    gemini.response(2, "so"),
  ],
};
/** Enough to make a scan a long one. */
const PADDING = lines({ attachment: { type: "file", content: "x".repeat(1_000_000) } }).repeat(43);

Deno.test("a skim has the tokens and titles, and the next scan ends in the same journal", async () => {
  using whole = new Fixture();
  using skimmed = new Fixture();
  for (const [path, records] of Object.entries(LOGS)) {
    for (const journal of [whole, skimmed]) journal.write(path, lines(...records));
  }
  await whole.catchUp();
  await skimmed.append(claude.path(), PADDING).catchUp({ skims: true });
  const titles = "SELECT id, title FROM sessions ORDER BY id";
  assertEquals([skimmed.events(), skimmed.rows(titles)], [[], whole.rows(titles)]);
  assertEquals(skimmed.dump()[2], whole.dump()[2]);

  const changes = skimmed.rows("SELECT total_changes()");
  assertEquals((await skimmed.catchUp({ skims: true })).rows("SELECT total_changes()"), changes);
  assertEquals((await skimmed.catchUp()).dump(), whole.dump());
});

Deno.test("costs leaves the steps of a long backlog for an hour at most, and those of a short one not at all", async () => {
  await using home = new Home();
  home.configure();
  const promptsAfterCosts = async () => {
    await home.json(["costs"]);
    using db = new DatabaseSync(`${home.stateDir}/journal.db`);
    db.exec("UPDATE meta SET value = value - 40 * 60000 WHERE key = 'skimmed_at'");
    return db.prepare("SELECT text FROM prompts ORDER BY at").all().map(({ text }) => text);
  };
  home.write(`.${claude.path()}`, lines(claude.user(0, "long")) + PADDING);
  assertEquals(await promptsAfterCosts(), []);
  home.write(`.${claude.path("s2")}`, lines(claude.user(1, "short", { sessionId: "s2" })));
  assertEquals(await promptsAfterCosts(), ["short"]);
  assertEquals(await promptsAfterCosts(), ["long", "short"]);
});

Deno.test("Claude: a line that only quotes a result or an attachment is no bulk", () => {
  const memory = { responses: [["s1", { requestId: "r1" }]] };
  const bulk = [claude.result(1, "t", "a"), { attachment: { type: "file" } }];
  const wanted = [
    ...bulk.flatMap((it) => [claude.user(2, lines(it)), claude.call(3, "t", "Post", it)]),
    { attachment: { type: "queued_command" } },
  ];
  assertEquals([...bulk, ...wanted].filter((it) => isBulk(JSON.stringify(it), memory)), bulk);
});
