import { assert, assertEquals, assertMatch } from "@std/assert";
import { Home } from "../../support/home.ts";
import { standIn } from "../../support/stand_ins.ts";

const SETTINGS = ".claude/settings.json";

function guardedHome() {
  const home = new Home();
  home.configure(`guards: [{ command: "rm *", action: "deny" }],`);
  home.write("api/.git/HEAD", "ref: refs/heads/main\n");
  home.write("api/src/a", "");
  return home;
}

/** What the checks of hooks and guards say, in a folder deep in a project. */
async function doctor(home: Home, env = {}) {
  const { stdout } = await home.run(["doctor", "--json"], { cwd: home.path("api/src"), env });
  return JSON.parse(stdout).filter(({ check }) => check === "hooks" || check === "guards")
    .map(({ check, status, message, fix }) => `${check} ${status}: ${message} → ${fix}`).join("\n");
}

const eventsIn = (home: Home, path = SETTINGS) => Object.keys(JSON.parse(home.read(path)).hooks);
const installClaude = (home: Home, version: string) =>
  standIn(home, "claude", `echo '${version} (Claude Code)'`);

function addTo(home: Home, path: string, values: object) {
  home.write(path, JSON.stringify({ ...home.has(path) && JSON.parse(home.read(path)), ...values }));
}

Deno.test("a client gets only the events that its version knows, and doctor notices a change", async () => {
  await using home = guardedHome();
  installClaude(home, "2.1.353");
  await home.run(["connect", "claude"]);
  assert(eventsIn(home).includes("Interrupt"));
  const labels = () => home.read(".claude/settings.json").match(/"rewakeSummary"/g)?.length;
  assertEquals(labels(), 2);

  installClaude(home, "2.1.300");
  assertMatch(
    await doctor(home),
    /hooks warning: .*2\.1\.300.*Interrupt.*connect claude[^]*guards ok/,
  );
  installClaude(home, "2.1.100");
  assertMatch(
    await doctor(home),
    /^hooks broken: .*your own deny rules.*connect claude\nguards broken/,
  );
  await home.run(["connect", "claude"]);
  assertEquals(eventsIn(home).filter((it) => /Interrupt|FileChanged/.test(it)), ["FileChanged"]);
  assertEquals(labels(), undefined);
  assertMatch(await doctor(home), /^hooks ok.*\nguards ok.*$/);

  installClaude(home, "2.2.0");
  assertMatch(await doctor(home), /hooks warning: .*can also take a hook for Interrupt/);
  installClaude(home, "2.1.50");
  assertMatch((await home.run(["connect", "claude"])).stdout, /Update it to 2\.1\.100 or later/);
  assertEquals(eventsIn(home).filter((it) => /Changed|StopFailure/.test(it)), []);
});

Deno.test("a client that does not tell its version gets what the oldest one knows", async () => {
  await using home = guardedHome();
  standIn(home, "claude", "echo 'no runtime 20.1.0'; exit 1");
  assertMatch((await home.run(["connect", "claude"])).stdout, /did not tell its version/);
  assert(!eventsIn(home).includes("Interrupt"));
});

Deno.test("each client's switch for all hooks is a fault, and no guard is said to hold", async () => {
  await using home = guardedHome();
  const agents = ["claude", "codex", "gemini", "qwen", "copilot", "opencode", "droid"];
  await home.run(["connect", ...agents]);
  assertEquals((await doctor(home)).match(/^guards ok/gm).length, agents.length);

  addTo(home, SETTINGS, { disableAllHooks: true });
  home.write(".codex/config.toml", `${home.read(".codex/config.toml")}\n[features]\nhooks = false`);
  addTo(home, "api/.gemini/settings.json", { hooksConfig: { disabled: ["agent-watcher"] } });
  addTo(home, "system.json", { disableAllHooks: true });
  addTo(home, "api/.github/copilot/settings.local.json", { disableAllHooks: true });
  addTo(home, ".factory/settings.json", { hooksDisabled: true });
  const env = { OPENCODE_PURE: "1", QWEN_CODE_SYSTEM_SETTINGS_PATH: home.path("system.json") };
  const said = await doctor(home, env);
  assertEquals(said.match(/^(hooks|guards) broken/gm).length, 2 * agents.length, said);
  assert(!said.includes(" ok: "), said);
  assertMatch(said, /Claude Code .*→ Take disableAllHooks out of ~\/\.claude\/settings\.json/);
  assertMatch(said, /Qwen Code .*→ Ask whoever manages this machine/);
  assertMatch((await home.run(["connect", "claude"])).stdout, /skips our hooks, since disableAll/);
});

Deno.test("the settings file that wins decides whether hooks are off", async () => {
  await using home = guardedHome();
  await home.run(["connect", "claude"]);
  addTo(home, "api/.claude/settings.json", { disableAllHooks: true });
  assertMatch(await doctor(home), /hooks broken: .*api\/\.claude\/settings\.json/);
  addTo(home, "api/.claude/settings.local.json", { disableAllHooks: false });
  assertMatch(await doctor(home), /^hooks ok.*\nguards ok/);
  addTo(home, ".claude/remote-settings.json", { allowManagedHooksOnly: true });
  assertMatch(await doctor(home), /hooks broken: .*allowManagedHooksOnly.*whoever manages/);
});

Deno.test("Codex's guards are not said to hold until its hooks are trusted", async () => {
  await using home = guardedHome();
  standIn(home, "codex", "echo codex-cli 0.140.0");
  await home.run(["connect", "codex"]);
  const events = eventsIn(home, ".codex/hooks.json");
  assertEquals(events.filter((it) => /Interrupt|Session/.test(it)), ["SessionStart"]);
  assertMatch(await doctor(home), /guards warning: .*yet to trust them/);

  const tables = events.map((event) => event.replace(/\B[A-Z]/g, "_$&").toLowerCase())
    .map((it) =>
      `[hooks.state."${home.path(".codex/hooks.json")}:${it}:0:0"]\ntrusted_hash = "x"\n`
    );
  const config = home.write(
    ".codex/config.toml",
    home.read(".codex/config.toml") + tables.join(""),
  );
  assertMatch(await doctor(home), /^hooks ok.*\nguards ok/);
  home.write(config, `${home.read(config)}enabled = false\n`);
  assertMatch(await doctor(home), /guards broken: .*turned off in \/hooks/);
});
