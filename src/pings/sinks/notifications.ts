// Keeps what a person sees true: a newer ping takes the place of its subject's notification, one
// whose ping has closed is taken back, and a subject that flaps is passed on less and less often.
import type { Entry } from "../inbox/mailbox.ts";
import { expiryOf, hasExpired } from "../inbox/ping.ts";
import { isAnswered } from "../inbox/receipt.ts";
import type { Cursor, Notified } from "./cursor.ts";
import { type Batch, type Destination, Refused } from "./destination.ts";

/** A subject's first notifications in this time go at once. Then the pause doubles. */
const FLAPPING_WINDOW_MS = 2 * 3600_000;
const FREE_CHANGES = 4;
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 15 * 60_000;

const KEPT_MS = 7 * 24 * 3600_000;
/** Each look at the inbox asks after all of these. */
const MAX_KEPT = 1000;
const MAX_DIGEST = 200;
/** ntfy.sh takes 60 requests at once, and then one in 5 s. A question must still get through. */
const TAKEN_BACK_AT_ONCE = 20;
const TAKE_BACK_EVERY_MS = 10_000;

/** One that a session has only read is still news to a person. */
function isClosed({ state, ping }: Entry): boolean {
  return isAnswered(state) || hasExpired(ping);
}

function canClose({ ping }: Entry): boolean {
  return ping.type !== "INFO" || ping.subject !== undefined || ping.expires !== undefined;
}

/** The notifications that one sink has sent. They are kept in its cursor. */
export class Notifications {
  #sent: Notified[];
  #allowance = { left: TAKEN_BACK_AT_ONCE, at: Date.now() };

  constructor(private readonly cursor: Cursor) {
    this.#sent = cursor.notified();
  }

  /** Parts the waiting pings into those that are no longer true, those to hold, and the rest. */
  sort(waiting: Entry[]): { stale: Entry[]; held: Entry[]; due: Entry[] } {
    const open = waiting.filter((entry) => !isClosed(entry));
    // An INFO ping that a session has read is not closed by a newer one, though it is as stale.
    const newest = new Map(open.map((entry) => [entry.ping.subject, entry]));
    const { stale = [], held = [], due = [] } = Object.groupBy(waiting, (entry) => {
      const { subject } = entry.ping;
      if (isClosed(entry) || (subject && newest.get(subject) !== entry)) return "stale";
      return this.#dueAt(subject) > Date.now() ? "held" : "due";
    });
    return { stale, held, due };
  }

  /** When a held ping is next due, or a notification expires. */
  nextChange(held: Entry[]): number {
    const expiries = this.#sent.map(({ handle, expires }) => handle && expires || 0);
    const times = [...held.map(({ ping }) => this.#dueAt(ping.subject)), ...expiries];
    return Math.min(...times.filter((time) => time > Date.now()));
  }

  /** The notification whose place these pings take. A digest neither takes one nor gives one. */
  replacedBy([{ ping }, ...others]: Entry[]): string | undefined {
    if (!ping.subject || others.length > 0) return undefined;
    return this.#sent.findLast((it) => it.handle && it.subject === ping.subject)?.handle ??
      undefined;
  }

  /** Only `save` writes it down. */
  noteSent({ entries, replaces }: Batch, handle: string | undefined): void {
    if (replaces) this.#forget(replaces);
    if (entries.length > MAX_DIGEST || !entries.every(canClose)) return;
    this.#sent.push(...entries.map(({ key, ping }) => ({
      key,
      handle: handle ?? null,
      subject: entries.length === 1 && ping.subject || null,
      expires: expiryOf(ping) ?? null,
      sent_at: Date.now(),
    })));
  }

  save(): void {
    const isOfUse = ({ handle, subject, sent_at }: Notified): boolean =>
      Date.now() - sent_at < (handle ? KEPT_MS : subject ? FLAPPING_WINDOW_MS : 0);
    this.#sent = this.#sent.filter(isOfUse).slice(-MAX_KEPT);
    this.cursor.keepNotified(this.#sent);
  }

  /**
   * Takes back each notification whose pings have all closed, unless one of `waiting` is about to
   * replace it. It calls `onChange` after each, and throws where another try may work.
   */
  async takeBack(
    destination: Destination,
    waiting: Entry[],
    onChange: () => Promise<void>,
    signal: AbortSignal,
  ): Promise<void> {
    const { mailbox, follower } = this.cursor;
    const shown = this.#sent.filter(({ handle }) => handle);
    if (shown.length === 0) return;
    const outlines = mailbox.outlines({ only: "all", keys: shown.map(({ key }) => key) });
    const closed = new Set(outlines.filter((it) => isAnswered(it.state)).map(({ key }) => key));
    const coming = new Set(waiting.map(({ ping }) => ping.subject));
    for (const [handle, pings] of Map.groupBy(shown, ({ handle }) => handle!)) {
      const isOver = ({ key, expires, subject }: Notified): boolean =>
        (closed.has(key) || (expires ?? Infinity) <= Date.now()) && !coming.has(subject ?? "");
      if (!pings.every(isOver)) continue;
      // A tap clears its notification by itself.
      const isTapped = pings.length === 1 &&
        mailbox.receiptsAmong([pings[0].key]).at(-1)?.via === `sink:${follower.name}`;
      if (!isTapped) {
        if (signal.aborted || !this.#mayTakeBack()) return;
        try {
          if (await destination.takeBack?.(handle) === "later") return;
        } catch (error) {
          if (!(error instanceof Refused)) throw error;
        }
        this.#allowance.left--;
      }
      this.#forget(handle);
      await onChange();
    }
  }

  #mayTakeBack(): boolean {
    const earned = Math.abs(Date.now() - this.#allowance.at) / TAKE_BACK_EVERY_MS;
    const left = Math.min(this.#allowance.left + earned, TAKEN_BACK_AT_ONCE);
    this.#allowance = { left, at: Date.now() };
    return left >= 1;
  }

  #forget(handle: string): void {
    for (const it of this.#sent) if (it.handle === handle) it.handle = null;
  }

  #dueAt(subject: string | undefined): number {
    if (!subject) return 0;
    const now = Date.now();
    const recent = this.#sent.filter((it) =>
      it.subject === subject && it.sent_at <= now && now - it.sent_at < FLAPPING_WINDOW_MS
    );
    if (recent.length < FREE_CHANGES) return 0;
    const pauseMs = FIRST_PAUSE_MS * 2 ** (recent.length - FREE_CHANGES);
    return recent.at(-1)!.sent_at + Math.min(pauseMs, LONGEST_PAUSE_MS);
  }
}
