import { assertEquals } from "@std/assert";
import { Fixture, lines } from "./fixture.ts";
import { claude } from "./logs.ts";

const text = (text: string) => ({ type: "text", text });
const SUBAGENT = "claude/projects/-code-api/s1/subagents/agent-a1.jsonl";
const inSubagent = (line: object) => ({ ...line, isSidechain: true, agentId: "a1" });

Deno.test("Claude: a session has its place, prompts, replies and tool calls", async () => {
  using journal = new Fixture();
  await journal.write(
    claude.path(),
    lines(
      { type: "custom-title", customTitle: "Mine", sessionId: "s1" },
      claude.user(0, "fix the build"),
      { type: "ai-title", aiTitle: "The model's", sessionId: "s1" },
      claude.call(1, "t1", "Edit", { file_path: "src/a.ts", new_string: "x" }),
      claude.result(3, "t1", [text("no such file")], true),
      claude.reply(4, "It is gone."),
    ),
  ).catchUp();
  assertEquals(journal.rows("SELECT agent, project, branch, model, title, status FROM sessions"), [
    ["claude", "api", "main", "claude-sonnet-4-6", "Mine", "idle"],
  ]);
  assertEquals(journal.events("kind, tool, outcome, duration_ms, files, text, output"), [
    ["prompt", null, null, null, null, "fix the build", null],
    ["tool", "edit", "error", 2000, '["/code/api/src/a.ts"]', "src/a.ts", "no such file"],
    ["reply", null, null, null, null, "It is gone.", null],
  ]);
});

Deno.test("Claude: only what the user typed is a prompt", async () => {
  using journal = new Fixture();
  await journal.write(
    claude.path(),
    lines(
      claude.user(0, "<command-name>/review</command-name>\n<command-args>12</command-args>"),
      claude.user(1, "The skill's text", { isMeta: true }),
      claude.user(2, "What came before", { isCompactSummary: true }),
      claude.user(3, "<bash-input>ls</bash-input>"),
      claude.user(4, "<bash-stdout>a b</bash-stdout>"),
      claude.user(5, "<task-notification>done</task-notification>"),
      claude.user(6, [text("[Request interrupted by user]")]),
      claude.user(7, [text("<system-reminder>x</system-reminder>"), text("go on")]),
      claude.line(8, "attachment", { attachment: { type: "queued_command", prompt: "and this" } }),
    ),
  ).catchUp();
  assertEquals(journal.events("text").flat(), ["/review 12", "!ls", "go on", "and this"]);
});

Deno.test("Claude: a response counts once, with its fullest output, also from a later read", async () => {
  using journal = new Fixture();
  await journal.write(claude.path(), lines(claude.response(0, "m", text("a"), 1))).catchUp();
  await journal.append(
    claude.path(),
    lines(
      claude.response(1, "m", text("bb"), 90),
      claude.response(2, "m", text("ccc"), 3),
    ),
  ).catchUp();
  assertEquals(journal.tokens(), { s1: [10, 90, 100, 0] });
  assertEquals(journal.events("text").flat(), ["a", "bb", "ccc"]);
  assertEquals(journal.rows("SELECT round(cost_usd, 5) FROM usage"), [[0.00141]]);
});

for (const order of [["s1", "fork"], ["fork", "s1"]]) {
  Deno.test(`Claude: a fork's history stays with the original (${order[0]} read first)`, async () => {
    using journal = new Fixture();
    const history = [claude.user(0, "hello"), claude.reply(1, "hi")];
    for (const sessionId of order) {
      const own = sessionId === "fork" ? [...history, claude.reply(9, "only here")] : history;
      journal.write(claude.path(sessionId), lines(...own.map((line) => ({ ...line, sessionId }))));
      if (sessionId === "s1") Deno.utimeSync(journal.path(claude.path()), 1000, 1000);
      await journal.catchUp();
    }
    assertEquals(journal.tokens(), { s1: [10, 5, 100, 0], fork: [10, 5, 100, 0] });
    assertEquals(journal.events("session_id").flat(), ["s1", "s1", "fork"]);
  });
}

Deno.test("Claude: a side question's replay gives way to the main thread's copy", async () => {
  using journal = new Fixture();
  const replay = inSubagent({ ...claude.response(1, "m", text("hi"), 70), requestId: "new" });
  await journal.write(SUBAGENT, lines(replay)).catchUp();
  await journal.write(claude.path(), lines(claude.response(1, "m", text("hi"), 5))).catchUp();
  await journal.append(SUBAGENT, lines(replay)).catchUp();
  assertEquals(journal.tokens(), { s1: [10, 5, 100, 0] });
});

