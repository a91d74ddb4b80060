import type { About } from "../../pings/inbox/about.ts";
import type { Entry, Filter, Mailbox, Query } from "../../pings/inbox/mailbox.ts";
import { keysHeldByRuns } from "../launch/held_pings.ts";
import { type Addressees, isAboutNothing } from "./addressees.ts";
import type { Rung } from "./ladder.ts";
import { isSameSession, Sessions, type SessionState } from "../sessions/sessions.ts";

/** The pings that are worth a turn of their own. */
export const WAKING = { only: "new", withoutAcks: true } as const satisfies Filter;

/** Of the pings that were left unanswered, only the latest move on. */
const MAX_LEFT_BEHIND = 200;

/** The open pings of an inbox that are for one session, and that nobody else has in hand. */
export class Share {
  readonly #without: Set<string>;

  private constructor(
    readonly mailbox: Mailbox,
    readonly addressees: Addressees,
    readonly session: SessionState,
    without: string[],
  ) {
    this.#without = new Set(without);
  }

  /** `without` leaves out further pings, by their keys. */
  static async of(
    mailbox: Mailbox,
    addressees: Addressees,
    session: SessionState,
    without: readonly string[] = [],
  ): Promise<Share> {
    const abouts = mailbox.countByAbout().map(({ about }) => about);
    for (const about of abouts) await addressees.decide(about);
    const readers = abouts.every(isAboutNothing) ? undefined : addressees.readers;
    const keptByOthers = readers?.all.flatMap((other) =>
      other.kept?.length && !isSameSession(other, session) && readers.isLive(other)
        ? other.kept
        : []
    );
    const held = keysHeldByRuns(addressees.settings, mailbox.name);
    return new Share(mailbox, addressees, session, [...without, ...held, ...keptByOthers ?? []]);
  }

  /** Why such a ping is for this session above all others, if it is. */
  rungFor(about: About | undefined): Rung | undefined {
    const addressee = this.addressees.decided(about);
    const isOwn = addressee?.kind === "session" && isSameSession(addressee, this.session);
    return isOwn ? addressee.rung : undefined;
  }

  includes(about: About | undefined): boolean {
    return this.addressees.decided(about)?.kind === "anyone" || this.rungFor(about) !== undefined;
  }

  list(query: Query & { limit: number }): Entry[] {
    const limit = query.limit + this.#without.size;
    return this.mailbox.list({ ...query, about: (about) => this.includes(about), limit })
      .filter(({ key }) => !this.#without.has(key)).slice(0, query.limit);
  }

  count(filter: Filter): number {
    const own = { ...filter, about: (about: About) => this.includes(about) };
    const keys = [...this.#without];
    return this.mailbox.count(own) - (keys.length > 0 ? this.mailbox.count({ ...own, keys }) : 0);
  }

  /** The pings that fit this session now, and that another was shown and ended without answering. */
  leftBehind(): Entry[] {
    const keys = this.mailbox.outlines({
      only: "unanswered",
      about: (about) => this.rungFor(about) !== undefined,
      order: "latest",
      limit: MAX_LEFT_BEHIND,
    }).map(({ key }) => key).filter((key) =>
      !this.#without.has(key) && !this.session.kept?.includes(key) && this.#hasLostItsSession(key)
    );
    return keys.length > 0 ? this.mailbox.list({ keys, order: "urgent" }) : [];
  }

  /** The key of the latest ping that is worth a turn. */
  latestWaking(): string | undefined {
    return (this.list({ ...WAKING, order: "latest", limit: 1 })[0] ?? this.leftBehind().at(-1))
      ?.key;
  }

  /** A session that is not known here may be alive on another host. */
  #hasLostItsSession(key: string): boolean {
    const { agent, session } = this.mailbox.receiptsOf(key)[0] ?? {};
    if (!agent || !session || isSameSession({ agent, session }, this.session)) return false;
    const { readers, settings } = this.addressees;
    const holder = readers.all.find((it) => isSameSession(it, { agent, session }));
    if (holder) return !readers.isLive(holder);
    const identity = this.mailbox.name;
    return new Sessions(settings.stateDir).readEnded({ agent, session, identity }) !== undefined;
  }
}
