import type { Mailbox } from "../../pings/inbox/mailbox.ts";
import { fingerprint } from "../../support/hash.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import type { SessionName } from "./ladder.ts";
import { isSameSession } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";
import type { Share } from "./share.ts";

const HOUR_MS = 3600_000;
const KEPT_NUDGES = 100;

/** A session was nudged for the ping with this key, which was then the latest for it. */
type Nudge = SessionName & { key: string };

interface Ledger {
  wakes: number[];
  nudges: Nudge[];
}

/** The wake-ups of one inbox. Spend them inside `Mailbox.exclusively`. */
export class WakeLedger {
  #path: string;
  #allowed: number;

  constructor(settings: DeliverySettings, mailbox: Mailbox) {
    this.#path = `${settings.stateDir}/delivery/wakes/${fingerprint(mailbox.inboxPath)}.json`;
    this.#allowed = settings.delivery.maxWakesPerHour;
  }

  /** Counts one wake-up, or returns false where the hour has none left. */
  spend(nudge?: Nudge): boolean {
    const { wakes, nudges } = this.#read();
    if (wakes.length >= this.#allowed) return false;
    writeState(this.#path, {
      wakes: [...wakes, Date.now()],
      nudges: nudges.concat(nudge ?? []).slice(-KEPT_NUDGES),
    });
    return true;
  }

  /**
   * The ping that a wake-up is due for. A nudge leaves its pings new, and none gets a second one
   * while the session that was nudged lives.
   */
  dueFor(share: Share): Nudge | undefined {
    const { wakes, nudges } = this.#read();
    const key = wakes.length < this.#allowed ? share.latestWaking() : undefined;
    if (key === undefined) return undefined;
    const { agent, session } = share.session;
    const isOnItsWay = nudges.some((nudge) =>
      nudge.key === key && share.addressees.readers.live().some((it) => isSameSession(it, nudge))
    );
    return isOnItsWay ? undefined : { agent, session, key };
  }

  #read(): Ledger {
    const { wakes = [], nudges = [] } = readState<Ledger>(this.#path) ?? {};
    // Either way, so that a clock that was set back does not stop wake-ups for long.
    return { wakes: wakes.filter((time) => Math.abs(Date.now() - time) < HOUR_MS), nudges };
  }
}
