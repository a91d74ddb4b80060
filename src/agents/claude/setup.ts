import { join } from "../../support/paths.ts";
import { wakesAt } from "../dialect.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import { type AgentSetup, clientFolder, commandHook, SERVER_NAME } from "../setup.ts";
import dialect from "./hooks.ts";
import { listFolderIfReadable } from "../../support/files.ts";
import { jsonAt } from "../extras/files.ts";
import { type HooksOff, isTruthy, managed, switchIn, switchInShell } from "../settings/switches.ts";
import type { ClientVersions } from "../versions.ts";

const versions: ClientVersions = {
  oldestTried: "2.1.100",
  assumed: "2.1.100",
  skipsUnknownEventsSince: "2.1.101",
  eventsSince: {
    SubagentStart: "2.0.43",
    PermissionRequest: "2.0.45",
    PostToolUseFailure: "2.0.56",
    StopFailure: "2.1.78",
    FileChanged: "2.1.83",
    CwdChanged: "2.1.83",
    Interrupt: "2.1.337",
  },
  usualFolders: () => [clientFolder(".local/bin"), join(setup.folder(), "local")],
};

const MANAGED_FOLDER = Deno.build.os === "darwin"
  ? "/Library/Application Support/ClaudeCode"
  : "/etc/claude-code";

/** Each of these variables starts it with no hooks. Its settings can set variables too. */
const BARE_MODES = ["CLAUDE_CODE_SIMPLE", "CLAUDE_CODE_SAFE_MODE"];

function hooksOff(folder: string): HooksOff[] {
  const dropIns = join(MANAGED_FOLDER, "managed-settings.d");
  const policies = [
    // It keeps a copy of the settings that an organization sends from its server.
    join(setup.folder(), "remote-settings.json"),
    ...listFolderIfReadable(dropIns).map(({ name }) => join(dropIns, name))
      .filter((path) => path.endsWith(".json")).sort().reverse(),
    join(MANAGED_FOLDER, "managed-settings.json"),
  ].map((path) => managed(jsonAt(path)));
  const layers = [
    ...policies,
    jsonAt(join(folder, ".claude/settings.local.json")),
    jsonAt(join(folder, ".claude/settings.json")),
    jsonAt(join(setup.folder(), "settings.json")),
  ];
  const locksHooks = (value: unknown): boolean =>
    value === true || [value].flat().includes("hooks");
  return [
    ...switchIn(layers, ["disableAllHooks"]),
    ...switchIn(policies, ["allowManagedHooksOnly"]),
    ...switchIn(policies, ["strictPluginOnlyCustomization"], locksHooks),
    ...BARE_MODES.flatMap((name) => switchIn(layers, ["env", name], isTruthy)),
    ...switchInShell(...BARE_MODES),
  ];
}

const hooks = hooksPart({
  dialect,
  versions,
  shape: "nested",
  entry(registration, event) {
    if (registration.channel) {
      return event === "FileChanged" ? undefined : commandHook(registration);
    }
    const wakes = wakesAt(dialect.events[event]);
    return { ...commandHook(registration), ...wakes && { asyncRewake: true } };
  },
});

const server = serverPart(([command, ...args]) => ({ type: "stdio", command, args }));

const setup: AgentSetup = {
  title: "Claude Code",
  executables: ["claude"],
  folder: () => clientFolder(".claude", "CLAUDE_CONFIG_DIR"),
  versions,
  hooksOff,
  files(project) {
    // The commands hold this machine's paths, so a project's hooks go in the file it does not share.
    const [settings, servers] = project
      ? [join(project, ".claude/settings.local.json"), join(project, ".mcp.json")]
      : [
        join(setup.folder(), "settings.json"),
        join(clientFolder("", "CLAUDE_CONFIG_DIR"), ".claude.json"),
      ];
    return [jsonFile(settings, [hooks]), jsonFile(servers, [server])];
  },
  notes: ({ channel }, project) => [
    channel
      ? `Start it with: claude --dangerously-load-development-channels server:${SERVER_NAME}`
      : "Start a new session. While it is idle, a ping wakes it.",
    ...project ? [`Approve the ${SERVER_NAME} MCP server when it asks.`] : [],
    `To let it answer pings unattended, allow mcp__${SERVER_NAME} in /permissions.`,
  ],
};

export default setup;
