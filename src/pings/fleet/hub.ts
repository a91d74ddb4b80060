// What a command asks of the servers itself, over a link of its own.
import { UsageError, UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { Announcement } from "./announcement.ts";
import { type Fleet, readFleetSecret } from "./fleet.ts";
import { explainFault, type Link, openLink } from "./link.ts";
import { storedHosts } from "./presence.ts";
import { type Host, isLive } from "./roster.ts";
import { isMissing } from "./streams.ts";
import { announcementSubject, batchSubject, PINGS_STREAM, tokenOf } from "./subjects.ts";

interface HubReport {
  server: string;
  /** Absent until a collector has made it. */
  stream?: { replicas: number; usedShare: number };
  hosts: (Host & { messages: number })[];
}

async function withLink<T>(fleet: Fleet, action: (link: Link) => Promise<T>): Promise<T> {
  const { login, problems: [problem] } = readFleetSecret(fleet);
  if (problem) throw new UserError(problem, "Write the file, or set the variable.");
  try {
    await using link = await openLink(fleet, login);
    return await action(link);
  } catch (thrown) {
    if (thrown instanceof UserError) throw thrown;
    const { error, fix } = explainFault(thrown);
    throw new UserError(error, fix);
  }
}

export function inspectHub(fleet: Fleet): Promise<HubReport> {
  return withLink(fleet, async (link) => {
    const server = link.connection.getServer();
    const info = await link.manager.streams.info(PINGS_STREAM, { subjects_filter: ">" })
      .catch((error) => isMissing(error) ? undefined : Promise.reject(error));
    if (!info) return { server, hosts: [] };
    const { config, state } = info;
    const queues = Map.groupBy(Object.entries(state.subjects ?? {}), ([it]) => it.split(".")[2]);
    return {
      server,
      stream: { replicas: config.num_replicas, usedShare: state.bytes / config.max_bytes },
      hosts: (await storedHosts(link)).filter(({ state }) => state !== "forgotten").map((host) => ({
        ...host,
        messages: (queues.get(tokenOf(host.name)) ?? []).reduce((sum, [, count]) => sum + count, 0),
      })),
    };
  });
}

/** Frees a host's inboxes and its room in the stream. Its open pings go to their next host. */
export function forgetHost(fleet: Fleet, name: string): Promise<void> {
  return withLink(fleet, async (link) => {
    const hosts = (await storedHosts(link)).filter(({ state }) => state !== "forgotten");
    const host = hosts.find((it) => it.name === name);
    if (!host) {
      const hint = didYouMean(name, hosts.map((it) => it.name));
      throw new UsageError(
        `the fleet has no host "${name}"`,
        hint ?? "See: agent-watcher status --fleet",
      );
    }
    if (isLive(host)) throw new UserError(`${name} is live`, "Stop its collector first.");
    const { v, instance, version } = host;
    const farewell: Announcement = {
      v,
      state: "forgotten",
      instance,
      version,
      inboxes: [],
      sessions: [],
    };
    await link.streams.publish(announcementSubject(name), JSON.stringify(farewell));
    await link.manager.streams.purge(PINGS_STREAM, { filter: batchSubject(name) });
  });
}
