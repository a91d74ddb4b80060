import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { AnswerReader, usageReaderFor } from "../../../../src/activity/intake/api_proxy/apis.ts";
import { rateLimitsIn } from "../../../../src/activity/intake/api_proxy/rate_limits.ts";
import { ClaudeSession } from "../../../support/claude_session.ts";
import { waitFor } from "../../../support/wait.ts";
import { frames, messageDelta, messageStart, ProxyHome } from "./fixture.ts";

const cached = { cache_read_input_tokens: 30, cache_creation_input_tokens: 20 };
const details = { cached_tokens: 30, cache_write_tokens: 20 };
const response = {
  id: "r1",
  model: "m",
  error: null,
  usage: { input_tokens: 60, input_tokens_details: details, output_tokens: 5 },
};
const completion = {
  id: "r1",
  model: "m",
  usage: { prompt_tokens: 60, prompt_tokens_details: details, completion_tokens: 5 },
};
const chunk = (candidatesTokenCount) => ({
  responseId: "r1",
  usageMetadata: {
    promptTokenCount: 36,
    cachedContentTokenCount: 30,
    toolUsePromptTokenCount: 4,
    thoughtsTokenCount: 2,
    candidatesTokenCount,
  },
});
const decoy = {
  delta: { text: '語 "usage": {"input_tokens": 9}', input: { usage: {}, error: {} } },
};

/** Path, body, and cache writes. Each is 10 tokens in, 5 out and 30 from the cache. */
const ANSWERS = [
  ["/v1/messages", {
    id: "r1",
    model: "m",
    usage: { input_tokens: 10, output_tokens: 5, ...cached },
  }],
  [
    "/v1/messages",
    frames(
      {
        message: { id: "r1", model: "m", usage: { input_tokens: 8, output_tokens: 1, ...cached } },
      },
      decoy,
      { usage: { input_tokens: 10, output_tokens: 5, cache_read_input_tokens: null } },
    ),
  ],
  ["/v1/responses", response],
  ["/v1/responses", frames({ response: { id: "r1", usage: null } }, decoy, { response })],
  ["/v1/chat/completions", completion],
  ["/v1/chat/completions", frames({ ...decoy, usage: null }, completion, "[DONE]")],
  ["/v1beta/models/m:generateContent", chunk(3), 0],
  ["/v1beta/models/m:streamGenerateContent", [chunk(1), chunk(3)], 0],
  ["/v1beta/models/m:streamGenerateContent", frames(chunk(1), decoy, chunk(3)), 0],
];