Deno.test("Claude: a subagent's echo counts until its own log turns up", async () => {
  using journal = new Fixture();
  const data = { agentId: "a1", message: claude.response(1, "m", text("found"), 9) };
  await journal.write(
    claude.path(),
    lines(
      claude.user(0, "look"),
      claude.line(1, "progress", { data }),
      { ...claude.result(2, "t", "found"), toolUseResult: { usage: { input_tokens: 999 } } },
    ),
  ).catchUp();
  assertEquals(journal.tokens(), { "a1@s1": [10, 9, 100, 0] });
  const own = [claude.user(0, "Search the docs"), claude.response(1, "m", text("found"), 7)];
  journal.write(SUBAGENT.replace("agent-a1", "journal"), lines(claude.reply(5, "a workflow's")));
  await journal.write(SUBAGENT, lines(...own.map(inSubagent))).catchUp();
  assertEquals(journal.tokens(), { "a1@s1": [10, 7, 100, 0] });
  assertEquals(journal.events("session_id, kind"), [["s1", "prompt"], ["a1@s1", "reply"]]);
  assertEquals(journal.rows("SELECT parent_id, title FROM sessions ORDER BY id"), [
    ["s1", "Search the docs"],
    [null, "look"],
  ]);
});

Deno.test("Claude: long cache writes, fast mode and advice are kept apart", async () => {
  using journal = new Fixture();
  const usage = {
    input_tokens: 1,
    cache_creation_input_tokens: 50,
    cache_creation: { ephemeral_5m_input_tokens: 20, ephemeral_1h_input_tokens: 30 },
    speed: "fast",
    iterations: [
      { type: "message", input_tokens: 1 },
      { type: "advisor_message", model: "claude-opus-4-6", input_tokens: 700 },
    ],
  };
  await journal.write(claude.path(), lines(claude.response(0, "m", text("a"), 0, { usage })))
    .catchUp();
  const columns = "model, input_tokens, cache_write_tokens, cache_write_1h_tokens, speed";
  assertEquals(journal.rows(`SELECT ${columns} FROM usage ORDER BY id`), [
    ["claude-sonnet-4-6", 1, 50, 30, "fast"],
    ["claude-opus-4-6", 700, 0, 0, null],
  ]);
});

Deno.test("Claude: the log alone tells working, a question, an interrupt and an error", async () => {
  using journal = new Fixture();
  const failure = claude.response(6, "e", text("API Error"), 0, { model: "<synthetic>" });
  const steps: [object, string][] = [
    [claude.user(0, "go"), "working"],
    [claude.call(1, "t1", "Bash", { command: "make" }), "working shell"],
    [claude.result(2, "t1", ""), "working"],
    [claude.call(3, "t2", "AskUserQuestion", {}), "awaiting_input ask"],
    [claude.user(4, "[Request interrupted by user]"), "idle"],
    [{ ...failure, isApiErrorMessage: true }, "error"],
    [claude.line(7, "system", { subtype: "turn_duration" }), "error"],
  ];
  for (const [line, status] of steps) {
    assertEquals(await journal.append(claude.path(), lines(line)).status(), status);
  }
  assertEquals(journal.rows("SELECT model FROM sessions"), [["claude-sonnet-4-6"]]);
});

Deno.test("Claude: a compaction and a billed attempt before a fallback are counted, once", async () => {
  using journal = new Fixture();
  const run = (type: string, input_tokens: number, output_tokens: number, model?: string) => ({
    type,
    input_tokens,
    output_tokens,
    model,
  });
  const response = (id: string, block: object, ...iterations: object[]) =>
    claude.response(0, id, block, 0, { usage: { ...iterations.at(-1), model: null, iterations } });
  const compacted = [run("compaction", 180_000, 3500), run("message", 23_000, 1000)];
  const fallen = (input: number, output: number) => [
    run("message", input, output, "claude-sonnet-4-6"),
    run("fallback_message", input + 1, 20, "claude-opus-4-6"),
  ];
  const refusal = (category: string) => ({
    type: "fallback",
    from: { model: "claude-sonnet-4-6" },
    to: { model: "claude-opus-4-6" },
    trigger: { category },
  });
  const log = lines(
    response("m1", text("a"), ...compacted),
    response("m1", text("b"), ...compacted),
    response("m2", text("c"), ...fallen(100, 9)),
    response("m3", refusal("cyber"), ...fallen(200, 0)),
    response("m4", refusal("bio"), ...fallen(300, 0)),
  );
  await journal.write(claude.path(), log).catchUp();
  assertEquals(journal.rows("SELECT input_tokens, output_tokens, model FROM usage ORDER BY 1"), [
    [100, 9, "claude-sonnet-4-6"],
    [101, 20, "claude-opus-4-6"],
    [201, 20, "claude-opus-4-6"],
    [300, 0, "claude-sonnet-4-6"],
    [301, 20, "claude-opus-4-6"],
    [23_000, 1000, "claude-sonnet-4-6"],
    [180_000, 3500, "claude-sonnet-4-6"],
  ]);
});
