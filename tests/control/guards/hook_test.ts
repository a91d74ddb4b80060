import { assert, assertEquals, assertMatch } from "@std/assert";
import { ClaudeSession } from "../../support/claude_session.ts";
import { GuardedHome } from "./guarded_home.ts";

const CONFIG = ".config/agent-watcher/collector.config.ts";
const GUARDS = `
  { command: "git push --force*", action: "deny", reason: "Open a pull request." },
  { command: "npm test*", action: "allow" },`;
const WHY = "Denied by the user's guards in agent-watcher. Open a pull request.";

const shaped = (hook_event_name: string, tool_name: string, more = {}) => (command: string) => ({
  hook_event_name,
  tool_name,
  tool_input: { command },
  session_id: "s1",
  conversation_id: "s1",
  ...more,
});
const permission = (permissionDecision: string, permissionDecisionReason: string) => ({
  permissionDecision,
  permissionDecisionReason,
});
const CLAUDE = { hookSpecificOutput: { hookEventName: "PreToolUse", ...permission("deny", WHY) } };

Deno.test("one guard denies in each client's own words", async () => {
  await using home = new GuardedHome(GUARDS);
  const clients = {
    claude: [shaped("PreToolUse", "Bash", { agent_id: "sub" }), CLAUDE],
    codex: [shaped("PreToolUse", "Bash"), CLAUDE],
    qwen: [shaped("PreToolUse", "run_shell_command"), CLAUDE],
    droid: [shaped("PreToolUse", "Execute"), CLAUDE],
    gemini: [shaped("BeforeTool", "run_shell_command"), { decision: "deny", reason: WHY }],
    opencode: [shaped("PreToolUse", "bash", { timeout_seconds: 20 }), { denial: WHY }],
    cursor: [
      shaped("preToolUse", "Shell"),
      { permission: "deny", agent_message: WHY, user_message: WHY },
    ],
    copilot: [
      (command) => ({ sessionId: "s1", toolName: "bash", toolArgs: JSON.stringify({ command }) }),
      permission("deny", WHY),
    ],
  };
  for (const [agent, [payloadOf, answer]] of Object.entries(clients)) {
    const stdin = JSON.stringify(payloadOf("git push --force"));
    const { code, stdout } = await home.run(["hook", agent, "--watch-only"], { stdin });
    assertEquals([agent, code, JSON.parse(stdout)], [agent, 0, answer]);
  }
  const tool_info = { command_line: "git push --force" };
  const stdin = JSON.stringify({ agent_action_name: "pre_run_command", tool_info });
  const { code, stderr } = await home.run(["hook", "windsurf"], { stdin });
  assertEquals([code, stderr.trim()], [2, WHY]);
  assert(!home.has("state/hook.log"));
});

Deno.test("allow is said only to a client that takes it, and Cursor is never left without an answer", async () => {
  await using home = new GuardedHome(GUARDS);
  const call = (command: string) => ({ tool_name: "Shell", tool_input: { command } });
  assertEquals((await home.hook("codex", "PreToolUse", call("npm test"))).stdout, "");
  home.configure();
  const options = { flags: ["--timeout", "620"] };
  const { stdout } = await home.hook("cursor", "preToolUse", call("ls"), options);
  assertEquals(JSON.parse(stdout), { permission: "allow" });
});

Deno.test("every decision is in the timeline, with secrets masked", async () => {
  await using home = new GuardedHome(GUARDS);
  const token = `ghp_${"a1B2".repeat(9)}`;
  assertEquals(await home.before(`git push --force ${token}`), { action: "deny", reason: WHY });
  assertEquals((await home.before("ls")).action, undefined);
  assertEquals((await home.before("npm test")).action, "allow");
  const [denied, ...rest] = await home.decisions();
  assertEquals([denied.action, denied.reason], ["deny", "Open a pull request."]);
  assert(denied.input.startsWith("git push --force") && !denied.input.includes(token));
  const reason = 'It matches guards[1]: "npm test*".';
  assertEquals(rest, [{ action: "allow", tool: "shell", input: "npm test", reason }]);
});

