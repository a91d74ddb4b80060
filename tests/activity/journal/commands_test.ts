import { assert, assertEquals, assertMatch } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { BIN, type Home } from "../../support/home.ts";
import { WarmHome } from "../../support/warm_home.ts";
import { waitFor } from "../../support/wait.ts";
import { lines } from "./fixture.ts";
import { claude, codex, copilot, gemini } from "./logs.ts";

const DROP_FOLDER = `sources: { drop_folder: { path: "~/incoming" } },`;

function configuredHome(keys = "") {
  const home = new WarmHome();
  home.configure(DROP_FOLDER + keys);
  return home;
}

function promptEvent(prompt: string) {
  return JSON.stringify({ session_id: "s1", hook_event_name: "UserPromptSubmit", prompt });
}

/** Looks without catching up, which any journal command would do. */
function storedTexts(home: Home) {
  using db = new DatabaseSync(home.path("state/journal.db"), { readOnly: true });
  return db.prepare("SELECT text FROM events ORDER BY text").all().map(({ text }) => text);
}

Deno.test("logs are found under each agent's folder override", async () => {
  await using home = configuredHome();
  home.write(`a/${claude.path()}`, lines({ ...claude.reply(1, "hi"), sessionId: "c" }));
  home.write(`a/${codex.path("x")}`, lines(codex.meta(0, "x")));
  home.write(`b/.${gemini.path}`, lines({ sessionId: "g" }, gemini.user(1, "hi")));
  home.write(`a/${copilot.path}`, lines(copilot.start()));
  home.write(
    "c/projects/p/chats/q.jsonl",
    lines(claude.line(1, "user", { sessionId: "q", message: { parts: ["hi"] } })),
  );
  home.write(`.${claude.path("ignored")}`, lines(claude.reply(2, "hi")));
  const env = {
    CLAUDE_CONFIG_DIR: home.path("a/claude"),
    CODEX_HOME: home.path("a/codex"),
    COPILOT_HOME: home.path("a/copilot"),
    GEMINI_CLI_HOME: home.path("b"),
    QWEN_RUNTIME_DIR: home.path("c"),
  };
  const sessions = await home.json(["sessions"], { env });
  assertEquals(
    sessions.map(({ agent, id }) => `${agent} ${id}`).sort(),
    ["claude c", "codex x", "copilot s1", "gemini g", "qwen q"],
  );
});

Deno.test("a long scan on several threads, and beside a rival, counts each request once", async () => {
  await using home = configuredHome();
  const padding = claude.line(0, "attachment", { content: "x".repeat(1_000_000) });
  for (let n = 0; n < 12; n++) {
    const own = Array.from({ length: 600 }, (_, i) => claude.reply(n + i / 1000, "hi"));
    const log = lines(claude.reply(-1, "shared"), ...own, ...Array(5).fill(padding));
    home.write(`.${claude.path(`s${n}`)}`, log.replaceAll('"s1"', `"s${n}"`));
  }
  for (const { totals } of await Promise.all([home.json(["costs"]), home.json(["costs"])])) {
    assertEquals(totals.total_tokens, 115 * (12 * 600 + 1));
  }
});

Deno.test("a log that cannot be read is named, and the rest still counts", async () => {
  await using home = configuredHome();
  home.write(`.${codex.path("x")}.zst`, "not packed");
  home.write(".local/share/opencode/opencode.db", "not a database".repeat(100));
  home.write(`.${claude.path()}`, lines(claude.reply(1, "hi")));
  const { code, stdout, stderr } = await home.run(["costs", "--json"]);
  assertEquals([code, JSON.parse(stdout).totals.total_tokens], [0, 115]);
  assertMatch(stderr, /cannot read a session log.*x\.jsonl\.zst[^]*opencode\.db/);
});

Deno.test("a killed agent does not stay working", async () => {
  await using home = configuredHome();
  const script = home.write(
    "agent.js",
    `const hook = new Deno.Command("sh", { args: ["-c", '"$0" hook claude <event.json; true', Deno.args[0]] });
    console.log("hooked", hook.outputSync().code);
    setInterval(() => {}, 1000);`,
  );
  home.write("event.json", promptEvent("go"));
  const agent = home.spawn([Deno.execPath(), "run", "-A", script, BIN]);
  await agent.printed(/hooked/);
  assertEquals((await home.json(["status"])).map(({ status }) => status), ["working"]);
  await agent.stop("SIGKILL");
  assertEquals(await home.json(["query", "SELECT status, end_reason FROM sessions"]), [
    { status: "ended", end_reason: "killed" },
  ]);
});

Deno.test("hooks that race with journal commands lose nothing", async () => {
  await using home = configuredHome();
  const prompts = Array.from({ length: 16 }, (_, n) => `prompt ${n}`);
  await Promise.all(prompts.flatMap((prompt, n) => [
    home.run(["hook", "claude"], { stdin: promptEvent(prompt) }),
    n % 4 === 0 && home.json(["sessions"]),
  ]));
  await home.json(["sessions"]);
  assertEquals(storedTexts(home), prompts.sort());
});

Deno.test("with activity, the collector follows hooks, logs and a folder that comes later", async () => {
  await using home = configuredHome("activity: {},");
  const collector = await home.collector();
  const stores = (text: string) => waitFor(text, () => storedTexts(home).includes(text));
  await home.run(["hook", "claude"], { stdin: promptEvent("from a hook") });
  await stores("from a hook");
  const path = home.write(`.${claude.path()}`, lines(claude.reply(1, "in a new folder")));
  await stores("in a new folder");
  Deno.writeTextFileSync(path, lines(claude.reply(2, "appended")), { append: true });
  await stores("appended");
  home.write(".claude/projects/other/s1/subagents/agent-a.jsonl", lines(claude.reply(3, "nested")));
  await stores("nested");
  assertEquals(await collector.stop(), 0);
});

Deno.test("without activity, a collector with agent rules takes in hooks and reads no log", async () => {
  await using home = new WarmHome();
  home.configure(
    `sources: { agents: { rules: [{ on: "error", recipient: "bob", type: "INFO" }] } },`,
  );
  home.write(`.${claude.path()}`, lines(claude.reply(1, "private")));
  await home.collector();
  await home.run(["hook", "claude"], { stdin: promptEvent("from a hook") });
  await waitFor("the hook's event", () => storedTexts(home).length > 0);
  assertEquals(storedTexts(home), ["from a hook"]);
});

Deno.test("the journal is private, and one with a newer schema is refused untouched", async () => {
  await using home = configuredHome();
  await home.json(["sessions"]);
  const path = home.path("state/journal.db");
  assertEquals(Deno.statSync(path).mode! & 0o777, 0o600);
  {
    using db = new DatabaseSync(path);
    db.exec("PRAGMA user_version = 99");
  }
  const before = Deno.readFileSync(path).toBase64();
  const { code, stderr } = await home.run(["sessions"]);
  assertEquals(code, 1);
  assertMatch(stderr, /has schema 99[^]*Upgrade/);
  assert(Deno.readFileSync(path).toBase64() === before);
});
