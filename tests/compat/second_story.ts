// What was done with c46b235 to make its snapshot. `second_release_test.ts` asks about these things.
import { assertEquals } from "@std/assert";
import { ClaudeSession } from "../support/claude_session.ts";
import type { Home } from "../support/home.ts";
import { Receiver } from "../support/receiver.ts";
import { standIn, standInManagers } from "../support/stand_ins.ts";
import { waitFor } from "../support/wait.ts";
import { AGENTS, hook, loggedSession, succeed } from "./story.ts";

/** The parts that need a server are on where a variable names one. */
const CONFIG = `const receiver = Deno.env.get("RECEIVER");
const nats = Deno.env.get("NATS");

export default {
  agent: "foreman",
  inbox_dir: "~/pings",
  state_dir: "~/state",
  sources: {
    webhook: {
      listen: "127.0.0.1:0",
      routes: { "/order": { recipient: "bob", type: "INFO", payload_template: "order {{ .n }}" } },
    },
  },
  delivery: { launch: { coder: { agent: "claude", folders: ["~/shop"] } } },
  guards: [{ tool: "shell", command: "make ruin", action: "deny", reason: "Not the ruin." }],
  checkpoints: { keep_days: 3650 },
  activity: {
    prices: { "house-model": { input: 2, output: 10 } },
    readers: { kiln: { files: "~/kiln.jsonl" } },
    ...receiver && { export: { out: { url: receiver + "/otlp/", since: "2026-01-01" } } },
  },
  ...receiver && { sinks: { chat: { inbox: "desk", webhook: receiver + "/chat" } } },
  ...nats && { fleet: { nats } },
};
`;

const MY_SETTINGS = {
  model: "mine",
  statusLine: { type: "command", command: "echo my line" },
  hooks: { Stop: [{ hooks: [{ type: "command", command: "echo mine" }] }] },
};

export async function sh(home: Home, script: string) {
  const program = home.spawn(["sh", "-ec", script], { cwd: home.path("shop") });
  assertEquals(await program.exited, 0, program.stderr);
  return program.stdout.trim();
}

/** Runs Claude Code's entry for an event of a session in `shop`, as it is in the settings. */
export async function claudeEntry(home: Home, session_id: string, event: string, fields = {}) {
  const { command } = JSON.parse(home.read(".claude/settings.json")).hooks[event]
    .flatMap(({ hooks }) => hooks).find(({ command }) => command !== "echo mine");
  const stdin = JSON.stringify({
    session_id,
    transcript_path: home.path("empty.jsonl"),
    cwd: home.path("shop"),
    hook_event_name: event,
    ...fields,
  });
  const program = home.spawn(["sh", "-c", command], { stdin });
  assertEquals(await program.exited, 0, program.stderr);
  return program.stdout;
}

/** The payloads that the sink posted, and the sessions whose spans were exported. */
export function takenBy(receiver: Receiver) {
  const taken = receiver.taken();
  const spans = taken.flatMap(({ resourceSpans = [] }) => resourceSpans)
    .flatMap(({ scopeSpans }) => scopeSpans).flatMap(({ spans }) => spans);
  return { payloads: taken.flatMap(({ payload }) => payload ?? []), spans };
}

async function install(home: Home) {
  home.write(".claude/settings.json", JSON.stringify(MY_SETTINGS) + "\n");
  home.write(".claude.json", `{"mcpServers":{"mine":{"command":"cat","args":["-u"]}}}\n`);
  await succeed(home, "connect", ...AGENTS);
  await succeed(home, "connect", "claude", "--status-line", "--wrap-mcp");
  for (const manager of ["systemd", "launchd"]) {
    await succeed(home, "service", "install", "--no-start", "--manager", manager);
  }
}

async function exchangePings(home: Home) {
  const send = async (text: string, type: string, ...flags: string[]) =>
    (await home.json(["send", "foreman", text, "--type", type, "--as", "ann", ...flags])).id;
  await send("seen news", "INFO", "--branch", "main");
  await hook(home, "claude", "foreman", "reader", "UserPromptSubmit");
  await hook(home, "claude", "foreman", "reader", "SessionEnd");
  await succeed(home, "respond", await send("which port?", "NEEDS-RESPONSE"), "8080");
  await succeed(home, "ack", await send("please confirm", "ACK-REQUEST"));
  await succeed(home, "handled", await send("never mind", "NEEDS-RESPONSE"));
  await succeed(home, "inbox");
}

