import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { exportCursorPath } from "../../../src/control/traces/export_cursor.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { Home } from "../../support/home.ts";
import { Receiver } from "../../support/receiver.ts";
import { waitFor } from "../../support/wait.ts";

const TOKEN = "Bearer not-a-real-token";
const env = { OTLP_AUTH: TOKEN };

function otlpReceiver() {
  return Object.assign(new Receiver(), { answer: () => Response.json({}) });
}

function configure(home, receiver, keys = "") {
  home.configure(`
    sources: { webhook: { listen: "127.0.0.1:0", routes: { "/ci": { recipient: "bob", type: "INFO", payload_template: "the walrus build failed" } } } },
    activity: { export: { out: { url: "${receiver.url}/otlp/", headers: { Authorization: { env: "OTLP_AUTH" } }, ${keys} } } },`);
}

function spansIn(receiver) {
  const plain = (attributes) =>
    Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));
  return receiver.taken().flatMap(({ resourceSpans }) => resourceSpans).flatMap((resource) =>
    resource.scopeSpans[0].spans.map((span) => ({
      ...span,
      ...plain(resource.resource.attributes),
      ...plain(span.attributes),
    }))
  );
}

function arrived(receiver, name, count = 1) {
  return waitFor(() => `${name} among ${spansIn(receiver).map((it) => it.name)}`, () => {
    const found = spansIn(receiver).filter((span) => span.name === name);
    return found.length >= count && found;
  });
}

function work(home, id = "s1", options = {}) {
  return new ClaudeSession(home, id, options).prompt("mend the walrus")
    .tool("Bash", { command: "make walrus" }, "no walrus here", true).reply("The walrus is gone.");
}

Deno.test("a session goes out as one trace with its exact tokens, and with no text", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  configure(home, receiver);
  work(home);
  const collector = await home.collector([], { env });
  await collector.post("/ci");

  const [session] = await arrived(receiver, "session claude");
  const [turn] = await arrived(receiver, "invoke_agent claude");
  const [tool] = await arrived(receiver, "execute_tool Bash");
  const requests = await arrived(receiver, "chat claude-sonnet-4-6", 2);
  const [ping] = await arrived(receiver, "ping bob");
  assertEquals([session.parentSpanId, turn.parentSpanId], [undefined, session.spanId]);
  for (const span of [tool, ...requests]) {
    assertEquals([span.traceId, span.parentSpanId], [session.traceId, turn.spanId]);
  }
  assertEquals([tool.status, tool["service.name"]], [{ code: 2 }, "claude"]);
  assertEquals(requests.map((it) => it["gen_ai.usage.input_tokens"]), ["1000", "1000"]);
  assertEquals(requests.map((it) => Number(it["agent_watcher.cost_usd"]).toFixed(4)), [
    "0.0045",
    "0.0045",
  ]);
  assertEquals(ping["messaging.message.id"], home.pings("bob")[0].id);
  assert(!receiver.requests.some(({ text }) => text.includes("walrus")));
  const { url, headers } = receiver.requests[0];
  assertEquals([url.pathname, headers.get("authorization")], ["/otlp/v1/traces", TOKEN]);

  const metrics = await (await fetch(`${collector.url}/metrics`)).text();
  const model = 'agent="claude",model="claude-sonnet-4-6"';
  assertStringIncludes(metrics, 'agent_watcher_sessions{agent="claude",state="ended"} 1\n');
  assertStringIncludes(metrics, 'agent_watcher_sessions{agent="claude",state="working"} 0\n');
  assertStringIncludes(metrics, `agent_watcher_tokens{${model},kind="input"} 2000\n`);
  assertStringIncludes(metrics, `agent_watcher_cost_usd{${model}} 0.009\n`);
});

Deno.test("text goes when asked for, and a shown ping is linked into the session's trace", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  configure(home, receiver, 'text: true, since: "2026-01-01"');
  work(home, "old", { at: "2025-05-06" });
  const live = work(home, "live", { at: Date.now() - 60_000 });
  const collector = await home.collector([], { env });
  await collector.post("/ci");
  await live.hook("UserPromptSubmit", { prompt: "and now?" });

  const [turn] = await arrived(receiver, "invoke_agent claude");
  const [tool] = await arrived(receiver, "execute_tool Bash");
  const [ping] = await arrived(receiver, "ping bob");
  const [shown] = await arrived(receiver, "ping shown");
  assertEquals(JSON.parse(turn["gen_ai.input.messages"])[0].parts[0].content, "mend the walrus");
  assertEquals(tool["gen_ai.tool.call.arguments"], "make walrus");
  assertEquals(ping["agent_watcher.ping.payload"], "the walrus build failed");
  assertEquals(shown.traceId, turn.traceId);
  assertEquals(shown.links, [{ traceId: ping.traceId, spanId: ping.spanId }]);
  assert(!spansIn(receiver).some((span) => span["gen_ai.conversation.id"] === "old"));
  assert(!spansIn(receiver).some(({ name }) => name === "session claude"), "it has not ended");
});

Deno.test("through an outage, a kill and a rebuilt journal, each span arrives once", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  configure(home, receiver);
  const session = work(home);
  receiver.answer = () => new Response(`who is ${TOKEN}?`, { status: 401 });
  const first = await home.collector([], { env });
  await first.printed(/export out failed.*401.*hidden/);
  assertMatch((await home.run(["doctor"], { env })).stdout, /out: 0 spans sent; failing: .*401/);
  await first.stop("SIGKILL");
  assert(!first.stderr.includes("not-a-real-token"));

  receiver.answer = () => Response.json({});
  const second = await home.collector([], { env });
  await arrived(receiver, "session claude");
  await second.stop();
  for (const { name } of Deno.readDirSync(home.stateDir)) {
    if (name.startsWith("journal.db")) Deno.removeSync(`${home.stateDir}/${name}`);
  }
  session.prompt("once more").reply("Done.");
  await home.collector([], { env });
  await arrived(receiver, "invoke_agent claude", 2);
  const ids = spansIn(receiver).map(({ spanId }) => spanId);
  assertEquals([ids.length, new Set(ids).size], [7, 7]);
});

