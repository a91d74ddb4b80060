import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { COMMAND_SUMMARIES } from "../../../src/cli/command_list.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { type Home, ROOT } from "../../support/home.ts";
import { succeed } from "./run.ts";

/** Runs its arguments with no network but loopback. */
const OFFLINE = [
  ...["/usr/bin/unshare", "--map-root-user", "--net"],
  ...["/bin/sh", "-c", `PATH=/usr/bin:/usr/sbin:/bin:/sbin ip link set lo up && exec "$@"`, "-"],
];

const MCP_HELLO = JSON.stringify({
  jsonrpc: "2.0",
  id: 1,
  method: "initialize",
  params: {
    protocolVersion: "2025-06-18",
    capabilities: {},
    clientInfo: { name: "t", version: "1" },
  },
});

/** With no network, loads every command, and runs those that load a library later still. */
export async function worksOffline(home: Home, program: string) {
  const run = (args: string[], stdin?: string) =>
    succeed(home, [...OFFLINE, program, ...args], { stdin });

  // First, since a hook has the least time for a cold start.
  await run(["hook", "claude"], `{"hook_event_name":"SessionStart","session_id":"s1"}`);
  const prompt = { hook_event_name: "UserPromptSubmit", cwd: "/", transcript_path: "/dev/null" };
  await run(["hook", "claude"], JSON.stringify({ ...prompt, session_id: "s1" }));
  assertEquals(home.has("state/hook.log"), false);
  assertEquals(
    home.read("state/hook-shortcut/hook.sh"),
    Deno.readTextFileSync(`${ROOT}/src/control/hook/hook.sh`),
  );
  for (const name of COMMAND_SUMMARIES.keys()) await run([name, "--help"]);

  const yaml = home.write("c.yaml", "agent: ann\nsources: { drop_folder: { path: in } }\n");
  assertStringIncludes(await run(["check", "--config", yaml]), "ann");
  assertStringIncludes(await run(["connect", "codex", "--dry-run"]), "mcp_servers");
  assertStringIncludes(await run(["mcp"], `${MCP_HELLO}\n`), "serverInfo");
  new ClaudeSession(home, "s2").prompt("hello").reply("hi");
  const [{ cost_usd }] = JSON.parse(await run(["sessions", "--since", "2026-01-01", "--json"]))
    .filter(({ id }) => id === "s2");
  assert(cost_usd > 0);
  assertEquals(JSON.parse(await run(["query", "SELECT 1 AS n", "--json"])), [{ n: 1 }]);
}
