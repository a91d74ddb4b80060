import { unlessMissing } from "../../support/errors.ts";
import { healthOfPart } from "../../support/health.ts";
import { isLocked } from "../../support/store/lock.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { FleetSession } from "./announcement.ts";
import { explainFileFault } from "./member.ts";
import { type Host, isLive, readSavedHosts, Roster } from "./roster.ts";
import { Traffic, trafficPath } from "./traffic.ts";

/** As `status --fleet --json` prints it. */
export interface HostStatus {
  host: string;
  is_this: boolean;
  /** `stopped` is one that said so, and `silent` one that did not. */
  state: "live" | "silent" | "stopped";
  heard_at: string;
  version: string;
  inboxes: string[];
  /** Pings for it that have not left this host yet. */
  waiting: number;
  sessions: FleetSession[];
}

export interface FleetStatus {
  /** Whether a collector keeps this current. */
  isKept: boolean;
  /** Null with no link, and then the hosts are as last heard. */
  server: string | null;
  /** `part` is what has the fault, such as `link`, `to HOST` or `inbox NAME`. */
  faults: { part: string; error: string; fix: string }[];
  hosts: HostStatus[];
}

/** A store that cannot be read is one more fault, so that the rest can still be shown. */
function backlogOf(path: string): { backlog?: Map<string, number>; faults: FleetStatus["faults"] } {
  try {
    if (!unlessMissing(() => Deno.statSync(path))) return { faults: [] };
    using traffic = new Traffic(path);
    return { backlog: traffic.backlog(), faults: [] };
  } catch (error) {
    return { faults: [{ part: "files", ...explainFileFault(error) }] };
  }
}

function stateOf(host: Host): HostStatus["state"] {
  return isLive(host) ? "live" : host.state === "live" ? "silent" : "stopped";
}

export function conflictFaults(hosts: readonly Host[]): FleetStatus["faults"] {
  const fix = "Take it out of one's fleet.inboxes. For a host that is gone: " +
    "agent-watcher fleet forget HOST";
  return new Roster(hosts).conflicts().map((error) => ({ part: "claims", error, fix }));
}

/** From what the collector has written down, so it needs no link and no secret. */
export function fleetStatus(folders: Folders, thisHost: string): FleetStatus {
  const { server, hosts } = readSavedHosts(folders);
  const isKept = isLocked(`${trafficPath(folders)}.lock`);
  const { backlog, faults } = backlogOf(trafficPath(folders));
  const reported = healthOfPart(folders.stateDir, "fleet")?.faults ?? [];
  return {
    isKept,
    server: isKept ? server : null,
    faults: [
      ...reported.map(({ item, error, fix = "" }) => ({ part: item || "link", error, fix })),
      ...faults,
      ...conflictFaults(hosts),
    ],
    hosts: hosts.map((host) => ({
      host: host.name,
      is_this: host.name === thisHost,
      state: host.name === thisHost ? (isKept ? "live" : "stopped") : stateOf(host),
      heard_at: new Date(host.heardAt).toISOString(),
      version: host.version,
      inboxes: host.inboxes.map(({ name }) => name),
      waiting: backlog?.get(host.name) ?? 0,
      sessions: host.sessions,
    } satisfies HostStatus)).sort((a, b) =>
      Number(b.is_this) - Number(a.is_this) || a.host.localeCompare(b.host)
    ),
  };
}
