import type { ResolvedConfig } from "../../config/resolved.ts";
import { type Fleet, readFleetSecret } from "../../pings/fleet/fleet.ts";
import { isLive } from "../../pings/fleet/roster.ts";
import { conflictFaults, type FleetStatus, fleetStatus } from "../../pings/fleet/status.ts";
import { refusedFolder } from "../../pings/fleet/traffic.ts";
import { unlessMissing, type UserError } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import { counted } from "../../support/format.ts";
import { load } from "../../support/own_files.ts";
import { START } from "./collector.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

const NEARLY_FULL = 0.8;
/** More than this is no longer just on its way. */
const BACKLOG_FROM = 100;

function faultFindings(faults: FleetStatus["faults"]): Finding[] {
  return faults.map(({ part, error, fix }) =>
    broken(["link", "claims"].includes(part) ? error : `${part}: ${error}`, fix)
  );
}

async function checkHub(fleet: Fleet): Promise<Finding[]> {
  const { inspectHub } = await load<typeof import("../../pings/fleet/hub.ts")>(
    "../../pings/fleet/hub.ts",
    import.meta.url,
  );
  const { server, stream, hosts } = await inspectHub(fleet);
  if (!stream) return [ok(`${server} has JetStream; the first collector makes the streams`)];
  const findings = [
    ok(
      `${server} knows ${counted(hosts.length, "host")}, in ${counted(stream.replicas, "replica")}`,
    ),
    ...faultFindings(conflictFaults(hosts)),
  ];
  if (stream.usedShare > NEARLY_FULL) {
    const message = `the stream is ${Math.round(stream.usedShare * 100)}% full`;
    findings.push(warning(message, "Start or forget the hosts that its messages wait for."));
  }
  for (const host of hosts.filter((it) => it.messages > (isLive(it) ? BACKLOG_FROM : 0))) {
    findings.push(warning(
      `the hub holds a backlog of ${counted(host.messages, "message")} for ${host.name}`,
      "See to its collector. If it is gone for good: agent-watcher fleet forget HOST",
    ));
  }
  return findings;
}

function checkWaiting({ hosts, server, faults }: FleetStatus): Finding[] {
  return hosts.flatMap(({ host, waiting }) => {
    const isStuck = server === null || faults.some(({ part }) => part === `to ${host}`);
    if (waiting <= (isStuck ? 0 : BACKLOG_FROM)) return [];
    const message = `a backlog of ${counted(waiting, "ping")} for ${host} waits here`;
    return warning(message, "None is lost: they leave once the hub takes them.");
  });
}

function checkRefused({ settings }: ResolvedConfig): Finding[] {
  const folder = refusedFolder(settings);
  const count = unlessMissing(() => [...Deno.readDirSync(folder)].length);
  if (!count) return [];
  const message = `refused ${counted(count, "message")}, kept in ${tildePath(folder)}`;
  return [warning(message, "The collector's log says why. Delete them once you have looked.")];
}

export async function checkFleet(config: ResolvedConfig): Promise<Finding[]> {
  const { fleet, settings } = config;
  if (!fleet) return [];
  const status = fleetStatus(settings, fleet.host);
  // The secret may be one that only the service has.
  const ofHub = readFleetSecret(fleet).problems.length > 0
    ? status.server ? [ok(`the collector is linked to ${status.server}`)] : []
    : await checkHub(fleet).catch((error: UserError) => [broken(error.message, error.hint ?? "")]);
  const findings = [
    ...ofHub,
    ...status.isKept ? [] : [broken("no collector links this host to the fleet", START)],
    ...faultFindings(status.faults),
    ...checkWaiting(status),
    ...checkRefused(config),
  ];
  return [...new Map(findings.map((it) => [it.message, it])).values()];
}
