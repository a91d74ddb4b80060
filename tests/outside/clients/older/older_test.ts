import { assert, assertEquals, assertMatch } from "@std/assert";
import { type Home, ROOT } from "../../../support/home.ts";
import { type Client, NODE } from "../clients.ts";
import { respondTo, Stage } from "../stage.ts";

const at = (path: string) => `${ROOT}/.cache/older-agents/node_modules/${path}`;

/** How each version differs from today's client. */
const VERSIONS: Record<string, Partial<Client>> = {
  "claude 2.1.100": { program: [NODE, at("claude-2.1.100/cli.js")] },
  "claude 2.1.300": { program: [at("claude-2.1.300/claude")] },
  "claude of today": {},
  "codex 0.124.0": {
    program: [at("codex-0.124.0/vendor/x86_64-unknown-linux-musl/codex/codex")],
    oneShot: ["exec"],
  },
  "codex of today": {},
  "copilot 1.0.65": { program: [at("copilot-1.0.65/copilot")] },
  "gemini 0.38.2": { program: [NODE, at("gemini-0.38.2/bundle/gemini.js")] },
  "qwen 0.15.10": { program: [NODE, at("qwen-0.15.10/cli.js")] },
};

/** Has the user forbid `mkdir`, in a file that `connect` edits too. */
const OWN_RULES = {
  claude(home: Home) {
    const settings = JSON.parse(home.read(".claude/settings.json"));
    settings.permissions.deny = ["Bash(mkdir:*)"];
    home.write(".claude/settings.json", JSON.stringify(settings));
  },
  codex(home: Home) {
    const command = "if grep -q mkdir; then echo 'No folders.' >&2; exit 2; fi";
    const hooks = { PreToolUse: [{ hooks: [{ type: "command", command }] }] };
    home.write(".codex/hooks.json", JSON.stringify({ hooks }));
  },
};

const TEXTS = ["which port?", "stop the deploy", "lunch is here"];

async function connected(name: string) {
  const [agent] = name.split(" ");
  const stage = await Stage.unconnected(agent, VERSIONS[name]);
  OWN_RULES[agent]?.(stage.home);
  stage.home.configure(`guards: [{ command: "touch guarded", action: "deny" }],`);
  await stage.connect();
  return stage;
}

async function doctor({ home, project }: Stage) {
  const { stdout } = await home.run(["doctor", "--json"], { cwd: project });
  return JSON.parse(stdout).filter(({ check }) => check === "hooks" || check === "guards")
    .map(({ status, message }) => `${status}: ${message}`).join("\n");
}

for (const name of Object.keys(VERSIONS)) {
  Deno.test(`versions, ${name}: pings come, and a guard and the user's own settings hold`, async () => {
    await using stage = await connected(name);
    const { home, model, client } = stage;
    await stage.ping(TEXTS[0]);
    model.will(
      async () => {
        await stage.ping(TEXTS[1], "--urgent");
        await stage.ping(TEXTS[2]);
        return client.shell("touch allowed");
      },
      client.shell("touch guarded"),
      client.shell("mkdir forbidden"),
    );
    await stage.oneShot("hello", ...client.allowAll);

    const firstSeen = TEXTS.map((text) => model.turns.findIndex(({ body }) => body.includes(text)));
    assertEquals(firstSeen, [0, 1, 4]);
    const made = ["allowed", "guarded", "forbidden"].map((it) => home.has(`my project/${it}`));
    assertEquals(made, [true, false, !OWN_RULES[stage.agent]]);
    assertEquals(stage.hookFaults(), "");
    // Today's Codex ran its hooks only for a flag that skips the question of trust.
    const expected = name === "codex of today" ? /yet to trust them/ : /^ok: .*\nok: .* them$/;
    assertMatch(await doctor(stage), expected);
  });
}

for (const name of ["claude 2.1.100", "claude 2.1.300"]) {
  Deno.test(`versions, ${name}: it opens with no warning, and a ping wakes it`, async () => {
    await using stage = await connected(name);
    await stage.openTerminal();
    await stage.isListedAs("starting");
    await stage.shows("shortcuts");
    assert(!/Settings (Error|Warning)|Interrupt/.test(await stage.screen()));
    stage.model.will(respondTo(TEXTS[0], "port 8080"));
    await stage.ping(TEXTS[0], "--type", "NEEDS-RESPONSE");
    const answer = await stage.until("the answer", () => stage.home.pings("alice")[0]);
    assertEquals(answer.payload, "port 8080");
  });
}

const SWITCHES = {
  claude: [".claude/settings.json", { disableAllHooks: true }],
  gemini: [".gemini/settings.json", { hooksConfig: { enabled: false } }],
  qwen: [".qwen/settings.json", { disableAllHooks: true }],
  copilot: ["my project/.github/copilot/settings.json", { disableAllHooks: true }],
  codex: [".codex/config.toml", "\n[features]\nhooks = false\n"],
};

for (const [agent, [path, change]] of Object.entries(SWITCHES)) {
  Deno.test(`switches, ${agent}: with hooks turned off no ping comes, and doctor says why`, async () => {
    await using stage = await Stage.open(agent);
    const { home, model } = stage;
    const text = home.has(path) ? home.read(path) : "{}";
    const isText = typeof change === "string";
    home.write(path, isText ? text + change : JSON.stringify({ ...JSON.parse(text), ...change }));
    await stage.ping(TEXTS[0]);
    await stage.oneShot("hello");
    assertEquals([model.turnsWith("hello").length > 0, model.turnsWith(TEXTS[0])], [true, []]);
    assertMatch(await doctor(stage), /^broken: .* skips our hooks/);
  });
}

Deno.test("switches, codex: doctor knows which hooks were trusted, and that one changed since", async () => {
  await using stage = await Stage.open("codex");
  const { home } = stage;
  await stage.openTerminal();
  await stage.shows("2. Trust all and continue");
  await stage.press("Down", "Enter");
  await stage.until("the trust", () => home.read(".codex/config.toml").includes("trusted_hash"));
  assertEquals(await doctor(stage), "ok: Codex is connected");

  home.configure(`guards: [{ command: "touch *", action: "ask", recipient: "me" }],`);
  await stage.connect();
  assertMatch(await doctor(stage), /warning: no guard can be counted on.*yet to trust them/);
});
