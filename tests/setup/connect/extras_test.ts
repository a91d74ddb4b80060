import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { readdirSync } from "node:fs";
import { parse } from "smol-toml";
import { CLIENT_NAMES } from "../../../src/agents/extras/extra.ts";
import { type Home } from "../../support/home.ts";
import { WarmHome } from "../../support/warm_home.ts";

const SETTINGS = ".claude/settings.json";
const CODEX = ".codex/config.toml";
const DESKTOP = Deno.build.os === "darwin"
  ? "Library/Application Support/Claude/claude_desktop_config.json"
  : ".config/Claude/claude_desktop_config.json";
const ALL = ["--telemetry", "--proxy", "--wrap-mcp", "--status-line"];
const SERVERS = `"mcpServers": {
    "files": { "command": "npx", "args": [ "-y",  "files@1" ], "env": { "KEY": "k" } },
    "bare": {"command": "bare"},
    "far": { "type": "http", "url": "https://example.com/mcp" }
  }`;
const THEIRS = {
  [SETTINGS]: `\ufeff{\r\n\t"env": {},\r\n\t"statusLine": { "type": "command", ` +
    `"command": "echo 'mine' | tr m M", "padding": 1 }\r\n}\r\n`,
  ".claude.json": `{\n  ${SERVERS},\n  "projects": { "/api": { ${SERVERS} } }\n}\n`,
  [DESKTOP]: `{\n  ${SERVERS}\n}`,
  [CODEX]: `model = "m" # mine\n\n[otel]\nexporter = "none"\n\n` +
    `[mcp_servers.files]\ncommand = 'npx'\nargs = [\n  "-y", # yes\n  "files@1",\n]\n`,
  ".gemini/settings.json":
    `{\n  // mine\n  "telemetry": { "otlpEndpoint": "https://u:pw@team" },\n` +
    `  "security": { "auth": { "selectedType": "gemini-api-key" } }\n}\n`,
  ".env": "GEMINI_API_KEY=k",
  ".config/opencode/opencode.json":
    `{\n  "mcp": { "files": { "type": "local", "command": ["npx", "files@1"] }, },\n}\n`,
  ".claude/commands/today.md": "My own.\n",
};

function homeWith(files = {}, activity = `listen: "127.0.0.1:4999"`) {
  const home = new WarmHome();
  home.configure(`activity: { ${activity} },`);
  for (const [path, text] of Object.entries(files)) home.write(path, text);
  return home;
}

/** Each file of the clients', but for backups. */
function filesIn(home: Home) {
  const paths = readdirSync(home.dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => `${parentPath}/${name}`.slice(home.dir.length + 1))
    .filter((path) => !/^(\.cache|state|\.config\/agent-watcher)\/|\.bak$/.test(path));
  return Object.fromEntries(paths.map((path) => [path, home.read(path)]));
}

const jsonIn = (home: Home, path: string) => JSON.parse(home.read(path).replace("\ufeff", ""));

async function succeed(home: Home, ...args: string[]) {
  const { code, stdout, stderr } = await home.run(args);
  assertEquals(code, 0, stderr);
  return stdout;
}

async function findings(home: Home) {
  const { stdout } = await home.run(["doctor", "--json"]);
  return JSON.parse(stdout).filter(({ check }) => check === "connect")
    .map(({ status, message }) => `${status} ${message}`);
}

