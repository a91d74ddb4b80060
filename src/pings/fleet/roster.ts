// Which hosts are known and which inbox lives where, and the file in which commands read that.
import { join } from "../../support/paths.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import type { Part } from "../../support/supervise.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { Announcement } from "./announcement.ts";
import { fleetFolder } from "./traffic.ts";

export const ANNOUNCE_EVERY_MS = 10_000;
const SILENT_AFTER_MS = 3 * ANNOUNCE_EVERY_MS;
export const MAX_HOSTS = 2000;

export type Host = Announcement & { name: string; heardAt: number };

/** Since when a host has had an inbox. */
interface Claim {
  host: string;
  since: number;
}

export function isLive({ state, heardAt }: Host, now = Date.now()): boolean {
  return state === "live" && now - heardAt < SILENT_AFTER_MS;
}

/** The hosts that are known, this one included, and which inbox lives where. */
export class Roster {
  #hosts: Map<string, Host>;
  #claims?: Map<string, Claim[]>;

  constructor(hosts: readonly Host[] = []) {
    this.#hosts = new Map(hosts.map((host) => [host.name, host]));
  }

  get hosts(): Host[] {
    return [...this.#hosts.values()];
  }

  /** True where a claim has changed. */
  note(host: Host): boolean {
    const known = this.#hosts.get(host.name);
    if (!known && this.#hosts.size >= MAX_HOSTS) return false;
    if (host.state === "forgotten") this.#hosts.delete(host.name);
    else this.#hosts.set(host.name, host);
    const isChange = JSON.stringify(known?.inboxes ?? []) !== JSON.stringify(host.inboxes);
    if (isChange) this.#claims = undefined;
    return isChange;
  }

  /** By inbox, the earliest first. Every host picks that one, so pings do not scatter. */
  claims(): Map<string, Claim[]> {
    return this.#claims ??= Map.groupBy(
      this.hosts.flatMap(({ name: host, inboxes }) => inboxes.map((it) => ({ ...it, host })))
        .sort((a, b) => a.since - b.since || (a.host < b.host ? -1 : 1)),
      ({ name }) => name,
    );
  }

  /** One line for each inbox that two hosts claim, or only those that `host` has a part in. */
  conflicts(host?: string): string[] {
    return [...this.claims()].flatMap(([inbox, claims]) => {
      const names = claims.map((claim) => claim.host);
      if (names.length < 2 || (host !== undefined && !names.includes(host))) return [];
      return `the inbox ${inbox} is claimed by ${names.join(" and ")}; ` +
        `other hosts send to ${names[0]}, which had it first`;
    });
  }
}

const SAVE_WITHIN_MS = 500;

/** What the collector knows of the fleet, for commands that have no link and no secret. */
interface SavedHosts {
  /** Null with no link. */
  server: string | null;
  hosts: Host[];
}

function hostsPath(folders: Folders): string {
  return join(fleetFolder(folders), "hosts.json");
}

export function readSavedHosts(folders: Folders): SavedHosts {
  const { server = null, hosts } = readState<SavedHosts>(hostsPath(folders)) ?? {};
  return { server, hosts: Array.isArray(hosts) ? hosts : [] };
}

/** A roster that starts from `hosts.json`, and keeps that file current. */
export class SavedRoster extends Roster implements Disposable {
  #server: string | null = null;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(private readonly folders: Folders, private readonly part: Part) {
    super(readSavedHosts(folders).hosts);
    this.#save();
  }

  override note(host: Host): boolean {
    this.#saveSoon();
    return super.note(host);
  }

  linkedTo(server: string | null): void {
    this.#server = server;
    this.#saveSoon();
  }

  #saveSoon(): void {
    this.#timer ??= setTimeout(() => this.#save(), SAVE_WITHIN_MS);
  }

  #save(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    // The file's format has `faults`. They are reported as the part's health.
    const saved = { server: this.#server, faults: {}, hosts: this.hosts };
    this.part.attempt(() => writeState(hostsPath(this.folders), saved), { item: "hosts.json" });
  }

  [Symbol.dispose](): void {
    this.#server = null;
    this.#save();
  }
}
