import { join } from "../../support/paths.ts";
import { wakesAt } from "../dialect.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import { type AgentSetup, clientFolder, commandHook, SERVER_NAME } from "../setup.ts";
import dialect from "./hooks.ts";

const hooks = hooksPart({
  dialect,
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
