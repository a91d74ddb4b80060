import type { FleetSession } from "../pings/fleet/announcement.ts";
import { fleetStatus, type HostStatus } from "../pings/fleet/status.ts";
import { UsageError } from "../support/errors.ts";
import { formatDuration } from "../support/format.ts";
import { print, printJson, printNote } from "../support/stdio.ts";
import { safeLine } from "../support/terminal.ts";
import type { Args } from "./command.ts";
import { settingsOf } from "./context.ts";
import { type Column, formatTable } from "./table.ts";

export function noFleet(): UsageError {
  return new UsageError(
    "the config has no fleet",
    'Add one, such as: fleet: { nats: "nats://hub:4222" }',
  );
}

function since(time: string): string {
  return formatDuration(Math.max(0, Math.floor((Date.now() - Date.parse(time)) / 1000)));
}

const HOST: Column<HostStatus>[] = [
  { title: "HOST", text: (it) => it.host + (it.is_this ? " (this)" : ""), style: () => "cyan" },
  {
    title: "STATE",
    text: ({ state, heard_at }) => state === "live" ? state : `${state} for ${since(heard_at)}`,
    style: ({ state }) => state === "live" ? "green" : "red",
  },
  { title: "SESSIONS", text: ({ sessions }) => String(sessions.length || "-"), align: "right" },
  { title: "UNSENT", text: ({ waiting }) => String(waiting || "-"), align: "right" },
  { title: "INBOXES", text: ({ inboxes }) => inboxes.join(", ") || "-" },
];

const SESSION: Column<FleetSession & { host: string }>[] = [
  { title: "HOST", text: ({ host }) => host, style: () => "cyan" },
  { title: "SESSION", text: ({ id }) => id.slice(0, 8) },
  { title: "AGENT", text: ({ agent }) => agent },
  { title: "PROJECT", text: ({ project }) => project ?? "-" },
  {
    title: "STATUS",
    text: ({ status }) => status,
    style: ({ status }) => status === "awaiting_input" ? "yellow" : undefined,
  },
  { title: "FOR", text: ({ status_since }) => since(status_since), align: "right" },
  { title: "BRANCH", text: ({ branch }) => branch ?? "-" },
];

/** What `status --fleet` shows. */
export async function printFleet(args: Args): Promise<void> {
  const settings = await settingsOf(args);
  if (!settings.isInFleet) throw noFleet();
  const { isKept, server, faults, hosts } = fleetStatus(settings, settings.agent);
  const sessions = hosts.filter(({ state }) => state === "live")
    .flatMap(({ host, sessions }) => sessions.map((session) => ({ ...session, host })));
  if (args.flag("json")) printJson(hosts);
  else if (hosts.length > 0) {
    print(formatTable(hosts, HOST));
    if (sessions.length > 0) print(`\n${formatTable(sessions, SESSION)}`);
  }
  if (!server) {
    const cause = isKept ? "This host has no link" : "No collector runs here";
    printNote(`${cause}, so the hosts are as last heard.`);
  }
  for (const { error, fix } of faults) printNote(`${safeLine(error)}\n  ${fix}`);
}
