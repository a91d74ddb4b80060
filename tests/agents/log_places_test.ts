import { DatabaseSync } from "node:sqlite";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { LOG_ONLY_AGENTS } from "../../src/agents/names.ts";
import { type Home } from "../support/home.ts";
import { WarmHome } from "../support/warm_home.ts";
import { waitFor } from "../support/wait.ts";
import { lines } from "../activity/journal/fixture.ts";
import { aider, gooseDatabase, ms, pi, task, text } from "./log_samples.ts";

const APPS = Deno.build.os === "darwin" ? "Library/Application Support" : ".config";
const SESSIONS = "SELECT agent FROM sessions ORDER BY agent";
const TASK = JSON.stringify([task.say(0, "task", "Hello")]);
const CHAT = aider.start("2026-03-01 09:30:00") + aider.typed("Hello");

/** Each agent's own folder, and a log in it. */
const LOGS = {
  cline: [
    `${APPS}/Code/User/globalStorage/saoudrizwan.claude-dev`,
    "tasks/c/ui_messages.json",
    TASK,
  ],
  roo: [
    ".vscode-server/data/User/globalStorage/rooveterinaryinc.roo-cline",
    "tasks/r/ui_messages.json",
    TASK,
  ],
  kilo: [`${APPS}/Cursor/User/globalStorage/kilocode.kilo-code`, "tasks/k/ui_messages.json", TASK],
  amp: [
    ".local/share/amp",
    "threads/T-1.json",
    JSON.stringify({ id: "T-1", created: ms(0), messages: [{ role: "user", content: "Hello" }] }),
  ],
  goose: [".local/share/goose", "sessions/sessions.db", ""],
  pi: [".pi/agent", "sessions/api/p.jsonl", lines(pi.header("p"), pi.reply(1, [text("Hi")]))],
  kimi: [
    ".kimi-code",
    "sessions/api/m/agents/main/wire.jsonl",
    lines({ type: "turn.ended", time: ms(0) }),
  ],
  aider: ["src", "github.com/acme/api/.aider.chat.history.md", CHAT],
};

function homeWithLogs(under: string) {
  const home = new WarmHome();
  for (const [agent, [root, name, content]] of Object.entries(LOGS)) {
    const path = home.write(`${under}/${root}/${name}`, content);
    if (agent === "goose") gooseDatabase(path).close();
  }
  return home;
}

const agentsIn = async (home: Home) =>
  (await home.json(["query", SESSIONS])).map(({ agent }) => agent);

Deno.test("the usual folders are read with no setup, and doctor asks for Aider's", async () => {
  await using home = homeWithLogs(".");
  home.configure();
  home.write(".aider/installs.json", "{}");
  const found = LOG_ONLY_AGENTS.filter((agent) => agent !== "aider").sort();
  assertEquals(await agentsIn(home), found);
  const { stdout } = await home.run(["doctor"]);
  for (const agent of found) assertStringIncludes(stdout, `${agent} in ~/${LOGS[agent][0]}`);
  assertStringIncludes(stdout, 'folders: { aider: ["~/src"] }');
  assertStringIncludes(
    (await home.run(["connect", "pi"])).stderr,
    "only its session logs are read",
  );
});

Deno.test("activity.folders takes a copy of each agent's folder", async () => {
  await using home = homeWithLogs("Sync");
  const folders = Object.entries(LOGS).map(([agent, [root]]) => [agent, [`~/Sync/${root}`]]);
  home.configure(`activity: { folders: ${JSON.stringify(Object.fromEntries(folders))} },`);
  assertEquals(await agentsIn(home), [...LOG_ONLY_AGENTS].sort());
  assertEquals((await home.run(["doctor"])).stdout.includes("no session log was found"), false);
});

Deno.test("the variables that move a folder are followed, and passed to the service", async () => {
  await using home = homeWithLogs("moved");
  home.configure();
  Deno.renameSync(home.path("moved/.local/share/goose"), home.path("moved/data"));
  const moved = {
    CLINE_DATA_DIR: home.path(`moved/${LOGS.cline[0]}`),
    GOOSE_PATH_ROOT: home.path("moved"),
    KIMI_CODE_HOME: home.path(`moved/${LOGS.kimi[0]}`),
    PI_CODING_AGENT_DIR: home.path(`moved/${LOGS.pi[0]}`),
  };
  Object.assign(home.env, moved);
  assertEquals(await agentsIn(home), ["cline", "goose", "kimi", "pi"]);
  const { stdout } = await home.run(["service", "install", "--manager", "systemd", "--dry-run"]);
  for (const name of Object.keys(moved)) assertStringIncludes(stdout, `${name}=`);
});

Deno.test("the collector follows a project's history and an editor's task", async () => {
  await using home = homeWithLogs(".");
  home.configure('activity: { folders: { aider: ["~/src"] } },');
  await home.collector();
  const stores = (said: string) =>
    waitFor(`"${said}" in the journal`, () => {
      if (!home.has("state/journal.db")) return false;
      using db = new DatabaseSync(home.path("state/journal.db"), { readOnly: true, timeout: 5000 });
      return db.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'events'").get() &&
        db.prepare("SELECT 1 FROM events WHERE text = ?").get(said);
    });
  await stores("Hello");
  home.write(LOGS.aider.slice(0, 2).join("/"), CHAT + aider.typed("More"));
  await stores("More");
  home.write(`${LOGS.roo[0]}/tasks/r2/ui_messages.json`, TASK.replace("Hello", "Another"));
  await stores("Another");
});
