import { takeInRaw } from "../../activity/journal/raw_spool.ts";
import { CLIENT_NAMES, type ClientName, type ExtraName } from "../../agents/extras/extra.ts";
import { listConnections } from "../../setup/connect/connections.ts";
import { type Client, extrasInUse, loadClients } from "../../setup/connect/plan.ts";
import { print } from "../../support/stdio.ts";
import type { Command } from "../command.ts";
import { settingsOf } from "../context.ts";
import { clientNamed, EDIT_OPTIONS, editAgents, namedExtras, projectOf } from "../edit_agents.ts";
import { disconnectPlugins, namesPlugin, pluginsToDisconnect } from "../edit_plugins.ts";

/** With no names, any. A record that cannot be read counts, so that its fault is told. */
function hasExtra(client: Client, names: ExtraName[]): boolean {
  try {
    return extrasInUse(client).some(({ name }) => names.length === 0 || names.includes(name));
  } catch {
    return true;
  }
}

async function connectedClients(extras: ExtraName[], project?: string): Promise<ClientName[]> {
  const connections = extras.length > 0 ? [] : await listConnections(project);
  const hasHooks = (name: ClientName): boolean =>
    connections.some((it) => it.agent === name && (it.commands.length > 0 || it.problem));
  return (await loadClients(project))
    .filter((client) => hasHooks(client.name) || hasExtra(client, extras)).map(({ name }) => name);
}

export default {
  arguments: "[AGENT...]",
  argumentChoices: CLIENT_NAMES,
  options: {
    "as": { value: "NAME", help: "Taken as by connect; ours are removed whatever their name" },
    "telemetry": { help: "Undo only connect --telemetry" },
    "proxy": { help: "Undo only connect --proxy" },
    "wrap-mcp": { help: "Undo only connect --wrap-mcp" },
    "status-line": { help: "Undo only connect --status-line" },
    ...EDIT_OPTIONS,
  },
  examples: [
    ["disconnect", "Undo all that connect did in every agent, and nothing else"],
    ["disconnect claude --project ~/api", "Undo a connect with the same --project"],
    ["disconnect claude --proxy", "Stay connected, and reach the model directly again"],
  ],
  async run(args): Promise<number> {
    const plugins = args.positionals.filter(namesPlugin);
    const named = args.positionals.filter((word) => !plugins.includes(word)).map(clientNamed);
    const extras = namedExtras(args);
    const clients = args.positionals.length > 0
      ? named
      : await connectedClients(extras, projectOf(args));
    // No later hook will mask what a killed session left. A broken config must not stop the rest.
    if (!args.flag("dry-run")) await settingsOf(args).then(takeInRaw).catch(() => {});
    const flags = extras.map((name) => `--${name}`).join(" ");
    if (clients.length + plugins.length + pluginsToDisconnect(plugins, args).length === 0) {
      print(`No agent is connected${flags && ` with ${flags}`}.`);
    }
    const outcome = flags ? `without ${flags}` : "disconnected";
    const code = await editAgents(clients, { outcome, wishFor: () => ({ extras }) }, args);
    return await disconnectPlugins(plugins, args) || code;
  },
} satisfies Command;