Deno.test("a broken config leaves the last good guards in force, their functions too", async () => {
  await using home = new GuardedHome("");
  const helper = (word: string) =>
    home.write(".config/lib/risky.ts", `export const isRisky = (it: string) => it === "${word}";`);
  const good = `import { isRisky } from "../lib/risky.ts";\n` + home.read(CONFIG).replace(
    "guards: [",
    `guards: [{ when: ({ body }) => isRisky(body.command), action: "deny", reason: "Risky." },`,
  );
  home.write(CONFIG, good);
  helper("old");
  assertEquals((await home.before("old")).action, "deny");
  helper("make");
  assertEquals((await home.before("old")).action, undefined);

  const breakings = [
    () => home.write(CONFIG, good.replace('"deny"', '"dney"')),
    () => home.write(CONFIG, "Deno.exit(0);"),
    () => home.write(CONFIG, good) && home.write(".config/lib/risky.ts", "export const ="),
  ];
  for (const breakIt of breakings) {
    breakIt();
    assertMatch((await home.before("make")).reason, /Risky\.$/);
  }
  assertEquals((await home.before("ls")).action, undefined);
  assertMatch(home.read("state/hook.log"), /the config failed to load/);

  home.configure();
  await home.before("ls");
  home.write(CONFIG, "export default {");
  assertEquals((await home.before("make")).action, undefined);
});

Deno.test("a function that not even the last good copy can give denies what its guard names", async () => {
  await using home = new GuardedHome(`{ command: "make", when: () => false, action: "deny" }`);
  home.write(CONFIG, `Deno.statSync("${home.write("needed", "")}");\n${home.read(CONFIG)}`);
  assertEquals((await home.before("make")).action, undefined);
  Deno.removeSync(home.path("needed"));
  assertMatch((await home.before("make")).reason, /guards\[0\] failed: the config does not load/);
  assertEquals((await home.before("ls")).action, undefined);
});

Deno.test("a guard that throws, exits or never ends denies, and says why", async () => {
  await using home = new GuardedHome(`
    { command: "a", when: ({ body }) => body.no.such, action: "allow" },
    { command: "b", when: async () => Deno.exit(0), action: "allow" },
    { command: "c", when: () => new Promise(() => {}), action: "allow" },
    { command: "d", when: () => { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); }, action: "allow" },`);
  const verdicts = await Promise.all(
    [..."abcd"].map((it) => home.before(it, ["--timeout", "620"])),
  );
  assertEquals(verdicts.map(({ action }) => action), ["deny", "deny", "deny", "deny"]);
  assertMatch(verdicts[0].reason, /guards\[0\] failed at .*collector\.config\.ts:\d+: .*'such'/);
  assertMatch(verdicts[1].reason, /guards\[1\] failed.*it tried to end the process/);
  for (const { reason } of verdicts.slice(2)) assertMatch(reason, /it gave no answer in 5 s/);
});

Deno.test("a guard sees the session's cost as its log has it now, with no collector", async () => {
  await using home = new GuardedHome(`
    { command: "ls", when: ({ body }) => body.project === "web", action: "deny" },
    { command: "a", when: ({ body }) => body.session.cost_usd > 0.005, action: "deny" },
    { command: "b", when: "{{ gt .session.cost_usd 0.005 }}", action: "deny" },`);
  assertEquals((await home.before("ls")).action, undefined);
  assert(!home.has("state/journal.db"));

  const session = new ClaudeSession(home, "s1").prompt("hi").reply("one");
  new ClaudeSession(home, "other").prompt("hi").reply("one").reply("two");
  const log = { transcript_path: home.path(".claude/projects/code/s1.jsonl") };
  assertEquals((await home.before("a", [], log)).action, undefined);
  session.reply("two");
  assertMatch((await home.before("b")).reason, /It matches guards\[2\]/);
  assertMatch((await home.before("a", [], log)).reason, /It matches guards\[1\]/);
});

