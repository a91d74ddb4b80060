// What c46b235 stored, opened by today's code. `second_story.ts` tells how it came to be there.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import type { Home } from "../support/home.ts";
import { Receiver } from "../support/receiver.ts";
import { callsOf, standIn, standInManagers } from "../support/stand_ins.ts";
import { waitFor } from "../support/wait.ts";
import { openMcp } from "./mcp_client.ts";
import { claudeEntry, sh, takenBy } from "./second_story.ts";
import { filesUnder, releasedHome } from "./snapshot.ts";
import { AGENTS, loggedSession } from "./story.ts";

const payloads = (home: Home, inbox: string) => home.pings(inbox).map(({ payload }) => payload);
const rows = async (home: Home, sql: string) =>
  (await home.json(["query", sql])).map(Object.values);
const inShop = (home: Home, ...args: string[]) => home.json(args, { cwd: home.path("shop") });

Deno.test("pings keep their states and what they are about", async () => {
  await using home = releasedHome("c46b235");
  const before = home.read("pings/foreman.inbox");
  await home.json(["send", "foreman", "from today"]);
  const pings = await home.json(["inbox", "--all"]);
  assertEquals(Object.fromEntries(pings.map(({ payload, state }) => [payload, state])), {
    "seen news": "shown",
    "which port?": "responded",
    "please confirm": "acked",
    "never mind": "handled",
    "fresh alarm": "new",
    "from today": "new",
  });
  assertEquals(pings.find(({ payload }) => payload === "seen news").about, { branch: "main" });
  assert(home.read("pings/foreman.inbox").startsWith(before));
});

Deno.test("the journal keeps what no log holds, and takes in the three spools", async () => {
  await using home = releasedHome("c46b235");
  loggedSession(home).prompt("And the logout?").reply("That too.");
  const events = (session: string) =>
    rows(home, `SELECT kind, text FROM events WHERE session_id LIKE '%${session}' ORDER BY at, id`);
  assertEquals(await events("log-gone"), [
    ["prompt", "Port the café page"],
    ["reply", "Ported, with a zeppelin."],
  ]);
  assertEquals(await events("firing"), [["prompt", "Fire it"]]);
  assertEquals(await events("spooled"), [
    ["prompt", "Sweep the floor"],
    ["tool", "git commit --allow-empty -m Sweep"],
    ["tool", "lanterns"],
  ]);
  assertEquals((await home.json(["search", "zeppelin"])).map((it) => it.session_id), ["log-gone"]);
  const [grown] = await home.json(["sessions", "--project", "api"]);
  assertEquals([grown.prompts, grown.tool_calls, grown.total_tokens], [2, 2, 4400]);
  assertEquals((await home.json(["quota"])).map((it) => it.used_percent), [41]);
  for (const [commit, session] of [["HEAD~", "smith"], ["HEAD", "spooled"]]) {
    assertEquals((await inShop(home, "resume", commit, "--force")).session, session);
  }
});

Deno.test("a stored turn is explained and rewound, and the user's own file stays", async () => {
  await using home = releasedHome("c46b235");
  const turns = (await inShop(home, "checkpoints")).filter(({ session }) => session === "smith");
  assertEquals(turns.map(({ prompt }) => prompt), ["Stock the anvils", "Stock the bellows"]);
  const explained = await inShop(home, "explain", "stock.txt:3");
  assertStringIncludes(JSON.stringify(explained.sessions), "Stock the bellows");
  await inShop(home, "rewind", turns[1].id, "--yes");
  assertEquals(home.read("shop/stock.txt"), "two hammers\ntwelve anvils\n");
  assertEquals([home.has("shop/bellows.txt"), home.read("shop/notes.txt")], [
    false,
    "my own note\n",
  ]);
});

Deno.test("a shared session still explains its commit, with no state at all", async () => {
  await using home = releasedHome("c46b235");
  Deno.removeSync(home.stateDir, { recursive: true });
  const explained = await inShop(home, "explain", "HEAD~");
  assertStringIncludes(JSON.stringify(explained.sessions), "Stock the anvils");
});

