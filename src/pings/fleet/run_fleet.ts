// This host's part in the fleet: it gathers what other hosts must get, and keeps a link to the hub.
import { untilAborted, within } from "../../support/delay.ts";
import { log } from "../../support/log.ts";
import { withProgressStore } from "../../support/store/progress_store.ts";
import type { Part } from "../../support/supervise.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import { describeFile } from "../inbox/inbox_files.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { FleetSession } from "./announcement.ts";
import type { Fleet } from "./fleet.ts";
import { Gatherer } from "./gather.ts";
import { explainFault, type Link, openLink, throughElection } from "./link.ts";
import { explainFileFault, type Member, OpenMailboxes, Wakeups } from "./member.ts";
import { Presence } from "./presence.ts";
import { Receiver } from "./receive.ts";
import { SavedRoster } from "./roster.ts";
import { Sender } from "./send.ts";
import { ensureStreams } from "./streams.ts";
import { wakeSubject } from "./subjects.ts";
import { Traffic, trafficPath } from "./traffic.ts";

/** For a file event, or a wake-up from another host, that was lost. */
const POLL_MS = 5000;
const LONGEST_PAUSE_MS = 5000;
const LOOK_AT_SESSIONS_MS = 1000;
const CHECK_STREAM_MS = 30_000;
const GOODBYE_MS = 500;
const TIDY_EVERY_MS = 86_400_000;

interface FleetTools {
  folders: Folders;
  login: string | undefined;
  /** This host's live sessions. It is asked every second. */
  sessions(): FleetSession[];
}

class Membership {
  readonly #gathering = new Wakeups();
  readonly #presence: Presence;
  #sender?: Sender;

  constructor(part: Part, private readonly member: Member, private readonly tools: FleetTools) {
    // Pings need no journal, so they travel on while it cannot be read.
    const sessions = (): FleetSession[] => {
      try {
        const found = tools.sessions();
        part.clearFault("sessions");
        return found;
      } catch (error) {
        part.noteFault(error, { item: "sessions", explain: explainFileFault });
        return [];
      }
    };
    this.#presence = new Presence(member, sessions, () => this.#gathering.wake());
  }

  async watchFiles({ signal }: Part): Promise<void> {
    const matches = (name: string): boolean => describeFile(name) !== undefined;
    const changes = watchFolder(this.member.folders.inboxDir, { signal, pollMs: POLL_MS, matches });
    for await (const _ of changes) this.#gathering.wake();
  }

  gather(part: Part): Promise<void> {
    const gatherer = new Gatherer(part, this.member);
    return part.repeat(async () => {
      if (!await gatherer.step()) this.#gathering.wake();
      this.#sender?.wake();
    }, {
      on: this.#gathering.ticks(part.signal),
      item: "files",
      longestPauseMs: LONGEST_PAUSE_MS,
      explain: explainFileFault,
    });
  }

  stayLinked(part: Part): Promise<void> {
    return part.keepRunning(async () => {
      await using link = await openLink(this.member.fleet, this.tools.login);
      await this.#useLink(part, link).finally(() => this.member.roster.linkedTo(null));
    }, {
      item: "link",
      longestPauseMs: LONGEST_PAUSE_MS,
      provenAfterMs: Infinity,
      explain: explainFault,
    });
  }

  /** Returns when told to stop, and throws at the link's first fault. */
  async #useLink(whole: Part, link: Link): Promise<void> {
    const { member } = this;
    const { connection } = link;
    const { promise: broken, reject: fail } = Promise.withResolvers<never>();
    broken.catch(() => {});
    connection.closed().then((error) => fail(error ?? new Error("the connection closed")));

    this.#noteStream(await ensureStreams(link, member.fleet));
    await this.#presence.listen(link, fail);
    await this.#presence.announceIfDue(whole, link);
    const arrivals = new Wakeups();
    connection.subscribe(wakeSubject(member.fleet.host), { callback: () => arrivals.wake() });
    member.roster.linkedTo(connection.getServer());
    log.info("joined the fleet", { server: connection.getServer() });

    // A task that fails is not retried on this link: it ends the link, and a new one is made.
    await whole.together(
      async ({ signal }) => {
        try {
          await Promise.race([broken, untilAborted(signal)]);
          if (whole.signal.aborted) await within(GOODBYE_MS, this.#presence.sayGoodbye(link));
        } finally {
          // This also ends the requests that the other tasks wait for.
          await connection.close();
        }
      },
      async (part) => {
        await using _sender = this.#sender = new Sender(part, member, link);
        this.#gathering.wake();
        await untilAborted(part.signal);
        this.#sender = undefined;
      },
      (part) => {
        const receiver = new Receiver(part, member, link);
        return part.repeat(() => receiver.takeAll().then(() => part.clearFault("link"), fail), {
          on: arrivals.ticks(part.signal, POLL_MS),
        });
      },
      (part) =>
        part.repeat(() => this.#presence.announceIfDue(part, link).catch(fail), {
          everyMs: LOOK_AT_SESSIONS_MS,
        }),
      (part) =>
        part.repeat(() => this.#checkStream(part, link).catch(fail), { everyMs: CHECK_STREAM_MS }),
    );
  }

  /** Someone may delete the stream, and another host make it anew, while this link lasts. */
  async #checkStream(part: Part, link: Link): Promise<void> {
    const { fleet, traffic } = this.member;
    const created = await throughElection(part, "streams", () => ensureStreams(link, fleet));
    if (created !== traffic.note("stream")) throw new Error("the stream is new");
  }

  /** The files are the truth, so a hub that has lost its disk has lost nothing. */
  #noteStream(created: string): void {
    const { traffic } = this.member;
    if (traffic.note("stream") === created) return;
    traffic.together(() => {
      traffic.sendAgain(null, null);
      traffic.setNote("stream", created);
    });
  }
}

/** Takes part in the fleet until the part is stopped, with a link or waiting for one. */
export function runFleet(part: Part, fleet: Fleet, tools: FleetTools): Promise<void> {
  const { folders } = tools;
  const open = (path: string): Traffic => new Traffic(path);
  return withProgressStore(part, trafficPath(folders), open, async (part, traffic) => {
    using mailboxes = new OpenMailboxes(folders);
    using roster = new SavedRoster(folders, part);
    const membership = new Membership(part, { fleet, folders, traffic, mailboxes, roster }, tools);
    await part.together(
      (own) => membership.watchFiles(own),
      (own) => membership.gather(own),
      (own) => membership.stayLinked(own),
      (own) => own.repeat(() => traffic.forgetOld(), { item: "tidying", everyMs: TIDY_EVERY_MS }),
    );
  });
}