/** Whether a client's call is denied. */
async function isDenied(
  home: GuardedHome,
  agent: string,
  name: string,
  input,
  more = {},
  env = {},
) {
  const event = { cursor: "preToolUse", gemini: "BeforeTool" }[agent] ?? "PreToolUse";
  const call = { ...shaped(event, name)(""), tool_input: input, timeout_seconds: 20 };
  const payload = agent === "copilot" ? { sessionId: "s1", toolName: name, toolArgs: input } : call;
  const stdin = JSON.stringify({ cwd: "/code/api", ...payload, ...more });
  const { stdout } = await home.run(["hook", agent, "--watch-only"], { stdin, env });
  return stdout.includes("Denied by");
}

Deno.test("an MCP tool is known by each client's way of naming it", async () => {
  await using home = new GuardedHome(`{ tool: "mcp", action: "deny" }`);
  const rows = [
    ["copilot", "web-fetch", true],
    ["copilot", "session_store_sql", false],
    ["opencode", "github_merge", true],
    ["opencode", "apply_patch", false],
    ["droid", "github___merge", true],
    ["cursor", "MCP:merge", true],
    ["codex", "read_mcp_resource", true],
    ["gemini", "merge", true, { mcp_context: { server_name: "github" } }],
  ];
  for (const [agent, name, denied, more] of rows) {
    assertEquals([name, await isDenied(home, agent, name, {}, more)], [name, denied]);
  }
});

Deno.test("a path's guard follows each client's folders, and Cursor's edits", async () => {
  await using home = new GuardedHome(`{ tool: "edit", path: "migrations/**", action: "deny" }`);
  const roots = { workspace_roots: ["/code/api", "/code/web"] };
  const command = "echo > 1.sql";
  const file = { file_path: "/code/web/migrations/1.sql" };
  assert(await isDenied(home, "cursor", "Write", file, roots));
  assert(
    await isDenied(home, "cursor", "Shell", { command, working_directory: "migrations" }, roots),
  );
  assert(
    await isDenied(home, "cursor", "Shell", { command }, { ...roots, cwd: "/code/api/migrations" }),
  );
  assert(!await isDenied(home, "cursor", "Shell", { command }, roots));
  assert(await isDenied(home, "claude", "Edit", file, {}, { CLAUDE_PROJECT_DIR: "/code/web" }));
});

Deno.test("guards that only check has loaded hold under a broken edit, by any default name", async () => {
  await using home = new GuardedHome(GUARDS);
  await home.json(["check"]);
  home.write(CONFIG, "export default {");
  assertEquals((await home.before("git push --force")).action, "deny");
  Deno.removeSync(home.path(CONFIG));
  home.write(CONFIG.replace("config.ts", "yaml"), "guards: [");
  assertEquals((await home.before("git push --force")).action, "deny");
});

Deno.test("the guards of a config that was moved away hold, and say so, until there is another", async () => {
  await using home = new GuardedHome(
    `{ when: ({ body }) => body.command === "make", action: "deny" }`,
  );
  await home.before("ls");
  Deno.renameSync(home.path(CONFIG), home.path("away.ts"));
  assertMatch((await home.before("make")).reason, /collector\.config\.ts is gone/);
  assertEquals((await home.before("ls")).action, undefined);
  assertEquals((await home.json(["check", "--tool", "shell", "--input", "make"])).action, "deny");
  assertMatch((await home.json(["check"])).warnings.join(), /is gone, and its last guards hold/);
  assertMatch((await home.run(["doctor"])).stdout, /is gone, and its last guards hold/);

  const yaml = home.write(
    CONFIG.replace("config.ts", "yaml"),
    "agent: bob\nsources: { drop_folder: { path: ~/incoming } }\n",
  );
  assertEquals((await home.before("make")).action, undefined);
  Deno.removeSync(yaml);
  assertEquals((await home.before("make")).action, undefined);
});

Deno.test("a rule in Claude Code's own spelling draws a warning", async () => {
  await using home = new GuardedHome(
    `{ command: ["git push:*", "Bash(rm:*)", "a:?*"], action: "deny" }`,
  );
  const { warnings } = await home.json(["check"]);
  assertEquals(warnings.map((it) => /rite (".*?")/.exec(it)[1]), ['"git push *"', '"rm *"']);
});