Deno.test("every option is added once, stays through a plain connect, and is undone to the byte", async () => {
  await using home = homeWith(THEIRS);
  const before = filesIn(home);
  await succeed(home, "connect", ...CLIENT_NAMES, ...ALL, "--dry-run");
  assertEquals(filesIn(home), before);

  const said = await succeed(home, "connect", ...CLIENT_NAMES, ...ALL);
  assertStringIncludes(said, "It now needs the collector");
  assertStringIncludes(said, "This turns off its Remote Control");
  assertStringIncludes(said, "Its telemetry went to https://team, ");
  assertStringIncludes(said, "/today stays yours");
  const { env, statusLine } = jsonIn(home, SETTINGS);
  assertEquals(env.ANTHROPIC_BASE_URL, "http://127.0.0.1:4999/proxy/anthropic");
  assertEquals(env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT, "http://127.0.0.1:4999/v1/logs");
  assertMatch(statusLine.command, / status --line --after 'echo /);
  const codex = parse(home.read(CODEX));
  assertEquals(codex.openai_base_url, "http://127.0.0.1:4999/proxy/openai/v1");
  const wrapped = ["proxy", "--name", "files", "--", "npx", "-y", "files@1"];
  const state = jsonIn(home, ".claude.json");
  const lists = [state, state.projects["/api"], jsonIn(home, DESKTOP)].map((it) => it.mcpServers);
  for (const { files } of [...lists, codex.mcp_servers]) assertEquals(files.args, wrapped);
  assertEquals(state.mcpServers["agent-watcher"].args[0], "mcp");
  assertStringIncludes(home.read(".env"), "\nGOOGLE_GEMINI_BASE_URL=http://127.0.0.1:4999/proxy/");

  const connected = filesIn(home);
  await succeed(home, "connect", ...ALL);
  await succeed(home, "connect");
  assertEquals(filesIn(home), connected);
  await succeed(home, "disconnect");
  assertEquals(filesIn(home), before);
});

Deno.test("options are undone one by one in any order, and files that they made go", async () => {
  await using home = homeWith();
  await succeed(home, "connect", "claude", "codex", "copilot");
  const plain = filesIn(home);
  await succeed(home, "connect", "claude", "codex", "--telemetry");
  await succeed(home, "connect", "claude", "codex", "copilot", "--proxy", "--status-line");
  await succeed(home, "disconnect", "--telemetry");
  assert(!home.read(SETTINGS).includes("OTEL") && home.read(SETTINGS).includes("/proxy/"));
  await succeed(home, "disconnect", "--proxy", "--status-line");
  assertEquals(filesIn(home), plain);
  await succeed(home, "disconnect");
  assertEquals(filesIn(home), {});
});

Deno.test("what the user changes while connected survives disconnect", async () => {
  await using home = homeWith(THEIRS);
  await succeed(home, "connect", "claude", "claude-desktop", ...ALL);
  const edit = (path, from, to) => home.write(path, home.read(path).replace(from, to));
  edit(DESKTOP, "files@1", "files@2");
  edit(SETTINGS, "http://127.0.0.1:4999/proxy/anthropic", "https://gateway");
  edit(SETTINGS, "tr m M", "tr m W");
  await succeed(home, "disconnect");
  const { files, bare } = jsonIn(home, DESKTOP).mcpServers;
  assertEquals(files, { command: "npx", args: ["-y", "files@2"], env: { KEY: "k" } });
  assertEquals(bare, { command: "bare" });
  const { env, statusLine } = jsonIn(home, SETTINGS);
  assertEquals(env, { ANTHROPIC_BASE_URL: "https://gateway" });
  assertEquals(statusLine.command, "echo 'mine' | tr m W");
});

Deno.test("--proxy never sends a key to another host than it went to", async () => {
  const provider =
    `model_provider = "g"\n[model_providers.g]\nbase_url = "https://gw.example/a/v1"\n`;
  await using home = homeWith({ [CODEX]: provider });
  const env = { ANTHROPIC_BASE_URL: "https://gw.example/a/" };
  const refused = await home.run(["connect", "claude", "codex", "--proxy"], { env });
  assertEquals(refused.code, 1);
  assertEquals(refused.stderr.match(/not one of activity.upstreams/g)?.length, 2);
  assertEquals(filesIn(home), { [CODEX]: provider });

  home.configure(
    `activity: { listen: "127.0.0.1:4999", upstreams: { gw: "https://gw.example/a" } },`,
  );
  assertEquals((await home.run(["connect", "claude", "codex", "--proxy"], { env })).code, 0);
  assertStringIncludes(home.read(CODEX), `base_url = "http://127.0.0.1:4999/proxy/gw/v1"`);
  home.write(
    ".config/agent-watcher/collector.config.ts",
    home.read(".config/agent-watcher/collector.config.ts").replace("4999", "5000"),
  );
  await succeed(home, "connect", "claude");
  assertEquals(jsonIn(home, SETTINGS).env, {
    ANTHROPIC_BASE_URL: "http://127.0.0.1:5000/proxy/gw",
  });
});

Deno.test("--proxy leaves a Codex that signs in with ChatGPT, until that is an upstream", async () => {
  await using home = homeWith({ ".codex/auth.json": `{"auth_mode":"chatgpt"}` });
  const { code, stderr } = await home.run(["connect", "codex", "--proxy"]);
  assertEquals(code, 1);
  assertStringIncludes(stderr, `"https://chatgpt.com/backend-api/codex"`);
});

Deno.test("without activity.listen, --telemetry says what to add and changes nothing", async () => {
  await using home = homeWith({}, "");
  const { code, stderr } = await home.run(["connect", "claude", "--telemetry"]);
  assertEquals(code, 1);
  assertStringIncludes(stderr, `listen: "127.0.0.1:4318"`);
  assertEquals(filesIn(home), {});
});

Deno.test("a project's status line keeps the user's, which it would hide", async () => {
  await using home = homeWith({ ...THEIRS, "api/README": "" });
  await succeed(home, "connect", "claude", "--status-line");
  await succeed(home, "connect", "claude", "--status-line", "--project", "api");
  const commandIn = (path) => jsonIn(home, path).statusLine.command;
  assertEquals(commandIn("api/.claude/settings.local.json"), commandIn(SETTINGS));
});

Deno.test("doctor tells of a proxy that nothing answers, a moved port and a server left out", async () => {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await using home = homeWith(THEIRS, `listen: "127.0.0.1:${listener.addr.port}"`);
  await succeed(home, "connect", "claude", ...ALL);
  assertEquals((await findings(home)).map((it) => it.split(" ")[0]), ["ok", "ok", "ok", "ok"]);
  listener.close();
  home.write(
    ".claude.json",
    home.read(".claude.json").replace(`"far"`, `"new": {"command": "n"}, "far"`),
  );
  const [telemetry, proxy, wrap] = await findings(home);
  assertMatch(telemetry, /^warning .* no collector listens/);
  assertMatch(proxy, /^broken .* no collector listens/);
  assertMatch(wrap, /^warning .* leaves out new$/);
  home.configure("activity: {},");
  assertMatch((await findings(home))[1], /^broken .* not activity.listen/);
});
