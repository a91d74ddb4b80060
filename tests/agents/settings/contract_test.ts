import { assert, assertEquals, assertThrows } from "@std/assert";
import { loadDialect } from "../../../src/agents/dialect.ts";
import { AGENT_NAMES } from "../../../src/agents/names.ts";
import { applyEdit, planEdit } from "../../../src/setup/connect/edit_settings.ts";
import { loadSetup, registrationOf } from "../../../src/agents/setup.ts";
import { ENCODINGS } from "../../support/encodings.ts";
import { Home } from "../../support/home.ts";

const TOML = `# café
model = "x" # mine

[mcp_servers.other]
command = "other"
`;

/** The user's own settings, with a hook for an event that we want too. */
function usersJson(event: string) {
  return `{
\t// café
\t"version": 1,
\t"hooks": {
\t\t"${event}": [
\t\t\t{ "command": "notify", "hooks": [{ "command": "notify hook claude" }] } // mine
\t\t]
\t},
\t"mcpServers": { "other": {"command": "other"} }
}
`;
}

for (const agent of AGENT_NAMES) {
  const setup = await loadSetup(agent);
  const [event] = Object.keys((await loadDialect(agent)).events);
  const ours = registrationOf(agent, [], false);
  const sharedFiles = (home: Home) =>
    setup.files(home.dir).filter(({ holds }) => holds !== "plugin");
  const usersText = (path: string) => path.endsWith(".toml") ? TOML : usersJson(event);

  Deno.test(`${agent}: the user's settings come back as they were, however they were saved`, async () => {
    await using home = new Home();
    for (const file of sharedFiles(home)) {
      for (const encode of Object.values(ENCODINGS)) {
        const original = encode(usersText(file.path));
        home.write(file.path, original);
        applyEdit(planEdit(file, ours));
        const { before: connected, after: again } = planEdit(file, ours);
        assert(file.commands(connected).length > 0);
        assertEquals(again, connected);
        applyEdit(planEdit(file));
        assertEquals(Deno.readFileSync(file.path), original);
      }
    }
  });

  Deno.test(`${agent}: an installation that has moved is replaced, not added to`, () => {
    const moved = (words) => ["/old place/agent-watcher", ...words.slice(1), "--as", "old"];
    const old = { hook: moved(ours.hook), mcp: moved(ours.mcp), channel: false };
    for (const file of setup.files("/no/such/project")) {
      assertEquals(file.add(file.add("", old), ours), file.add("", ours));
    }
  });

  Deno.test(`${agent}: a file that cannot be understood is refused by its name`, async () => {
    await using home = new Home();
    for (const file of setup.files(home.dir)) {
      for (const text of ["{ broken", "[1, 2]"]) {
        home.write(file.path, text);
        assertThrows(() => planEdit(file, ours), Error, file.path);
      }
    }
  });
}

Deno.test("droid: hooks kept in settings.json are not hidden by a new hooks.json", async () => {
  await using home = new Home();
  const settings = home.write(".factory/settings.json", usersJson("Stop"));
  assertEquals((await loadSetup("droid")).files(home.dir)[0].path, settings);
});

Deno.test("codex: the user's keys in our table stay, and an inline table is refused", async () => {
  const [, file] = (await loadSetup("codex")).files("/project");
  const ours = registrationOf("codex", [], false);
  const table =
    `[mcp_servers."agent-watcher"]\ncommand = "old"\n[mcp_servers.agent-watcher.env]\nA = "b"\n`;
  const rest = `\n# about x\n[x]\ny = 1\n`;
  assert(file.add(table + rest, ours).includes(`A = "b"`));
  assertEquals(file.remove(table + rest), rest);
  assertThrows(() => file.add(`mcp_servers = { a = { command = "a" } }`, ours), Error, "tables");
});
