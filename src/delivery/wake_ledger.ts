import type { Settings } from "../config/settings.ts";
import type { Filter, Mailbox } from "../inbox/mailbox.ts";
import { fingerprint } from "../support/hash.ts";
import { readState, writeState } from "./state_file.ts";

/** The pings that are worth a turn of their own. */
export const WAKING = { only: "new", withoutAcks: true } as const satisfies Filter;

const HOUR_MS = 3600_000;

interface Ledger {
  wakes: number[];
  /** The key of the latest ping that a nudge was sent for. */
  nudgedFor?: string;
}

/** The wake-ups of one inbox. Use it inside `Mailbox.exclusively`. */
export class WakeLedger {
  #path: string;
  #allowed: number;

  constructor(settings: Settings, private readonly mailbox: Mailbox) {
    this.#path = `${settings.stateDir}/delivery/wakes/${fingerprint(mailbox.inboxPath)}.json`;
    this.#allowed = settings.delivery.maxWakesPerHour;
  }

  /** Counts one wake-up, or returns false where the hour has none left. */
  spend(): boolean {
    return this.#spend(this.#read());
  }

  /** Like `spend`, for a wake-up that leaves its pings new: no ping gets a second one. */
  spendOnNudge(): boolean {
    const [latest] = this.mailbox.list({ ...WAKING, order: "latest", limit: 1 });
    const ledger = this.#read();
    if (!latest || latest.key === ledger.nudgedFor) return false;
    return this.#spend({ ...ledger, nudgedFor: latest.key });
  }

  #spend(ledger: Ledger): boolean {
    if (ledger.wakes.length >= this.#allowed) return false;
    writeState(this.#path, { ...ledger, wakes: [...ledger.wakes, Date.now()] });
    return true;
  }

  #read(): Ledger {
    const { wakes = [], nudgedFor } = readState<Ledger>(this.#path) ?? {};
    // Either way, so that a clock that was set back does not stop wake-ups for long.
    return { wakes: wakes.filter((time) => Math.abs(Date.now() - time) < HOUR_MS), nudgedFor };
  }
}
