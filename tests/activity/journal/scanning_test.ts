import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { MAX_LINE_BYTES } from "../../../src/agents/log_files.ts";
import { prune } from "../../../src/activity/journal/prune.ts";
import { projectOf } from "../../../src/activity/journal/store/project.ts";
import { rounds } from "../../support/rounds.ts";
import { Fixture, lines, START } from "./fixture.ts";
import { claude, codex, copilot, cursor, gemini } from "./logs.ts";

const LOGS: Record<string, object[]> = {
  [claude.path()]: [
    { type: "ai-title", aiTitle: "Größe", sessionId: "s1" },
    claude.user(0, "wie groß?"),
    claude.response(1, "m", { type: "text", text: "…" }, 1),
    claude.response(2, "m", {
      type: "tool_use",
      id: "t",
      name: "Read",
      input: { file_path: ".env" },
    }, 8),
    claude.line(3, "progress", { data: { agentId: "a1", message: claude.reply(3, "echo") } }),
    claude.result(4, "t", "A=b"),
    claude.reply(6, "done"),
    { ...claude.user(5, "dated out of order"), gitBranch: "next" },
    claude.call(7, "t2", "Bash", { command: "make" }),
  ],
  [codex.path("s1")]: [
    codex.meta(9, "s1", { forked_from_id: "p" }),
    ...codex.turn(9, "t1", 1, 0),
    ...codex.turn(12, "t2", 2),
    codex.line(15, "token_usage_record", { response_id: "r", usage: codex.counts(1) }),
    codex.item(16, "function_call", { call_id: "c", name: "shell", arguments: "{}" }),
    codex.item(17, "function_call_output", { call_id: "c", output: "ok" }),
  ],
  [gemini.path]: [
    gemini.header,
    gemini.user(1, "one"),
    gemini.response(2, "so"),
    gemini.response(2, "so then", gemini.shell(3, "ls", "a")),
    gemini.user(4, "two"),
    gemini.response(5, "2"),
    { $rewindTo: "g4" },
    gemini.user(6, "three"),
  ],
  [copilot.path]: [
    ...[copilot.start(), copilot.reply(1), copilot.event(2, "session.resume"), copilot.reply(3)],
    ...[copilot.shutdown(4, 1), copilot.event(5, "session.resume"), copilot.reply(6)],
    copilot.shutdown(7, 2),
  ],
};

for (const [path, records] of Object.entries(LOGS)) {
  Deno.test(`${path.split("/")[0]}: any split of a log, and any rereading, gives the same journal`, async () => {
    const bytes = new TextEncoder().encode(lines(...records));
    using whole = await new Fixture().write(path, bytes).catchUp();
    assert(whole.dump().every((table) => table.length > 0));
    const cuts = fc.array(fc.noBias(fc.nat(bytes.length)), { minLength: 1, maxLength: 10 });
    const property = fc.asyncProperty(cuts, async (cuts) => {
      using pieces = new Fixture();
      let from = 0;
      for (const to of [...cuts.sort((a, b) => a - b), bytes.length]) {
        await pieces.append(path, bytes.subarray(from, from = to)).catchUp();
      }
      assertEquals(pieces.dump(), whole.dump());
      pieces.db.exec("DELETE FROM log_files");
      assertEquals((await pieces.catchUp()).dump(), whole.dump());
    });
    await fc.assert(property, { seed: 7, numRuns: rounds(10) });
  });
}