/** One turn writes a line and commits it, and is shared. The next one's work lies uncommitted. */
async function workInTheShop(home: Home) {
  const entry = (event: string, fields = {}) => claudeEntry(home, "smith", event, fields);
  const call = async (id: string, tool_name: string, tool_input: object, script: string) => {
    await entry("PreToolUse", { tool_name, tool_input, tool_use_id: id });
    const stdout = await sh(home, script);
    await entry("PostToolUse", {
      tool_name,
      tool_input,
      tool_use_id: id,
      tool_response: { stdout },
    });
  };
  const write = (id: string, name: string, script: string) =>
    call(id, "Write", { file_path: home.path("shop", name) }, script);
  await entry("UserPromptSubmit", { prompt: "Stock the anvils" });
  await write("call-1", "stock.txt", "echo 'twelve anvils' >>stock.txt");
  const command = "git commit -am 'Stock anvils'";
  await call("call-2", "Bash", { command }, command);
  await entry("Stop");
  await home.json(["share", "HEAD"], { cwd: home.path("shop") });
  await entry("UserPromptSubmit", { prompt: "Stock the bellows" });
  await write("call-3", "stock.txt", "echo 'three bellows' >>stock.txt");
  await write("call-4", "bellows.txt", "echo leather >bellows.txt");
  await entry("Stop");
  await entry("SessionEnd");
  await sh(home, "echo 'my own note' >notes.txt");
}

async function fillJournal(home: Home) {
  loggedSession(home);
  new ClaudeSession(home, "log-gone", { at: "2026-05-05T09:00:00Z", project: "web" })
    .prompt("Port the café page").reply("Ported, with a zeppelin.");
  const fired = { session: "firing", kind: "prompt", ts: "2026-05-04T08:00:00Z", text: "Fire it" };
  home.write("kiln.jsonl", JSON.stringify(fired) + "\n");
  const rate_limits = { five_hour: { used_percentage: 41, resets_at: 4102444800 } };
  await home.run(["status", "--line"], { stdin: JSON.stringify({ rate_limits }) });
  await succeed(home, "search", "zeppelin");
  Deno.removeSync(home.path(".claude/projects/code/log-gone.jsonl"));
}

/** The sink sends one ping and sets one aside. A launched run leaves its question open. */
async function collect(home: Home) {
  const { Host, Nats } = await import("../support/nats.ts");
  await using receiver = new Receiver();
  receiver.answer = ({ text }) => new Response("{}", { status: /"refused/.test(text) ? 400 : 200 });
  const env = { RECEIVER: receiver.url, NATS: "" };
  await using hub = new Host("hub", []);
  const nats = await Nats.start(hub);
  await using far = new Host("far", [nats]);
  await far.linked();
  standIn(home, "claude", `echo '{"type":"result","result":"No idea."}'`);
  await succeed(home, "send", "desk", "from before the sink");
  const collector = await home.collector([], { env: { ...env, NATS: nats.url } });
  await collector.printed(/joined the fleet/);
  await collector.post("/order", { n: 1 }, { "Idempotency-Key": "order-1" });
  await succeed(home, "send", "desk", "sent then");
  await succeed(home, "send", "coder", "which oven?", "--type", "NEEDS-RESPONSE", "--as", "ann");
  await succeed(home, "send", "far", "crossed then", "--type", "NEEDS-RESPONSE");
  await far.received("far", 1);
  await waitFor("the sink", () => takenBy(receiver).payloads.includes("sent then"));
  await succeed(home, "send", "desk", "refused then");
  await waitFor("the refusal", async () => (await home.json(["sinks"], { env }))[0].set_aside);
  await waitFor("the run", () => home.read("state/launch/ledger.json").includes("unanswered"));
  await waitFor("the spans", () => JSON.stringify(takenBy(receiver).spans).includes("log-kept"));
  assertEquals(await collector.stop(), 0);
  await succeed(home, "send", "desk", "still waiting");
  await succeed(home, "send", "far", "not yet crossed");
}

/** Late, so that nothing takes these in: one spool for each of hooks, the shortcut and commits. */
async function fillSpools(home: Home) {
  const entry = (event: string, fields = {}) => claudeEntry(home, "spooled", event, fields);
  const flags = { tool_name: "Bash", tool_use_id: "call-5" };
  const commit = { ...flags, tool_input: { command: "git commit --allow-empty -m Sweep" } };
  await entry("UserPromptSubmit", { prompt: "Sweep the floor" });
  await entry("PreToolUse", commit);
  const stdout = await sh(home, commit.tool_input.command);
  await entry("PostToolUse", { ...commit, tool_response: { stdout } });
  const read = { tool_name: "Read", tool_use_id: "call-6", tool_input: { file_path: "lanterns" } };
  await waitFor("the shortcut", async () => {
    await entry("PreToolUse", read);
    await entry("PostToolUse", { ...read, tool_response: { stdout: "nine lanterns" } });
    return [...Deno.readDirSync(home.path("state/hook-raw"))].some(({ isFile }) => isFile);
  });
}

export async function useTheRelease(home: Home) {
  home.write(".config/agent-watcher/collector.config.ts", CONFIG);
  home.write(".gitconfig", "[user]\nname = Tester\nemail = tester@example.com\n");
  home.write("empty.jsonl", "");
  home.write("shop/stock.txt", "two hammers\n");
  await sh(home, "git init -q -b main --template=; git add .; git commit -qm 'Open the shop'");
  standInManagers(home);
  await install(home);
  await workInTheShop(home);
  await fillJournal(home);
  await collect(home);
  await exchangePings(home);
  await fillSpools(home);
  const alarm = ["fresh alarm", "--type", "ACK-REQUEST", "--urgent", "--as", "ann"];
  await succeed(home, "send", "foreman", ...alarm);
}
