// Each observer tells of one turn a piece at a time, in the shapes that the real clients use.

import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import type { AgentName } from "../../../src/agents/names.ts";
import { lines } from "../journal/fixture.ts";
import { claude, codex, gemini } from "../journal/logs.ts";
import { rounds } from "../../support/rounds.ts";
import { time } from "./fixture.ts";
import { keyValues, nanos, OtlpFixture } from "./otlp.ts";

type Step = (journal: OtlpFixture) => unknown;

const logged = (path: string, ...records: object[]): Step[] =>
  records.map((record) => (journal) => journal.append(path, lines(record)).catchUp());

const hooked = (agent: AgentName, ...events: [string, object][]): Step[] =>
  events.map(([name, payload]) => async (journal) => {
    await journal.hook(agent, name, payload);
    await journal.catchUp();
  });

/** An exporter may send an event late, and again. So each is a line of its own, with a retry. */
const sent = (service: string, ...events: [number, string, object][]): Step[][] =>
  events.map(([second, name, fields]) => {
    const attributes = keyValues({ "event.name": name, "session.id": "s1", ...fields });
    const send: Step = (journal) =>
      journal.send("logs", [{ timeUnixNano: nanos(second), attributes }], service);
    return [send, send];
  });

const proxied = (observer, ...parts: object[]): Step[] =>
  parts.map((part) => (journal) => journal.observe(observer, part));

const MCP = { tool_name: "mcp__docs__find", tool_input: { query: "retries" } };
const PATCH = "*** Begin Patch\n*** Add File: a.txt\n+one\n*** End Patch";
const HEREDOC = `apply_patch <<'EOF'\n${PATCH}\nEOF`;
const SCRIPT = `text(await tools.exec_command({cmd:"make"}))`;
const NESTED = {
  tool_name: "apply_patch",
  tool_input: { command: PATCH },
  tool_use_id: "inner",
  parent_tool_use_id: "c1",
};
const MAKE = { tool_name: "Bash", tool_input: { command: "make" }, tool_use_id: "exec-1" };
const LS = { tool_name: "run_shell_command", tool_input: { command: "ls" } };

