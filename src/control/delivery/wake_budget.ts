// What keeps wake-ups from becoming a bill: the hour's cap, and a wait for subjects that flap.
import type { Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import type { Ping } from "../../pings/inbox/ping.ts";
import { isoTime } from "../../support/calendar.ts";
import { fingerprint } from "../../support/hash.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import { isHeld, isSameSession, type SessionName } from "../sessions/sessions.ts";
import type { SessionQueue } from "./routing.ts";
import type { DeliverySettings } from "./settings.ts";

const HOUR_MS = 3600_000;
const KEPT_NUDGES = 100;

/** A subject flaps once this many of its pings were delivered within an hour. */
const FLAPS_AFTER = 3;
/** Its next ping must then stand for this long, and each further one for twice as long. */
const FIRST_STAND_MS = 15_000;
const LONGEST_STAND_MS = 10 * 60_000;
const KEPT_DELIVERIES = 1000;

/** A session was nudged for the ping with this key, which was then the latest for it. */
type Nudge = SessionName & { key: string; at?: number };

interface Spent {
  wakes: number[];
  nudges: Nudge[];
  /** Of the pings that have a subject, which is kept as a hash. */
  deliveries: [subject: string, time: number][];
}

/** Either way, so that a clock that was set back does not stop wake-ups for long. */
function isOfThisHour(time: number): boolean {
  return Math.abs(Date.now() - time) < HOUR_MS;
}

/** The wake-ups of one inbox. Change it only inside `Mailbox.exclusively`. */
export class WakeBudget {
  readonly #path: string;
  readonly #allowed: number;

  constructor(settings: DeliverySettings, private readonly mailbox: Mailbox) {
    this.#path = `${settings.stateDir}/delivery/wakes/${fingerprint(mailbox.inboxPath)}.json`;
    this.#allowed = settings.delivery.maxWakesPerHour;
  }

  /** Counts one wake-up, or returns false where the hour has none left. */
  spend(nudge?: Nudge): boolean {
    const spent = this.#read();
    if (spent.wakes.length >= this.#allowed) return false;
    writeState(this.#path, {
      ...spent,
      wakes: [...spent.wakes, Date.now()],
      nudges: spent.nudges.concat(nudge ?? []).slice(-KEPT_NUDGES),
    });
    return true;
  }

  /** When the hour has room again, which is never for a cap of 0. Undefined if it has some now. */
  fullUntil(): number | undefined {
    const { wakes } = this.#read();
    if (wakes.length < this.#allowed) return undefined;
    return (wakes[wakes.length - this.#allowed] ?? Infinity) + HOUR_MS;
  }

  /**
   * The ping that a wake-up is due for. A nudge leaves its pings new, and none gets a second one
   * while the session that was nudged lives, unless its turn ended at a rate limit.
   */
  dueFor(queue: SessionQueue): Nudge | undefined {
    const { wakes, nudges } = this.#read();
    const mayWake = wakes.length < this.#allowed && !isHeld(queue.session);
    const key = mayWake ? queue.latestWaking() : undefined;
    if (key === undefined) return undefined;
    const { agent, session } = queue.session;
    const isOnItsWay = nudges.some((nudge) =>
      nudge.key === key &&
      queue.addressees.sessions.live().some((it) =>
        isSameSession(it, nudge) && !(it.limit && it.limit.at >= (nudge.at ?? 0))
      )
    );
    return isOnItsWay ? undefined : { agent, session, key, at: Date.now() };
  }

  noteDelivered(entries: readonly Entry[]): void {
    const fresh = entries.flatMap(({ ping: { subject } }): Spent["deliveries"] =>
      subject ? [[fingerprint(subject), Date.now()]] : []
    );
    if (fresh.length === 0) return;
    const spent = this.#read();
    const deliveries = [...spent.deliveries, ...fresh].slice(-KEPT_DELIVERIES);
    writeState(this.#path, { ...spent, deliveries });
  }

  /** By key, the new pings whose subjects flap, and when each will have stood for long enough. */
  flapping(): Map<string, number> {
    const bySubject = Map.groupBy(this.#read().deliveries, ([subject]) => subject);
    if (!bySubject.values().some(({ length }) => length >= FLAPS_AFTER)) return new Map();
    const settlesAt = ({ subject, ts }: Ping): number => {
      const excess = (bySubject.get(fingerprint(subject ?? ""))?.length ?? 0) - FLAPS_AFTER;
      if (excess < 0) return 0;
      // A time in the future is another host's clock, and must not hold the ping for long.
      const time = Date.parse(ts) + Math.min(FIRST_STAND_MS * 2 ** excess, LONGEST_STAND_MS);
      return time <= Date.now() + 2 * LONGEST_STAND_MS ? time : 0;
    };
    const since = isoTime(Date.now() - LONGEST_STAND_MS);
    const recent = this.mailbox.list({
      only: "new",
      since,
      order: "newest",
      limit: KEPT_DELIVERIES,
    });
    return new Map(
      recent.map(({ key, ping }) => [key, settlesAt(ping)] as const)
        .filter(([, time]) => time > Date.now()),
    );
  }

  #read(): Spent {
    const { wakes = [], nudges = [], deliveries = [] } = readState<Spent>(this.#path) ?? {};
    return {
      wakes: wakes.filter(isOfThisHour),
      nudges,
      deliveries: deliveries.filter(([, time]) => isOfThisHour(time)),
    };
  }
}
