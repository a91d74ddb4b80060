import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { prune } from "../../../src/activity/journal/prune.ts";
import { lines } from "../journal/fixture.ts";
import { claude } from "../journal/logs.ts";
import { rounds } from "../../support/rounds.ts";
import { IntakeFixture, time } from "./fixture.ts";

const usage = { model: "claude-sonnet-4-6", input: 10, output: 5, cacheRead: 100, cacheWrite: 0 };
const result = { failed: false, output: "", durationMs: 40 };
const tool = "mcp__docs__find";
const input = { query: "retries" };
const LOG = lines(
  claude.user(0, "look it up twice"),
  claude.call(1, "t1", tool, input),
  claude.result(2, "t1", "found"),
  claude.call(3, "t2", tool, input),
  claude.result(4, "t2", "found"),
  claude.reply(5, "done"),
);

/** One turn, with three requests of the same size and two calls with the same input. */
const OBSERVERS: Record<string, (journal: IntakeFixture) => unknown> = {
  log: (journal) => journal.write(claude.path(), LOG).catchUp(),
  async hooks(journal) {
    await journal.hook("claude", "UserPromptSubmit", { prompt: "look it up twice" });
    for (const tool_use_id of ["t1", "t2"]) {
      const call = { tool_name: tool, tool_input: input, tool_use_id };
      await journal.hook("claude", "PreToolUse", call);
      await journal.hook("claude", "PostToolUse", { ...call, tool_response: "found" });
    }
    await journal.catchUp();
  },
  telemetry: (journal) =>
    journal.observe(
      "log_event",
      { message: { kind: "prompt" } },
      ...[1, 3, 5].map((second) => ({ at: time(second), usage })),
      ...["t1", "t2"].map((id) => ({ call: { id, name: tool, input: undefined }, result })),
    ),
  apiProxy: (journal) =>
    journal.observe(
      "api_proxy",
      ...[1, 3, 5].map((second) => ({
        agent: "anthropic",
        session: "today",
        isStandIn: true,
        at: time(second),
        usage: { ...usage, responseId: `m${second}`, durationMs: 700 },
      })),
    ),
  mcpProxy: (journal) =>
    journal.observe(
      "mcp_proxy",
      ...[1, 3].map((second) => ({
        session: "docs-4711",
        isStandIn: true,
        at: time(second),
        call: { name: tool, input },
        result,
      })),
    ),
};

Deno.test("what several observers saw counts once, in any order", () =>
  fc.assert(
    fc.asyncProperty(
      fc.shuffledSubarray(Object.keys(OBSERVERS), { minLength: 3 })
        .filter((names) => names.includes("log") || names.includes("telemetry")),
      async (names) => {
        using journal = new IntakeFixture();
        for (const name of names) await OBSERVERS[name](journal);
        assertEquals(journal.tokens(), { s1: [30, 15, 300, 0] });
        assertEquals(
          journal.rows(`SELECT session_id, kind, count(*) FROM events WHERE kind <> 'reply'
            GROUP BY 1, 2`),
          [["s1", "prompt", 1], ["s1", "tool", 2]],
        );
        assertEquals(journal.rows("SELECT id FROM sessions"), [["s1"]]);
      },
    ),
    { seed: 15, numRuns: rounds(40) },
  ));

Deno.test("a merged row has the log's words and the proxy's latency", async () => {
  using journal = new IntakeFixture();
  for (const name of ["telemetry", "apiProxy", "log"]) await OBSERVERS[name](journal);
  assertEquals(journal.events("text, output, duration_ms").slice(0, 2), [
    ["look it up twice", null, null],
    ['{"query":"retries"}', "found", 40],
  ]);
  assertEquals(journal.rows("SELECT DISTINCT duration_ms FROM usage"), [[700]]);
  assertEquals(journal.rows("SELECT title, cwd, status FROM sessions"), [
    ["look it up twice", "/code/api", "idle"],
  ]);
});

Deno.test("a request that the log lacks counts, and another session's is not taken for it", async () => {
  using journal = new IntakeFixture();
  await OBSERVERS.log(journal);
  journal.observe("log_event", { usage: { ...usage, input: 7 } }, { session: "s2", usage });
  assertEquals(journal.tokens(), { s1: [37, 20, 400, 0], s2: [10, 5, 100, 0] });
});

Deno.test("a subagent's request that telemetry gives to its parent counts once", async () => {
  using journal = new IntakeFixture();
  journal.observe("log_event", { usage });
  const line = { ...claude.reply(1, "done"), isSidechain: true, agentId: "a1" };
  await journal.write(claude.path("s1/subagents/agent-a1"), lines(line)).catchUp();
  assertEquals(journal.tokens(), { "a1@s1": [10, 5, 100, 0] });
});

Deno.test("a session that its log shows to be excluded goes, and stays out", async () => {
  using journal = new IntakeFixture({ exclude: ["/code/api"] });
  const prompt = { message: { kind: "prompt", text: "the merger" } } as const;
  journal.observe("log_event", prompt, { usage });
  assert(!journal.stored().includes("merger"));
  await OBSERVERS.log(journal);
  assertEquals(journal.observe("log_event", prompt, { usage }), 0);
  assertEquals(journal.rows("SELECT id FROM sessions"), []);
  assertEquals(journal.tokens(), {});
});

Deno.test("what was pruned does not come back with a retry", () => {
  using journal = new IntakeFixture();
  journal.observe("record", { id: "r1", usage });
  prune(journal.db, { before: time(1), filter: { agent: "claude" } });
  assertEquals(journal.observe("record", { id: "r1", usage }), 0);
  assertEquals(journal.observe("record", { id: "r2", at: time(9), usage }), 1);
});