const TURNS = {
  "Claude Code, with two like calls and three like requests": {
    tokens: { s1: [30, 15, 300, 0] },
    calls: [["s1", "mcp"], ["s1", "mcp"]],
    observers: [
      logged(
        claude.path(),
        claude.user(0, "go"),
        ...[1, 3].flatMap((second) => [
          claude.call(second, `t${second}`, MCP.tool_name, MCP.tool_input),
          claude.result(second + 1, `t${second}`, "found"),
        ]),
        claude.reply(5, "done"),
      ),
      hooked(
        "claude",
        ["UserPromptSubmit", { prompt: "go" }],
        ...["t1", "t3"].flatMap((tool_use_id) => [
          ["PreToolUse", { ...MCP, tool_use_id }],
          ["PostToolUse", { ...MCP, tool_use_id, tool_response: "found" }],
        ]),
      ),
      ...sent(
        "claude-code",
        [0, "user_prompt", { prompt: "<REDACTED>" }],
        [2, "tool_result", { tool_name: "mcp_tool", tool_use_id: "t1" }],
        [4, "tool_result", { tool_name: "mcp_tool", tool_use_id: "t3" }],
        ...[1, 3, 5].map((second) => [second, "api_request", {
          input_tokens: 10,
          output_tokens: 5,
          cache_read_tokens: 100,
        }]),
      ),
      proxied(
        "api_proxy",
        ...[1, 3, 5].map((second) => ({
          at: time(second),
          usage: { input: 10, output: 5, cacheRead: 100, cacheWrite: 0, responseId: `m${second}` },
        })),
      ),
      proxied(
        "mcp_proxy",
        ...[1, 3].map((second) => ({
          session: "mcp-1",
          isStandIn: true,
          at: time(second),
          call: { id: `t${second}`, name: MCP.tool_name, input: MCP.tool_input },
          result: { failed: false, output: "found" },
        })),
      ),
    ],
  },
  "Codex, with a patch in a shell command and a call in a script": {
    tokens: { s1: [80, 20, 120, 0] },
    calls: [["s1", "edit"], ["s1", "shell"]],
    observers: [
      logged(
        codex.path("s1"),
        codex.meta(0, "s1"),
        codex.event(0, "user_message", { message: "go" }),
        codex.item(1, "function_call", {
          call_id: "c1",
          name: "exec_command",
          arguments: JSON.stringify({ cmd: HEREDOC }),
        }),
        codex.count(2, 1),
        codex.item(3, "custom_tool_call", { call_id: "c2", name: "exec", input: SCRIPT }),
        codex.count(4, 2),
      ),
      hooked(
        "codex",
        ["UserPromptSubmit", { prompt: "go" }],
        ["PreToolUse", { tool_name: "Bash", tool_input: { command: HEREDOC }, tool_use_id: "c1" }],
        ["PreToolUse", NESTED],
        ["PostToolUse", NESTED],
        ["PreToolUse", MAKE],
        ["PostToolUse", MAKE],
      ),
      ...sent(
        "codex_exec",
        [0, "codex.user_prompt", { prompt: "[REDACTED]" }],
        ...[
          ["c1", "exec_command", JSON.stringify({ cmd: HEREDOC })],
          ["exec-1", "exec_command", `{"cmd":"make"}`],
          ["c2", "exec", SCRIPT],
        ].map(([call_id, tool_name, input], at) => [2 + at, "codex.tool_result", {
          call_id,
          tool_name,
          arguments: input,
        }]),
        ...[1, 3].map((second) => [second, "codex.sse_event", {
          "event.kind": "response.completed",
          input_token_count: 100,
          cached_token_count: 60,
          output_token_count: 10,
        }]),
      ),
    ],
  },
  "Gemini CLI, with a subagent that only its log tells of": {
    tokens: { s1: [40, 15, 60, 0], "a1@s1": [40, 15, 60, 0] },
    calls: [["s1", "shell"], ["a1@s1", "shell"]],
    // A call that began in the subagent must end there, though its parent has a like one by then.
    examples: [[5, 4, 2, 0, 0, 4, 1, 6, 1, 2, 3, 6, 0, 7, 2, 2, 7, 2, 3, 5]],
    observers: [
      logged(
        gemini.path,
        gemini.header,
        gemini.user(0, "go"),
        gemini.response(1, "", gemini.shell(2, "ls", "a")),
      ),
      logged(
        "gemini/tmp/api/chats/s1/a1.jsonl",
        { sessionId: "a1" },
        gemini.response(3, "", gemini.shell(4, "ls", "a")),
      ),
      hooked(
        "gemini",
        ["BeforeAgent", { prompt: "go" }],
        ...[1, 2].flatMap(() => [["BeforeTool", LS], ["AfterTool", LS]]),
      ),
      ...sent(
        "gemini-cli",
        [0, "gemini_cli.user_prompt", {}],
        ...[1, 3].flatMap((second) => [
          [second, "gemini_cli.api_response", {
            input_token_count: 100,
            cached_content_token_count: 60,
            output_token_count: 10,
            thoughts_token_count: 5,
          }],
          [second + 1, "gemini_cli.tool_call", { function_name: LS.tool_name }],
        ]),
      ),
    ],
  },
};

for (const [name, { observers, tokens, calls, examples = [] }] of Object.entries(TURNS)) {
  const turns = observers.flatMap((steps, observer) => steps.map(() => observer));
  const orders = fc.shuffledSubarray(turns, { minLength: turns.length });
  Deno.test(`${name}: all counts once, however the observers interleave`, () =>
    fc.assert(
      fc.asyncProperty(orders, async (order) => {
        using journal = new OtlpFixture();
        const remaining = observers.map((steps) => steps.values());
        for (const observer of order) await remaining[observer].next().value(journal);
        assertEquals(journal.tokens(), tokens);
        assertEquals(
          journal.rows(`SELECT session_id, coalesce(tool, kind) FROM events
            WHERE kind <> 'reply' ORDER BY at`),
          [["s1", "prompt"], ...calls],
        );
        assertEquals(journal.rows("SELECT id FROM sessions WHERE parent_id IS NULL"), [["s1"]]);
      }),
      { examples: examples.map((order) => [order]), seed: 15, numRuns: rounds(15) },
    ));
}
