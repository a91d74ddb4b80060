// The entries that each release's `connect` wrote, run as each client runs them.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { parse as parseToml } from "smol-toml";
import type { Home } from "../support/home.ts";
import { standInManagers } from "../support/stand_ins.ts";
import { waitFor } from "../support/wait.ts";
import { openMcp } from "./mcp_client.ts";
import { filesUnder, releasedHome, RELEASES } from "./snapshot.ts";
import { AGENTS } from "./story.ts";

const usual = (event: string) => ({ hook_event_name: event, session_id: "today", prompt: "go" });
const inContext = (answer) => answer.hookSpecificOutput.additionalContext;

/** For each client: its file, its event for a prompt, that payload, and where the model reads. */
const CLIENTS = {
  claude: [".claude/settings.json", "UserPromptSubmit", usual, inContext],
  codex: [".codex/hooks.json", "UserPromptSubmit", usual, inContext],
  gemini: [".gemini/settings.json", "BeforeAgent", usual, inContext],
  qwen: [".qwen/settings.json", "UserPromptSubmit", usual, inContext],
  droid: [".factory/hooks.json", "UserPromptSubmit", usual, inContext],
  copilot: [
    ".copilot/hooks/agent-watcher.json",
    "userPromptSubmitted",
    () => ({ sessionId: "today", prompt: "go" }),
    (answer) => answer.additionalContext,
  ],
  cursor: [
    ".cursor/hooks.json",
    // Cursor documents no way to the model at a prompt, so pings come when the turn ends.
    "stop",
    (hook_event_name) => ({ hook_event_name, conversation_id: "today", prompt: "go" }),
    (answer) => answer.followup_message,
  ],
} as const;

/** Our command for one event, exactly as it is in the file. */
function commandIn(home: Home, file: string, event: string): string {
  const settings = JSON.parse(home.read(file));
  return (settings.hooks ?? settings)[event].flatMap((entry) => entry.hooks ?? entry)
    .map(({ command }) => command).find((command) => command !== "echo mine");
}

async function runEntry(home: Home, file: string, event: string, payload: object = usual(event)) {
  const stdin = JSON.stringify(payload);
  const program = home.spawn(["sh", "-c", commandIn(home, file, event)], { stdin });
  return { code: await program.exited, stdout: program.stdout, stderr: program.stderr };
}

/** The agents' settings, by path. */
function settingsIn(home: Home) {
  const isSettings = /^\.(?!cache|local|claude\/projects|config\/(agent-watcher|systemd))/;
  const names = filesUnder(home.dir).filter((it) => isSettings.test(it) && !it.endsWith(".bak"));
  return Object.fromEntries(names.map((name) => [name, home.read(name)]));
}

/** The same test, on what each release left. */
function testReleases(name: string, test: (home: Home) => Promise<void>) {
  for (const release of RELEASES) {
    Deno.test(`${release}: ${name}`, async () => {
      await using home = releasedHome(release);
      await test(home);
    });
  }
}

for (const [agent, [file, event, payload, heard]] of Object.entries(CLIENTS)) {
  testReleases(`${agent}: the released entry brings pings with a prompt`, async (home) => {
    const { code, stdout, stderr } = await runEntry(home, file, event, payload(event));
    assertEquals(code, 0, stderr);
    assertStringIncludes(heard(JSON.parse(stdout)), "fresh alarm");
  });
}

testReleases(
  "claude: the released entries watch the inbox, and wake an idle session",
  async (home) => {
    const file = ".claude/settings.json";
    const file_path = home.path("pings/foreman.inbox");
    const start = await runEntry(home, file, "SessionStart");
    assertEquals(JSON.parse(start.stdout).hookSpecificOutput.watchPaths[0], file_path);
    await runEntry(home, file, "Stop");
    await home.json(["send", "foreman", "wake up", "--as", "ann"]);
    const change = { ...usual("FileChanged"), file_path, event: "change" };
    const { code, stderr } = await runEntry(home, file, "FileChanged", change);
    assertEquals(code, 2);
    assertStringIncludes(stderr, "wake up");
  },
);

Deno.test("claude: a project's entries keep their --as, --config and --watch-only", async () => {
  await using home = releasedHome();
  await home.json(["send", "guest", "for the guest"]);
  const own = await runEntry(home, "it's mine/.claude/settings.local.json", "UserPromptSubmit");
  assertStringIncludes(inContext(JSON.parse(own.stdout)), "for the guest");
  assert(home.has(".local/state/agent-watcher"), "that config has the default state_dir");
  const watch = await runEntry(home, "channel/.claude/settings.local.json", "UserPromptSubmit");
  assertEquals([watch.code, watch.stdout], [0, ""]);
  assertEquals((await home.json(["timeline", "today"])).map(({ text }) => text), ["go"]);

  for (const project of ["it's mine", "channel"]) {
    assertEquals((await home.run(["disconnect", "claude", "--project", project])).code, 0);
    assertEquals(filesUnder(home.path(project)).filter((name) => name.endsWith(".json")), []);
  }
});

