import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { rounds } from "../../support/rounds.ts";
import { operation, OtlpFixture, span, spanId, tokens, TRACE } from "./otlp.ts";

const said = (role: string, content: string) => [{ role, parts: [{ type: "text", content }] }];
const asks = (text: string) => ({ "gen_ai.input.messages": JSON.stringify(said("user", text)) });
const answers = (text: string) => ({ "gen_ai.output.messages": said("assistant", text) });
const [agent, chat] = [operation("invoke_agent"), operation("chat")];
const tool = (name: string, input: string) => ({
  ...operation("execute_tool"),
  "gen_ai.tool.name": name,
  "gen_ai.tool.call.arguments": input,
});
const CHILD = `${spanId(6)}@${TRACE.slice(0, 16)}`;

/** Only the outer run names the conversation. Both runs, and a wrapper, repeat tokens. */
const RUN = [
  span(1, 0, [0, 20], { "http.route": "/ask" }),
  span(2, 1, [1, 19], {
    ...agent,
    "gen_ai.conversation.id": "c1",
    ...asks("Plan a trip"),
    ...answers("Go to Oslo"),
    ...tokens(370, 37, 40),
  }),
  span(3, 2, [2, 4], { ...chat, ...tokens(100, 10) }),
  span(4, 3, [2, 3], { ...chat, ...asks("Answer briefly: Plan a trip"), ...tokens(100, 10) }),
  span(5, 2, [5, 12], tool("research", '{"city":"Oslo"}')),
  span(6, 5, [6, 11], { ...agent, "gen_ai.agent.name": "researcher", ...tokens(70, 7) }),
  span(7, 6, [7, 8], { ...chat, ...tokens(70, 7) }),
  span(8, 6, [9, 10], tool("shell", "curl wttr"), { status: { code: 2, message: "no route" } }),
  span(9, 2, [13, 18], { "graph.step": 2 }),
  span(10, 9, [14, 17], { ...chat, ...answers("Go to Oslo"), ...tokens(200, 20, 40) }),
];

Deno.test("a trace gives the same journal in any order, batching and retries", () => {
  const order = fc.shuffledSubarray([...RUN, ...RUN.slice(3, 6)], { minLength: RUN.length + 3 });
  fc.assert(
    fc.property(order, fc.integer({ min: 1, max: 6 }), fc.boolean(), (spans, size, isLarge) => {
      using journal = new OtlpFixture();
      const padding = Array.from({ length: isLarge ? 70 : 0 }, (_, n) => span(99 + n, 1, [0, 1]));
      journal.send("traces", padding);
      for (let at = 0; at < spans.length; at += size) {
        assertEquals(journal.send("traces", spans.slice(at, at + size)), {});
      }
      assertEquals(journal.tokens(), { c1: [260, 30, 40, 0], [CHILD]: [70, 7, 0, 0] });
      assertEquals(journal.rows("SELECT count(*) FROM usage"), [[3]]);
      assertEquals(journal.events("session_id, kind, text, outcome, output"), [
        ["c1", "prompt", "Plan a trip", null, null],
        ["c1", "tool", '{"city":"Oslo"}', "ok", null],
        [CHILD, "tool", "curl wttr", "error", "no route"],
        ["c1", "reply", "Go to Oslo", null, null],
      ]);
      assertEquals(
        journal.rows("SELECT id, agent, parent_id, title, status FROM sessions ORDER BY id"),
        [[CHILD, "mybot", "c1", "researcher", "ended"], [
          "c1",
          "mybot",
          null,
          "Plan a trip",
          "idle",
        ]],
      );
    }),
    { seed: 15, numRuns: rounds(60) },
  );
});

Deno.test("a run counts what its requests leave over, with or without its subagents' share", () => {
  using journal = new OtlpFixture();
  journal.send("traces", [
    span(1, 0, [0, 9], { ...agent, ...tokens(150, 15) }),
    span(2, 1, [1, 2], { ...chat, ...tokens(100, 10) }),
    span(6, 1, [3, 8], { ...agent, ...tokens(900, 90) }),
  ]);
  assertEquals(journal.tokens(), { [TRACE]: [150, 15, 0, 0], [CHILD]: [900, 90, 0, 0] });
  assertEquals(journal.events(), [["prompt", null], ["reply", null]]);
});

Deno.test("OpenInference's spans are read, and masked", () => {
  using journal = new OtlpFixture();
  const kind = (name: string) => ({ "openinference.span.kind": name, "session.id": "s" });
  journal.send("traces", [
    span(1, 0, [0, 9], { ...kind("CHAIN"), "input.value": '{"question":"Who?"}' }),
    span(2, 1, [1, 2], { ...kind("TOOL"), "tool.name": "env", "output.value": "TOKEN=Zq9X81hTTw" }),
    span(3, 1, [3, 4], {
      ...kind("LLM"),
      "llm.model_name": "claude-sonnet-4-6",
      "llm.token_count.prompt": 100,
      "llm.token_count.completion": 9,
      "llm.token_count.prompt_details.cache_read": 60,
      "llm.token_count.prompt_details.cache_write": 30,
      "llm.output_messages.0.message.role": "assistant",
      "llm.output_messages.0.message.contents.0.message_content.type": "text",
      "llm.output_messages.0.message.contents.0.message_content.text": "Ann.",
    }),
  ]);
  assertEquals(journal.tokens(), { s: [10, 9, 60, 30] });
  assertEquals(journal.events(), [["prompt", "Who?"], ["tool", null], ["reply", "Ann."]]);
  assert(!journal.stored().includes("Zq9X"));
});

Deno.test("spans of no agent's work make no session, and a loop of parents ends", () => {
  using journal = new OtlpFixture();
  journal.send("traces", [span(1, 2, [0, 1]), span(2, 1, [0, 1]), span(3, 3, [0, 1])]);
  assertEquals(journal.rows("SELECT id FROM sessions"), []);
  journal.send("traces", [span(4, 1, [0, 1], { ...chat, ...tokens(5, 1) })]);
  assertEquals(journal.tokens(), { [TRACE]: [5, 1, 0, 0] });
});

Deno.test("a run in an excluded folder takes with it the spans that came before it", () => {
  using journal = new OtlpFixture({ exclude: ["/code/secret"] });
  journal.send("traces", RUN.slice(2));
  journal.send("traces", RUN.slice(0, 2), "mybot", { "process.working_directory": "/code/secret" });
  assertEquals([journal.rows("SELECT id FROM sessions"), journal.events()], [[], []]);
  assertEquals(journal.tokens(), {});
});

Deno.test("with capture: metadata, no text of a span is kept", () => {
  using journal = new OtlpFixture({ capture: "metadata" });
  journal.send("traces", RUN);
  assertEquals(journal.events().length, 4);
  assertEquals(journal.stored().match(/Oslo|trip|wttr|researcher|no route/), null);
});

Deno.test("a trace is forgotten with the last of its spans", () => {
  using journal = new OtlpFixture();
  journal.send("traces", [span(1, 0, [0, 1]), span(2, 1, [0, 1])]);
  journal.db.exec("UPDATE spans SET loose_since = 1");
  journal.send("traces", [span(1, 0, [0, 1], {}, { traceId: "cd".repeat(16) })]);
  assertEquals(journal.rows("SELECT id FROM traces"), [["cd".repeat(16)]]);
});