Deno.test("the sink, the export and the launcher each go on where they stopped", async () => {
  await using home = releasedHome("c46b235");
  await using receiver = new Receiver();
  receiver.answer = () => Response.json({});
  const env = { RECEIVER: receiver.url };
  standIn(home, "claude", `cat >>"$HOME/prompts"`);
  await home.json(["send", "coder", "which shelf?", "--type", "NEEDS-RESPONSE", "--as", "ann"]);
  const collector = await home.collector([], { env });
  const repeat = await collector.post("/order", { n: 1 }, { "Idempotency-Key": "order-1" });
  assertEquals([repeat.status, payloads(home, "bob")], [200, ["order 1"]]);

  const sink = async () => (await home.json(["sinks"], { env }))[0];
  await waitFor("the sink", async () => (await sink()).sent === 2);
  assertEquals([takenBy(receiver).payloads, (await sink()).set_aside], [["still waiting"], 1]);

  loggedSession(home).prompt("And the logout?").tool("Grep", { pattern: "logout" }, "").reply(
    "Done.",
  );
  const names = () => takenBy(receiver).spans.map(({ name }) => name);
  await waitFor(() => `a new span in ${names()}`, () => names().includes("execute_tool Grep"));
  assert(!names().includes("chat house-model"), "a span was exported twice");

  await waitFor("the run", () => home.read("prompts").includes("which shelf?"));
  assert(!home.read("prompts").includes("which oven?"), "a ping got a second run");
  const runs = await home.json(["status", "--runs"]);
  assertEquals([runs.length, callsOf(home, /^claude -p/).length], [2, 1]);
});

Deno.test("the fleet's hosts are remembered", async () => {
  await using home = releasedHome("c46b235");
  await using unused = new Receiver();
  const env = { NATS: unused.url.replace("http", "nats") };
  const hosts = await home.json(["status", "--fleet"], { env });
  assertEquals(hosts.map(({ host }) => host).sort(), ["far", "foreman"]);
});

Deno.test("the stored shortcut records calls, and lets guards and urgent pings through", async () => {
  await using home = releasedHome("c46b235");
  const entry = (event: string, fields = {}) => claudeEntry(home, "spooled", event, fields);
  const read = { tool_name: "Read", tool_use_id: "today", tool_input: { file_path: "ladles" } };
  await entry("PreToolUse", read);
  assertStringIncludes(await entry("PostToolUse", { ...read, tool_response: {} }), "fresh alarm");
  const ruin = { tool_name: "Bash", tool_use_id: "ruin", tool_input: { command: "make ruin" } };
  assertStringIncludes(await entry("PreToolUse", ruin), "Not the ruin.");
  assertEquals(await rows(home, "SELECT outcome FROM events WHERE text = 'ladles'"), [["ok"]]);
  assert(!home.has("state/hook.log"));
});

Deno.test("the guards that were kept hold under a broken config", async () => {
  await using home = releasedHome("c46b235");
  home.write(".config/agent-watcher/collector.config.ts", "export default {");
  const ruin = { tool_name: "Bash", tool_use_id: "ruin", tool_input: { command: "make ruin" } };
  assertStringIncludes(await claudeEntry(home, "today", "PreToolUse", ruin), "Not the ruin.");
});

Deno.test("the status line, the MCP entry and the unit run as they were written", async () => {
  await using home = releasedHome("c46b235");
  const { statusLine } = JSON.parse(home.read(".claude/settings.json"));
  assertStringIncludes(await sh(home, `echo {} | ${statusLine.command}`), "my line");
  const { command, args } = JSON.parse(home.read(".claude.json")).mcpServers["agent-watcher"];
  await using mcp = await openMcp(home, [command, ...args]);
  assertStringIncludes((await mcp.call("inbox")).text, "fresh alarm");
  const unit = home.read(".config/systemd/user/agent-watcher.service");
  await home.spawn(/^ExecStart=(.*)/m.exec(unit)![1].split(" ")).printed(/collector ready/);
});

for (const isConnectedAgain of [false, true]) {
  const when = isConnectedAgain ? "after today's connect" : "at once";
  Deno.test(`disconnect ${when} leaves only the user's own settings`, async () => {
    await using home = releasedHome("c46b235");
    standInManagers(home);
    if (isConnectedAgain) assertEquals((await home.run(["connect", ...AGENTS])).code, 0);
    assertEquals((await home.run(["disconnect"])).code, 0);
    const isSettings =
      /^\.(?!cache|local|gitconfig|claude\/projects|config\/(agent-watcher|systemd))/;
    const left = filesUnder(home.dir).filter((it) => isSettings.test(it) && !it.endsWith(".bak"));
    assertEquals(Object.fromEntries(left.map((name) => [name, JSON.parse(home.read(name))])), {
      ".claude.json": { mcpServers: { mine: { command: "cat", args: ["-u"] } } },
      ".claude/settings.json": {
        model: "mine",
        statusLine: { type: "command", command: "echo my line" },
        hooks: { Stop: [{ hooks: [{ type: "command", command: "echo mine" }] }] },
      },
    });
  });
}