function read(path: string, text: string, cuts: number[] = []) {
  const reader = new AnswerReader(usageReaderFor("POST", path));
  const bytes = new TextEncoder().encode(text);
  const ends = [...cuts.map((it) => it % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  ends.forEach((end, at) => reader.feed(bytes.subarray(ends[at - 1] ?? 0, end)));
  reader.end();
  return reader;
}

Deno.test("each API's usage is read, however its answer is cut or its lines end", () => {
  const dress = fc.constantFrom(
    (text) => text,
    (text) => text.trimEnd(),
    (text) => `\ufeff\n${text.replaceAll("\n", "\r\n")}`,
  );
  for (const [path, body, writes = 20] of ANSWERS) {
    const text = typeof body === "string" ? body : JSON.stringify(body, null, 1);
    fc.assert(
      fc.property(fc.array(fc.nat()), dress, (cuts, dressed) => {
        const { usage, errorKind } = read(path, dressed(text), cuts);
        const { responseId, model, input, output, cacheRead, cacheWrite } = usage;
        assertEquals(
          [responseId, model, input, output, cacheRead, cacheWrite, errorKind],
          ["r1", "m", 10, 5, 30, writes, undefined],
        );
      }),
      { seed: 1, numRuns: 40 },
    );
  }
});

Deno.test("no answer breaks the reader, and a request that runs no model is not read", () => {
  const value = fc.jsonValue({ maxDepth: 2 });
  const keys = fc.constantFrom("usage", "usageMetadata", "message", "response", "error", "output");
  fc.assert(
    fc.property(fc.constantFrom(...ANSWERS), fc.dictionary(keys, value), ([path], event) => {
      const { usage = { input: 0, output: 0 } } = read(path, frames(event, '{"usage'));
      assert(usage.input >= 0 && usage.output >= 0);
    }),
    { seed: 1 },
  );
  const free = [["GET", "/v1/responses"], ["POST", "/v1/messages/count_tokens"], [
    "POST",
    "/v1/threads/t1/messages",
  ]];
  for (const [method, path] of free) assertEquals(usageReaderFor(method, path), undefined);
});

Deno.test("rate-limit headers become windows, and unsound ones none", () => {
  const at = Date.parse("2026-05-06T12:00:00Z");
  const windows = (headers) =>
    rateLimitsIn(new Headers(headers), at).map((it) =>
      `${it.limit} ${it.minutes} ${it.usedPercent}% ${it.resetsAt - at}`
    );
  assertEquals(
    windows({
      "anthropic-ratelimit-input-tokens-limit": "40000",
      "anthropic-ratelimit-input-tokens-remaining": "30000",
      "anthropic-ratelimit-input-tokens-reset": "2026-05-06T12:00:15Z",
      "x-codex-primary-used-percent": "12.5",
      "x-codex-primary-window-minutes": "300",
      "x-codex-primary-reset-at": at / 1000 + 60,
      "x-ratelimit-limit-requests": "1000",
      "x-ratelimit-remaining-requests": "990",
      "x-ratelimit-reset-requests": "14m24s",
      "x-ratelimit-limit-tokens": "1000",
      "x-ratelimit-remaining-tokens": "998",
      "x-ratelimit-reset-tokens": "120ms",
    }),
    [
      "input tokens 1 25% 15000",
      "undefined 300 12.5% 60000",
      "requests 1440 1% 864000",
      "tokens 1 0.2% 120",
    ],
  );
  for (const [limit, remaining] of [["0", "0"], ["-1", "x"], ["5", "9"], ["5", ""]]) {
    const headers = {
      "x-ratelimit-limit-tokens": limit,
      "x-ratelimit-remaining-tokens": remaining,
    };
    assertEquals(windows({ ...headers, "x-codex-primary-used-percent": "5" }), []);
  }
});

Deno.test("requests show in costs and quota, under whoever made them, and once", async () => {
  await using home = await new ProxyHome().open("", `exclude: ["/code/secret"]`);
  const resets = Math.floor(Date.now() / 1000) + 3600;
  const ask = (id: string, headers = {}, limits = {}) => {
    home.upstream.answer = () =>
      new Response(frames(messageStart(id), messageDelta), { headers: limits });
    return home.said(undefined, { headers });
  };
  const own = (session, cwd) => ({
    "x-agent-watcher-agent": "mybot",
    "x-agent-watcher-session": session,
    "x-agent-watcher-cwd": cwd,
  });
  const claude = { "user-agent": "claude-cli/2.1.0", "x-claude-code-session-id": "s1" };
  await ask("msg_hidden", own("hidden", "/code/secret"));
  await ask("msg_own", own("run-1", "/code/caf%C3%A9"));
  await ask("msg_nobody");
  await ask("msg_s1_1", claude, {
    "anthropic-ratelimit-unified-5h-utilization": "0.42",
    "anthropic-ratelimit-unified-5h-reset": resets,
  });
  await home.recorded(3, "SELECT 1 FROM usage WHERE duration_ms >= 0");
  new ClaudeSession(home, "s1", { at: Date.now() - 2000 }).prompt("hi").reply("hello");

  const sessions = await waitFor("the log", async () => {
    const all = await home.json(["sessions"]);
    return all.some(({ prompts }) => prompts > 0) && all;
  });
  const today = new Date().toISOString().slice(0, 10);
  assertEquals(
    sessions.map((it) => [it.agent, it.id, it.project, it.total_tokens, it.cost_usd]).sort(),
    [
      ["anthropic", `anthropic-${today}`, null, 1100, 0.0045],
      ["claude", "s1", "api", 1100, 0.0045],
      ["mybot", "run-1", "café", 1100, 0.0045],
    ],
  );
  const [{ agent, window_minutes, used_percent, resets_at }] = await home.json(["quota"]);
  assertEquals(
    [agent, window_minutes, used_percent, Date.parse(resets_at)],
    ["claude", 300, 42, resets * 1000],
  );
});

Deno.test("a key's limit of one minute shows its latest figure and reset", async () => {
  await using home = await new ProxyHome().open();
  for (const [remaining, reset] of [[99, "1ms"], [10, "54s"]]) {
    const headers = {
      "x-ratelimit-limit-tokens": 100,
      "x-ratelimit-remaining-tokens": remaining,
      "x-ratelimit-reset-tokens": reset,
    };
    home.upstream.answer = () => Response.json({ ...completion, id: reset }, { headers });
    await home.said("openai/v1/chat/completions");
  }
  await home.recorded(2, "SELECT 1 FROM usage");
  const [{ limit, used_percent, estimated }] = await home.json(["quota"]);
  assertEquals([limit, used_percent, estimated], ["tokens", 90, false]);
});

const step = (type, model, input_tokens, output_tokens) => ({
  type,
  model,
  input_tokens,
  output_tokens,
});

function billed(text: string) {
  const { usage, otherUsage } = read("/v1/messages", text);
  return [usage, ...otherUsage].map((it) =>
    `${it.model} ${it.input}+${it.cacheRead}+${it.cacheWrite} ${it.output}`
  );
}

Deno.test("a compaction and an advisor are counted beside the answer, and with its log once", async () => {
  await using home = await new ProxyHome().open();
  const iterations = [
    step("compaction", undefined, 180_000, 3500),
    step("advisor_message", "claude-opus-4-6", 700, 70),
    step("message", undefined, 1000, 100),
  ];
  home.upstream.answer = () =>
    new Response(frames(messageStart("msg_s1_1"), { usage: { output_tokens: 100, iterations } }));
  const headers = { "user-agent": "claude-cli/2.1.0", "x-claude-code-session-id": "s1" };
  await home.said(undefined, { headers });
  const sql = "SELECT model, input_tokens, output_tokens FROM usage ORDER BY 2";
  const expected = [
    ["claude-opus-4-6", 700, 70],
    ["claude-sonnet-4-6", 1000, 100],
    ["claude-sonnet-4-6", 180_000, 3500],
  ];
  assertEquals(await home.recorded(1, sql), expected);
  new ClaudeSession(home, "s1", { at: Date.now() - 2000 }).prompt("hi").reply("hello");
  await home.recorded(1, "SELECT 1 FROM events WHERE kind = 'reply'");
  assertEquals(await home.rows(sql), expected);
});

Deno.test("after a fallback each attempt has its own model, and an unbilled refusal is left out", () => {
  const start = {
    message: {
      id: "r1",
      model: "first",
      usage: {
        input_tokens: 5,
        cache_read_input_tokens: 500,
        cache_creation: { ephemeral_5m_input_tokens: 30 },
      },
    },
  };
  const block = (category) => ({
    type: "fallback",
    from: { model: "first" },
    to: { model: "second" },
    trigger: { category },
  });
  const usage = (declinedOutput) => ({
    input_tokens: 400,
    output_tokens: 20,
    cache_read_input_tokens: 0,
    iterations: [
      step("message", "first", 535, declinedOutput),
      step("fallback_message", "second", 400, 20),
    ],
  });
  const stream = (category, output) =>
    billed(frames(start, { content_block: block(category) }, { usage: usage(output) }));
  const answer = "second 400+0+0 20";
  assertEquals(stream("cyber", 0), [answer]);
  assertEquals(stream("cyber", 9), [answer, "first 535+0+0 9"]);
  assertEquals(stream("bio", 0), [answer, "first 535+0+0 0"]);
  const whole = { id: "r1", model: "second", content: [block("bio")], usage: usage(0) };
  assertEquals(billed(JSON.stringify(whole)), [answer, "first 535+0+0 0"]);
  const bare = { usage: { input_tokens: 400, output_tokens: 20 } };
  assertEquals(billed(frames(start, { content_block: block(null) }, bare)), [answer]);
});

Deno.test("of OpenAI's web actions, only searches are counted", () => {
  const output = ["search", "open_page", "find_in_page", "search", undefined]
    .map((type) => ({ type: "web_search_call", action: type && { type } }));
  const { usage } = read("/v1/responses", JSON.stringify({ ...response, output }));
  assertEquals(usage.webSearches, 3);
});