testReleases("copilot and windsurf: the released entries fill the journal", async (home) => {
  // Only Copilot's commands differ by event, and they hide a failure behind `|| true`.
  const copilot = ".copilot/hooks/agent-watcher.json";
  await Promise.all(
    Object.keys(JSON.parse(home.read(copilot)).hooks).map(async (event) => {
      const { stderr } = await runEntry(home, copilot, event, { sessionId: event });
      assertEquals(stderr, "", event);
    }),
  );
  const call = { sessionId: "today", toolName: "bash", toolArgs: `{"command":"make"}` };
  await runEntry(home, copilot, "preToolUse", call);
  await runEntry(home, ".codeium/windsurf/hooks.json", "pre_user_prompt", {
    agent_action_name: "pre_user_prompt",
    trajectory_id: "surf",
    tool_info: { user_prompt: "go" },
  });
  const sql = `SELECT agent, text FROM events JOIN sessions ON sessions.id = session_id
    WHERE session_id IN ('today', 'surf') ORDER BY agent`;
  assertEquals(await home.json(["query", sql]), [
    { agent: "copilot", text: "make" },
    { agent: "windsurf", text: "go" },
  ]);
  assert(!home.has("state/hook.log"));
});

testReleases(
  "opencode: the released plugin brings pings, and wakes an idle session",
  async (home) => {
    const opencode = home.write(
      "opencode.js",
      `import { AgentWatcher } from "./.config/opencode/plugins/agent-watcher.js";
    const promptAsync = async ({ path }) => console.log("woke", path.id);
    const plugin = AgentWatcher({ client: { session: { promptAsync } }, directory: "/code/api" });
    const parts = [{ type: "text", text: "go" }];
    await plugin["chat.message"]({ sessionID: "today" }, { message: { id: "msg_1" }, parts });
    await plugin.event({ event: { type: "session.idle", properties: { sessionID: "today" } } });
    console.log(parts.at(-1).text, "now idle");
    setInterval(() => {}, 60_000);`,
    );
    const client = home.spawn([Deno.execPath(), "run", "-A", "--no-config", opencode]);
    await client.printed(/now idle/);
    assertStringIncludes(client.stdout, "fresh alarm");
    await home.json(["send", "foreman", "wake up", "--as", "ann"]);
    await client.printed(/woke today/);
  },
);

Deno.test("the released MCP entries serve the right inbox, and the channel's pushes", async () => {
  await using home = releasedHome();
  const commandOf = (file: string) => {
    const all = (file.endsWith(".toml") ? parseToml : JSON.parse)(home.read(file));
    const { command, args = [] } = (all.mcpServers ?? all.mcp_servers ?? all.mcp)["agent-watcher"];
    return [command, args].flat();
  };
  const files = [
    ".claude.json",
    ".codex/config.toml",
    ".gemini/settings.json",
    ".qwen/settings.json",
    ".copilot/mcp-config.json",
    ".config/opencode/opencode.json",
    ".cursor/mcp.json",
    ".factory/mcp.json",
  ];
  for (const command of new Set(files.map((file) => JSON.stringify(commandOf(file))))) {
    await using mcp = await openMcp(home, JSON.parse(command));
    assertStringIncludes((await mcp.call("inbox")).text, "fresh alarm");
  }
  await using guest = await openMcp(home, commandOf("it's mine/.mcp.json"));
  await guest.call("send", { to: "foreman", payload: "from the project" });
  await using channel = await openMcp(home, commandOf("channel/.mcp.json"));
  await waitFor("the guest's ping", () => channel.pushes.some(({ meta }) => meta.from === "guest"));
});

Deno.test("connect puts today's entries in place of the released ones, never beside them", async () => {
  await using home = releasedHome();
  const connected = async () => {
    assertEquals((await home.run(["connect", ...AGENTS])).code, 0);
    return Object.entries(settingsIn(home))
      .map(([name, text]) => [name, name.endsWith(".json") ? JSON.parse(text) : text]);
  };
  const overReleased = await connected();
  await home.run(["disconnect"]);
  assertEquals(overReleased, await connected());
});

Deno.test("doctor and disconnect know the released entries as ours", async () => {
  await using home = releasedHome();
  standInManagers(home);
  const findings = JSON.parse((await home.run(["doctor", "--json"])).stdout);
  const hooks = findings.filter(({ check }) => check === "hooks");
  const sound = hooks.filter(({ status }) => status === "ok");
  assert(sound.length >= AGENTS.length, JSON.stringify(hooks));
  assertEquals(hooks.filter(({ status }) => status === "broken"), []);

  assertEquals((await home.run(["disconnect"])).code, 0);
  const left = settingsIn(home);
  assertEquals(Object.keys(left), [".claude/settings.json"]);
  assertEquals(JSON.parse(left[".claude/settings.json"]), {
    model: "mine",
    hooks: { Stop: [{ hooks: [{ type: "command", command: "echo mine" }] }] },
  });
});

Deno.test("doctor offers today's faster entries, and its fix keeps the released one's flags", async () => {
  await using home = releasedHome();
  standInManagers(home);
  const cwd = home.path("channel");
  const offers = async () =>
    JSON.parse((await home.run(["doctor", "--json"], { cwd })).stdout)
      .filter(({ message }) => message.includes("faster hooks"));
  const fixes = (await offers()).map(({ fix }) => fix.replace("Run: agent-watcher ", ""));
  assertEquals(fixes, ["connect claude", "connect codex", "connect claude --channel --project ."]);
  for (const fix of fixes) await home.run(fix.split(" "), { cwd });
  assertEquals(await offers(), []);
});
