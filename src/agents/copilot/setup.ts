import { join } from "../../support/paths.ts";
import { hookLine } from "../settings/hook_line.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import { type AgentSetup, clientFolder, HOOK_TIMEOUT_SECONDS, NO_WAKE_NOTE } from "../setup.ts";
import dialect from "./hooks.ts";
import { jsonAt } from "../extras/files.ts";
import { type HooksOff, switchIn, switchInAny } from "../settings/switches.ts";
import type { ClientVersions } from "../versions.ts";

const versions: ClientVersions = {
  // Older ones drop the pings that a hook hands over with a prompt.
  oldestTried: "1.0.65",
  eventsSince: { postToolUseFailure: "1.0.15", notification: "1.0.18" },
};

function hooksOff(folder: string): HooksOff[] {
  const settings = [
    // It reads a project's settings for Claude Code as well as its own.
    ...[".github/copilot", ".claude"].flatMap((it) =>
      ["settings.local.json", "settings.json"].map((name) => join(folder, it, name))
    ).filter((path) => !path.startsWith(`${clientFolder(".claude")}/`)),
    ...["settings.json", "config.json"].map((name) => join(setup.folder(), name)),
  ];
  const ours = [undefined, folder].map((project) => setup.files(project)[0].path);
  return [
    ...switchIn(settings.map((path) => jsonAt(path)), ["disableAllHooks"]),
    ...switchInAny(ours.map((path) => jsonAt(path)), ["disableAllHooks"]),
  ];
}

const hooks = hooksPart({
  dialect,
  versions,
  shape: "flat",
  version: 1,
  entry: ({ hook, timeout = HOOK_TIMEOUT_SECONDS }, event) => ({
    type: "command",
    // Any failure denies the tool call, even that of the shell to find an uninstalled program.
    command: `${hookLine([...hook, "--event", event])} || true`,
    timeoutSec: timeout,
  }),
});

const server = serverPart(([command, ...args]) => ({ type: "local", command, args, tools: ["*"] }));

const setup: AgentSetup = {
  title: "Copilot CLI",
  executables: ["copilot"],
  folder: () => clientFolder(".copilot", "COPILOT_HOME"),
  versions,
  hooksOff,
  files(project) {
    const folder = project ? join(project, ".github") : setup.folder();
    return [
      jsonFile(join(folder, "hooks/agent-watcher.json"), [hooks]),
      jsonFile(join(folder, project ? "mcp.json" : "mcp-config.json"), [server]),
    ];
  },
  notes: () => ["Start a new session.", NO_WAKE_NOTE],
};

export default setup;