Deno.test("a request that is too large is halved, and what is rejected is counted", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  configure(home, receiver);
  work(home);
  receiver.answer = ({ text }) =>
    text.match(/"spanId"/g).length > 1 ? new Response(null, { status: 413 }) : Response.json(
      text.includes("execute_tool")
        ? { partialSuccess: { rejectedSpans: "1", errorMessage: "too old" } }
        : {},
    );
  await home.collector([], { env });
  await arrived(receiver, "session claude");
  await waitFor(
    "doctor to tell",
    async () =>
      (await home.run(["doctor"], { env })).stdout.includes(
        "4 spans sent, and 1 rejected: too old",
      ),
  );
  assertEquals(spansIn(receiver).length, 5);
});

Deno.test("check names an export, and each fault in one", async () => {
  await using home = new Home();
  const check = async (keys) => {
    home.configure(`activity: { export: { out: { ${keys} } } },`);
    const { stdout, stderr } = await home.run(["check"]);
    return stdout + stderr;
  };
  assertMatch(
    await check('url: "https://otlp.example/key"'),
    /out: traces → otlp.example, without/,
  );
  const faults = await check('url: "otlp.example", since: "May", headers: { "a b": "x" }');
  assertMatch(faults, /url must be a URL[^]*a b.* is no header's name[^]*since must be a date/);
  assertMatch(
    await check('url: "https://otlp.example", headers: { key: { env: "OTLP_KEY" } }'),
    /export out cannot use the secret \$OTLP_KEY: it is not set/,
  );
});

Deno.test("the person's own commands and commits are in no trace and no metric", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  home.configure(`
    sources: { webhook: { listen: "127.0.0.1:0", routes: { "/ci": { sender: "uptime-kuma", recipient: "bob", type: "INFO" } } } },
    activity: { shell: true, git: true, export: { out: { url: "${receiver.url}", text: true } } },`);
  work(home);
  home.write(".gitconfig", "[user]\nname = Tester\nemail = tester@example.com\n");
  home.write(".bash_history", "#1778061600\nfeed zebras\n");
  const script = "git init -q api; git -C api commit -q --allow-empty -m 'Count zebras'";
  assertEquals(await home.spawn(["sh", "-ec", script]).exited, 0);
  const visit = { agent: "claude", session: "visit", kind: "note", cwd: home.path("api") };
  await home.run(["record"], { stdin: JSON.stringify(visit) });
  const hits = await home.json(["search", "zebras"]);
  assertEquals(hits.map(({ agent }) => agent).sort(), ["git", "shell"]);

  const collector = await home.collector();
  await arrived(receiver, "invoke_agent claude");
  // Once a later pass has sent this one, the pass that met the others is over.
  work(home, "s2");
  await arrived(receiver, "invoke_agent claude", 2);
  assertEquals([...new Set(spansIn(receiver).map((it) => it["service.name"]))], ["claude"]);
  assert(!receiver.requests.some(({ text }) => text.includes("zebras")));
  const metrics = await (await fetch(`${collector.url}/metrics`)).text();
  assertEquals([...new Set(metrics.match(/agent="\w+"/g))], ['agent="claude"']);
});

Deno.test("a web page is no success, and a cursor that was cut short starts over", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  configure(home, receiver);
  work(home);
  const doctor = async () => (await home.run(["doctor"], { env })).stdout;
  receiver.answer = () => new Response("<html>Sign in</html>");
  const first = await home.collector([], { env });
  await first.printed(/export out failed.*not in OTLP/);
  assertMatch(await doctor(), /out: 0 spans sent; failing: .*200, but not in OTLP: <html>/);
  await first.stop();

  receiver.requests.length = 0;
  receiver.answer = () => Response.json({});
  const second = await home.collector([], { env });
  await arrived(receiver, "session claude");
  await second.stop();
  const cursor = exportCursorPath(home.stateDir, "out");
  Deno.truncateSync(cursor, 5000);
  assertStringIncludes(await doctor(), `failing: cannot use ${cursor}`);
  await home.collector([], { env });
  const [before, after] = await arrived(receiver, "session claude", 2);
  assertEquals(before.spanId, after.spanId);
  assertMatch(await doctor(), /out: 5 spans sent\n/);
});

Deno.test("an inbox that cannot be read holds up no other, and is named", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  configure(home, receiver);
  work(home);
  for (const to of ["ann", "bob"]) await home.json(["send", to, "hello"], { env });
  Deno.symlinkSync("ann.receipts", home.path("pings/ann.receipts"));
  const collector = await home.collector([], { env });
  await arrived(receiver, "ping bob");
  await arrived(receiver, "session claude");
  await collector.printed(/export out failed.*inbox ann/);
  Deno.removeSync(home.path("pings/ann.receipts"));
  await arrived(receiver, "ping ann");
});

Deno.test("an export whose every span is rejected is failing", async () => {
  await using home = new Home();
  await using receiver = otlpReceiver();
  configure(home, receiver);
  work(home);
  receiver.answer = () => Response.json({ message: "no such project" }, { status: 400 });
  await (await home.collector([], { env })).printed(/export out failed/);
  assertMatch(
    (await home.run(["doctor"], { env })).stdout,
    /failing: every span is rejected: .*400: no such project/,
  );
});
