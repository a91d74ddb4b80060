import { UserError } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { VERSION } from "../../support/self.ts";
import type { Part } from "../../support/supervise.ts";
import { nameProblem } from "../inbox/ping.ts";
import { type Announcement, type FleetSession, readAnnouncement } from "./announcement.ts";
import { type Link, throughElection } from "./link.ts";
import type { Member } from "./member.ts";
import { ANNOUNCE_EVERY_MS, type Host, isLive, MAX_HOSTS } from "./roster.ts";
import { ALL_ANNOUNCEMENTS, announcementSubject, HOSTS_STREAM, senderOf } from "./subjects.ts";

function hostOf(subject: string, text: string, heardAt: number): Host | undefined {
  const [name, announcement] = [senderOf(subject), readAnnouncement(text)];
  return announcement && !nameProblem(name) ? { ...announcement, name, heardAt } : undefined;
}

/** The last word of every host. A consumer would be quicker, but may be put on a dead node. */
export async function storedHosts({ manager: { streams } }: Link): Promise<Host[]> {
  const { state } = await streams.info(HOSTS_STREAM, { subjects_filter: ALL_ANNOUNCEMENTS });
  const messages = await Promise.all(
    Object.keys(state.subjects ?? {}).slice(0, MAX_HOSTS)
      .map((last_by_subj) => streams.getMessage(HOSTS_STREAM, { last_by_subj })),
  );
  return messages.flatMap((it) =>
    (it && hostOf(it.subject, it.string(), Math.min(it.time.getTime(), Date.now()))) ?? []
  );
}

/** Tells the fleet of this host, and keeps the roster current. */
export class Presence {
  #identity: Pick<Announcement, "instance" | "inboxes">;
  /** Another machine that goes by this host's name. */
  #namesake?: Host;
  #conflicts: string[] = [];
  #lastSaid?: { text: string; at: number };

  constructor(
    private readonly member: Member,
    private readonly sessions: () => FleetSession[],
    private readonly onClaimsChange: () => void,
  ) {
    const { traffic, fleet, roster } = member;
    const known = traffic.note<Announcement>("identity");
    this.#identity = {
      // Where the store has started over, this is still the machine that the hub knows.
      instance: known?.instance ?? roster.hosts.find(({ name }) => name === fleet.host)?.instance ??
        `${new Date().toISOString()} ${crypto.randomUUID()}`,
      inboxes: fleet.inboxes.map((name) =>
        known?.inboxes.find((it) => it.name === name) ?? { name, since: Date.now() }
      ),
    };
    traffic.setNote("identity", this.#identity);
    roster.note({ ...this.#announcement("live"), name: fleet.host, heardAt: Date.now() });
  }

  /** Resolves once the roster is up to date, and keeps it so for as long as the link lasts. */
  async listen(link: Link, onFault: (error: unknown) => void): Promise<void> {
    const heardLive = new Set<string>();
    this.#lastSaid = undefined;
    link.connection.subscribe(ALL_ANNOUNCEMENTS, {
      callback: (error, message) => {
        if (error) return onFault(error);
        const host = hostOf(message.subject, message.string(), Date.now());
        if (!host) return;
        heardLive.add(host.name);
        this.#note(host);
      },
    });
    for (const host of await storedHosts(link)) if (!heardLive.has(host.name)) this.#note(host);
    this.#giveWayToNamesake();
  }

  /** Announces this host if anything has changed, or if it has been quiet for a while. */
  async announceIfDue(part: Part, { streams }: Link): Promise<void> {
    this.#giveWayToNamesake();
    const text = JSON.stringify(this.#announcement("live"));
    const last = this.#lastSaid;
    if (text === last?.text && Math.abs(Date.now() - last.at) < ANNOUNCE_EVERY_MS) return;
    const subject = announcementSubject(this.member.fleet.host);
    await throughElection(part, "announcing", () => streams.publish(subject, text));
    this.#lastSaid = { text, at: Date.now() };
  }

  async sayGoodbye({ connection }: Link): Promise<void> {
    const text = JSON.stringify(this.#announcement("stopped"));
    connection.publish(announcementSubject(this.member.fleet.host), text);
    await connection.flush();
  }

  #announcement(state: Announcement["state"]): Announcement {
    const sessions = state === "live" ? this.sessions() : [];
    return { v: 1, state, version: VERSION, ...this.#identity, sessions };
  }

  #note(host: Host): void {
    const { fleet, roster, traffic } = this.member;
    if (host.name === fleet.host && host.instance !== this.#identity.instance) {
      return void (this.#namesake = host);
    }
    if (host.name === fleet.host && host.state === "forgotten") {
      // What the hub held for this host is gone. A sender that was away meanwhile learns of that
      // only from a new claim, which also leaves an inbox with the host that has taken it over.
      this.#identity.inboxes = fleet.inboxes.map((name) => ({ name, since: Date.now() }));
      traffic.setNote("identity", this.#identity);
    }
    // What the hub kept of this host may be from before the config changed.
    if (
      !roster.note(host.name === fleet.host ? { ...host, ...this.#identity, state: "live" } : host)
    ) return;
    this.onClaimsChange();
    const conflicts = roster.conflicts(fleet.host);
    for (const conflict of conflicts.filter((it) => !this.#conflicts.includes(it))) {
      log.error("two hosts claim one inbox", {
        conflict,
        fix: "Take it out of one's fleet.inboxes.",
      });
    }
    this.#conflicts = conflicts;
  }

  /** Two machines of one name would share one queue, so the newer stays out. */
  #giveWayToNamesake(): void {
    const other = this.#namesake;
    if (!other || !isLive(other) || other.instance > this.#identity.instance) return;
    throw new UserError(
      `another machine is in the fleet as ${other.name} already, so this one stays out`,
      "Give each host its own agent name.",
    );
  }
}