Deno.test("no value of the wrong kind stops a reader, or spoils a count", async () => {
  using journal = new Fixture();
  const junk = [
    ...await fc.sample(fc.jsonValue({ maxDepth: 2 }), { seed: 7, numRuns: 97 }),
    -1,
    1e300,
    "\ud800\0",
    { toString: 1 },
  ];
  let next = 0;
  /** Every copy of `value` in which one part is junk. */
  function* spoiled(value: unknown): Generator<unknown> {
    yield junk[next++ % junk.length];
    if (typeof value !== "object" || value === null) return;
    for (const [key, part] of Object.entries(value)) {
      for (const it of spoiled(part)) yield Object.assign(structuredClone(value), { [key]: it });
    }
  }
  const logs = Object.entries({ ...LOGS, [cursor.path]: [cursor.user("a"), cursor.shell("b")] });
  for (const [path, records] of logs) {
    journal.write(path, lines(...records.flatMap((record) => [record, ...spoiled(record)])));
  }
  await journal.catchUp();
  assertEquals(journal.rows("SELECT count(*) FROM log_files WHERE stamp <> ''"), [[logs.length]]);
  assertEquals(journal.rows("SELECT id FROM usage WHERE min(input_tokens, output_tokens) < 0"), []);
});

Deno.test("a huge, an oversized and a broken line do not end a file", async () => {
  using journal = new Fixture();
  await journal.write(
    claude.path(),
    "\ufeff" + lines(
      claude.call(0, "t", "Bash", { command: "cat big" }),
      claude.result(1, "t", `first ${"word ".repeat(3_000_000)}last`),
      claude.user(2, "x".repeat(MAX_LINE_BYTES)),
    ) + '{"type":"user\r\n\0\0\n' + lines(claude.reply(3, "end")).replace("\n", "\r\n"),
  ).catchUp();
  const [[output], [, reply]] = journal.events("output, text") as string[][];
  assert(output.length <= 2000 && /^first word[^]+word last$/.test(output));
  assertEquals(reply, "end");
});

Deno.test("what was stored outlives a rewrite and a deletion", async () => {
  using journal = new Fixture();
  await journal.write(claude.path(), lines(claude.reply(1, "one"), claude.reply(2, "two")))
    .catchUp();
  await journal.write(
    claude.path(),
    lines(claude.reply(3, "six"), claude.reply(4, "ten"), claude.reply(2, "two")),
  ).catchUp();
  await journal.write(claude.path(), lines(claude.reply(5, "end"))).catchUp();
  Deno.removeSync(journal.path(claude.path()));
  await journal.catchUp();
  assertEquals(journal.events("text").flat(), ["one", "two", "six", "ten", "end"]);
  assertEquals(journal.tokens(), { s1: [50, 25, 500, 0] });
});

Deno.test("a pass that finds nothing new writes nothing", async () => {
  using journal = await new Fixture().write(claude.path(), lines(claude.reply(1, "one"))).catchUp();
  const before = journal.rows("SELECT total_changes()");
  assertEquals((await journal.catchUp()).rows("SELECT total_changes()"), before);
});

Deno.test("a pruned session comes back only from where it is resumed", async () => {
  using journal = await new Fixture().write(claude.path(), lines(claude.reply(1, "old"))).catchUp();
  prune(journal.db, { before: START + 5000 });
  journal.db.exec("DELETE FROM log_files");
  assertEquals((await journal.catchUp()).rows("SELECT id FROM sessions"), []);
  await journal.append(claude.path(), lines(claude.reply(9, "new"))).catchUp();
  assertEquals(journal.events("text"), [["new"]]);
});

Deno.test("an output that arrives after its call was indexed can be found", async () => {
  using journal = new Fixture();
  await journal.write(claude.path(), lines(claude.call(1, "t", "Bash", { command: "make" })))
    .catchUp();
  await journal.append(claude.path(), lines(claude.result(2, "t", "segfault"))).catchUp();
  assertEquals(journal.rows("SELECT text FROM search('segfault')"), [["make"]]);
  journal.db.exec("INSERT INTO search (search, rank) VALUES ('integrity-check', 1)");
});

Deno.test("a project is named after its repository, from a subfolder or a worktree", () => {
  using journal = new Fixture();
  journal.write("shop/.git/HEAD", "").write(
    "fix/.git",
    `gitdir: ${journal.dir}/shop/.git/worktrees/fix\n`,
  );
  const folders = ["shop/src/cart", "fix", "gone/.claude/worktrees/x"];
  assertEquals(folders.map((it) => projectOf(`${journal.dir}/${it}`)), [
    "shop",
    "shop",
    "gone",
  ]);
});
