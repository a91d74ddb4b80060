import { assert, assertEquals } from "@std/assert";
import { cpSync } from "node:fs";
import { OBSERVER_BITS } from "../../../src/activity/journal/store/observers.ts";
import { ListeningHome } from "../../activity/intake/fixture.ts";
import type { Home } from "../../support/home.ts";
import type { Step } from "./mock_model.ts";
import { addServer, callEcho } from "./own_server.ts";
import { Stage } from "./stage.ts";

const { log, api_proxy, log_event } = OBSERVER_BITS;
const LOOPBACK = { hostname: "127.0.0.1", port: 0, onListen() {} };

/** The APIs differ on whether the input holds the cached tokens, and the output the thoughts. */
const USAGE = {
  claude: (n: number) => ({
    input_tokens: 10 + n,
    output_tokens: 50 + n,
    cache_read_input_tokens: 600 * n,
    cache_creation_input_tokens: 300,
  }),
  codex: (n: number) => ({
    input_tokens: 1000 * n,
    input_tokens_details: { cached_tokens: 600 * n },
    output_tokens: 50 + n,
    output_tokens_details: { reasoning_tokens: 20 },
    total_tokens: 1001 * n + 50,
  }),
  gemini: (n: number) => ({
    promptTokenCount: 1000 * n,
    cachedContentTokenCount: 600 * n,
    candidatesTokenCount: 30 + n,
    thoughtsTokenCount: 20,
    totalTokenCount: 1001 * n + 50,
  }),
  qwen: (n: number) => ({
    prompt_tokens: 1000 * n,
    prompt_tokens_details: { cached_tokens: 600 * n },
    completion_tokens: 50 + n,
    completion_tokens_details: { reasoning_tokens: 20 },
    total_tokens: 1001 * n + 50,
  }),
};

/** Stands before the mock model, and gives each answer counts of its own. */
function serveWithUsage({ model, agent }: Stage) {
  let count = 0;
  return Deno.serve(LOOPBACK, async (request) => {
    const { method } = request;
    const body = method === "POST" ? await request.text() : undefined;
    const answer = await fetch(model.url + new URL(request.url).pathname, { method, body });
    const usage = JSON.stringify(USAGE[agent](++count));
    const text = (await answer.text()).replace(/(?<="usage(Metadata)?":)\{.*?\}/g, usage);
    const headers = { "content-type": answer.headers.get("content-type")! };
    return new Response(text, { status: answer.status, headers });
  });
}

/** Stands at the listener's address, and keeps the telemetry that it passes on. */
function serveTap(listener: () => string) {
  const kept: { path: string; body: Uint8Array; type: string }[] = [];
  const server = Deno.serve(LOOPBACK, async (request) => {
    const { method, headers } = request;
    const { pathname: path, search } = new URL(request.url);
    const body = method === "POST" ? await request.bytes() : undefined;
    if (path.startsWith("/v1/")) kept.push({ path, body, type: headers.get("content-type") });
    const passed = [...headers].filter(([name]) => !/^(host|transfer-encoding)$/.test(name));
    return fetch(listener() + path + search, { method, headers: passed, body });
  });
  return Object.assign(server, { kept });
}

const TASK = { description: "Help", prompt: "help", subagent_type: "general-purpose" };
const FOREGROUND = { ...TASK, run_in_background: false };

const CASES: Record<string, { logs: string; delegate?: (work: Step) => Step[] }> = {
  claude: {
    logs: ".claude/projects",
    delegate: (work) => [{ tool: "Agent", input: FOREGROUND }, work],
  },
  // Its subagents run beside it, and may be cut off when it exits.
  codex: { logs: ".codex/sessions" },
  gemini: {
    logs: ".gemini/tmp",
    delegate: (work) => [
      { tool: "invoke_agent", input: { agent_name: "generalist", prompt: "help" } },
      work,
      { tool: "complete_task", input: { result: { response: "Helped." } } },
    ],
  },
  qwen: {
    logs: ".qwen/projects",
    delegate: (work) => [{ tool: "agent", input: FOREGROUND }, work],
  },
};

const TOTALS = ["input", "output", "cache_read", "cache_write", "total"]
  .map((kind) => `${kind}_tokens`).concat("id", "agent", "prompts", "tool_calls");

async function totalsIn(home: Home) {
  const sessions = await home.json(["sessions"]);
  return sessions.map((it) => Object.fromEntries(TOTALS.map((key) => [key, it[key]])));
}

for (const [agent, { logs, delegate }] of Object.entries(CASES)) {
  Deno.test(`${agent}, with every option on: one session, and the totals of its log alone`, async (t) => {
    await using stage = await Stage.unconnected(agent);
    const { home, model, client } = stage;
    await using upstream = serveWithUsage(stage);
    await using tap = serveTap(() => listener);
    const url = `http://127.0.0.1:${upstream.addr.port}`;
    const listenAt = (port: number) =>
      home.configure(`activity: { listen: "127.0.0.1:${port}", upstreams: { mock: "${url}" } },`);
    Object.assign(home.env, client.prepare(home, url));
    stage.trust(stage.project);
    listenAt(tap.addr.port);
    await stage.connect();
    addServer(stage);
    await stage.connect("--telemetry", "--proxy", "--wrap-mcp");
    // In the shell, it would win over Gemini CLI's .env.
    delete home.env.GOOGLE_GEMINI_BASE_URL;
    listenAt(0);
    const collector = await home.collector();
    const [, listener] = await collector.printed(/taking activity.*?(http:\/\/[^\s"]+)/);

    const greet = client.shell("echo hello");
    const write = client.write(`${stage.project}/a.txt`, "one\n");
    const steps = [greet, greet, callEcho, write, ...delegate?.(greet) ?? []];
    model.will(...steps);
    const allowMcp = agent === "claude" ? ["--allowedTools=mcp__sample"] : [];
    await stage.oneShot("greet", ...client.allowAll, ...allowMcp);

    await using logAlone = new ListeningHome();
    logAlone.configureActivity();
    cpSync(home.path(logs), logAlone.path(logs), { recursive: true });
    const expected = await totalsIn(logAlone);
    assertEquals(expected.map((it) => [it.agent, it.prompts, it.tool_calls]), [
      [agent, 1, steps.length],
    ]);
    assert(expected[0].cache_read_tokens > 0);

    await t.step("as they came", async () => {
      const all = log | log_event | (agent === "qwen" ? 0 : api_proxy);
      const sql = `SELECT 1 FROM usage WHERE seen_by & ${all} = ${all}`;
      await stage.until(
        "every observer to each request",
        async () => (await home.json(["query", sql])).length === model.answered,
      );
      assertEquals(await totalsIn(home), expected);
      assertEquals(collector.stderr.match(/.* (WARN|ERROR) .*/), null);
    });

    await t.step("the telemetry alone, backwards and twice, and then the log", async () => {
      await using other = new ListeningHome();
      const { post } = await other.listener();
      for (const { path, body, type } of [...tap.kept.toReversed(), ...tap.kept]) {
        assertEquals((await post(path, body, { "content-type": type })).status, 200);
      }
      assertEquals(await totalsIn(other), expected);
      cpSync(home.path(logs), other.path(logs), { recursive: true });
      assertEquals(await totalsIn(other), expected);
    });
  });
}
