import desktop from "../../agents/claude_desktop/setup.ts";
import { listenerOf } from "../../agents/extras/common.ts";
import { CLIENT_NAMES, type ClientName, type Target } from "../../agents/extras/extra.ts";
import { AGENT_NAMES, isAgentName } from "../../agents/names.ts";
import { type Registration, registrationOf } from "../../agents/setup.ts";
import { installedVersion } from "../../agents/versions.ts";
import { guardTimeout } from "../../control/guards/guard.ts";
import { shortcutScript } from "../../control/hook/shortcut.ts";
import { connectionOf, listConnections } from "../../setup/connect/connections.ts";
import { connectNotes } from "../../setup/connect/obstacles.ts";
import { targetOf } from "../../setup/connect/target.ts";
import { UsageError, UserError } from "../../support/errors.ts";
import { exists } from "../../support/files.ts";
import { configFlags } from "../carried_flags.ts";
import type { Args, Command } from "../command.ts";
import { identityOf, settingsOf } from "../context.ts";
import { clientNamed, EDIT_OPTIONS, editAgents, namedExtras, projectOf } from "../edit_agents.ts";
import { connectPlugins, namesPlugin } from "../edit_plugins.ts";

async function installedClients(args: Args): Promise<ClientName[]> {
  const project = projectOf(args);
  const clients: ClientName[] = (await listConnections(project)).map(({ agent }) => agent);
  const hasDesktop = args.flag("wrap-mcp") && !project && exists(desktop.folder());
  if (hasDesktop) clients.push("claude-desktop");
  if (clients.length > 0) return clients;
  throw new UserError(
    "found no coding agent on this machine",
    `Name one to connect it anyway: ${AGENT_NAMES.join(", ")}`,
  );
}

function checkUsage(named: ClientName[], args: Args): void {
  if (args.flag("channel") && named.join() !== "claude") {
    throw new UsageError(
      "only Claude Code has a channel",
      "Run: agent-watcher connect claude --channel",
    );
  }
  if (named.includes("claude-desktop") && !args.flag("wrap-mcp")) {
    throw new UsageError(
      "Claude Desktop has no hooks; only its MCP servers can be watched",
      "Run: agent-watcher connect claude-desktop --wrap-mcp",
    );
  }
}

export default {
  arguments: "[AGENT...]",
  argumentChoices: CLIENT_NAMES,
  options: {
    "as": {
      value: "NAME",
      help: "The inbox that its sessions read (default: the config's `agent`)",
    },
    "channel": { help: "Claude Code only: deliver through the MCP channel, not through hooks" },
    "telemetry": { help: "Also send its OpenTelemetry events to activity.listen" },
    "proxy": { help: "Also send its model requests through the collector, which it then needs" },
    "wrap-mcp": { help: "Also record each call to its stdio MCP servers" },
    "status-line": { help: "Also show `status --line` in it, after any line that you have" },
    ...EDIT_OPTIONS,
  },
  examples: [
    ["connect", "Every agent that is installed"],
    ["connect claude codex --dry-run", "Show what would change in their settings"],
    ["connect claude --project ~/api --as bob", "Sessions in ~/api read bob's inbox"],
    ["connect claude --status-line", "See who waits, today's spend and your quota as you work"],
    ["connect claude-desktop --wrap-mcp", "Put Claude Desktop's tool calls in the journal"],
    ["connect kiro", "Record another agent in this repository, through entire-agent-kiro"],
  ],
  async run(args): Promise<number> {
    const plugins = args.positionals.filter(namesPlugin);
    const named = args.positionals.filter((word) => !plugins.includes(word)).map(clientNamed);
    checkUsage(named, args);
    const project = projectOf(args);
    const settings = await settingsOf(args);
    const pluginsCode = await connectPlugins(plugins, args, configFlags(settings));
    if (plugins.length > 0 && named.length === 0) return pluginsCode;
    // $AGENT_WATCHER_AS belongs to one shell, so it is not written down.
    const inboxFlags = args.flag("as") ? ["--as", identityOf(args, settings)] : [];
    const target: Target = {
      ...targetOf(settings),
      inboxFlags,
      configFlags: configFlags(settings),
    };
    if (args.flag("telemetry") || args.flag("proxy")) listenerOf(target);
    const register = (client: ClientName): Registration => ({
      ...registrationOf(
        isAgentName(client) ? client : "claude",
        [...inboxFlags, ...target.configFlags],
        args.flag("channel"),
      ),
      guardTimeout: guardTimeout(settings.guards),
      shortcut: shortcutScript(settings.stateDir),
    });

    const code = await editAgents(named.length > 0 ? named : await installedClients(args), {
      outcome: "connected",
      async wishFor({ name, setup }) {
        const version = await installedVersion(setup) ?? setup.versions?.assumed;
        const registration = { ...register(name), version };
        return { connect: { registration, target }, extras: namedExtras(args) };
      },
      async notesOf({ name, setup }): Promise<string[]> {
        const notes = [
          ...await connectNotes(setup, project),
          ...setup.notes(register(name), project),
        ];
        if (!project || !isAgentName(name) || !connectionOf(name, setup).connected) return notes;
        return [
          ...notes,
          `It is connected for all projects too, so both sets of hooks run here. ` +
          `To keep only this one: agent-watcher disconnect ${name}`,
        ];
      },
    }, args);
    return code || pluginsCode;
  },
} satisfies Command;
