import { assert, assertEquals } from "@std/assert";
import { readdirSync } from "node:fs";
import { CLIENT_NAMES, EXTRA_NAMES } from "../../../src/agents/extras/extra.ts";
import { ENCODINGS } from "../../support/encodings.ts";
import { type Home } from "../../support/home.ts";
import { WarmHome } from "../../support/warm_home.ts";

const ALL = [...CLIENT_NAMES, ...EXTRA_NAMES.map((name) => `--${name}`)];
const JSON_FILES = [
  ...[".claude/settings.json", ".claude.json", ".codex/hooks.json"],
  ...[".qwen/settings.json", ".copilot/settings.json", ".copilot/mcp-config.json"],
  ...[".config/opencode/opencode.json", ".cursor/hooks.json", ".cursor/mcp.json"],
  ...[".factory/hooks.json", ".factory/mcp.json", ".codeium/windsurf/hooks.json"],
  ".config/Claude/claude_desktop_config.json",
];
const SERVERS = `{\n  "a": "é",\n  "mcpServers": { "files": { "command": "files" } }\n}`;
const TOML = `a = "é"\n\n[mcp_servers.files]\ncommand = "files"`;
const plain = ENCODINGS["UTF-8"];

/** What each JSON file, the TOML file and the `.env` file hold before `connect`. */
const CASES = {
  "empty": ["", "", ""].map(plain),
  "blank": [" \n", "\n\n", "\n"].map(plain),
  "with no last line break": [SERVERS, TOML, "A=b"].map(plain),
  "with empty lists": [
    `{"version":1,"hooks":{"Stop":[],"stop":[]},"mcpServers":{ },"mcp":{},"env":{}}`,
    "[mcp_servers]\n\n\n",
    "# none",
  ].map(plain),
  "with only a BOM": ["\ufeff", "\ufeff", "\ufeff"].map(plain),
  "in UTF-16 with CRLF": [SERVERS, TOML, "A=é\n"].map(ENCODINGS["UTF-16LE with a BOM"]),
  "in Windows-1252": [SERVERS, TOML, "A=é"].map(ENCODINGS["Windows-1252"]),
};

function bytesIn(home: Home) {
  const paths = readdirSync(home.dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => `${parentPath}/${name}`.slice(home.dir.length + 1))
    .filter((path) => !/^(\.cache|state|\.config\/agent-watcher)\//.test(path));
  return Object.fromEntries(
    paths.map((path) => [path, Deno.readFileSync(home.path(path)).toHex()]),
  );
}

async function succeed(home: Home, ...args: string[]) {
  const { code, stderr } = await home.run(args);
  assertEquals(code, 0, stderr);
}

for (const [name, [json, toml, env]] of Object.entries(CASES)) {
  Deno.test(`${name}: files come back byte for byte, after two connects with all options`, async () => {
    await using home = new WarmHome();
    home.configure(`activity: { listen: "127.0.0.1:4999" },`);
    home.write(".gemini/settings.json", `{"security":{"auth":{"selectedType":"gemini-api-key"}}}`);
    for (const path of JSON_FILES) home.write(path, json);
    home.write(".codex/config.toml", toml);
    home.write(".gemini/.env", env);
    const before = bytesIn(home);
    await succeed(home, "connect", ...ALL);
    await succeed(home, "connect", ...ALL, "--as", "bob");
    assert(home.read(".gemini/.env").includes("/proxy/"));
    await succeed(home, "disconnect");
    assertEquals(bytesIn(home), before);
  });
}

Deno.test("what the user changed meanwhile stays, and an old backup revives nothing", async () => {
  await using home = new WarmHome();
  const path = home.write(".qwen/settings.json", `{ "a": 1 }`);
  await succeed(home, "connect", "qwen");
  home.write(path, home.read(path).replace(`"a": 1`, `"a":  1`));
  await succeed(home, "disconnect");
  assertEquals(home.read(path), `{ "a":  1 }`);

  Deno.removeSync(path);
  await succeed(home, "connect", "qwen");
  await succeed(home, "disconnect");
  assert(!home.has(path));
});
