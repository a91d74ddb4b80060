import { nextTurn } from "../../support/paced.ts";
import type { Entry, Outline } from "../inbox/mailbox.ts";
import type { Ping } from "../inbox/ping.ts";
import { type Cursor, isHeld } from "./cursor.ts";
import { delay } from "../../support/delay.ts";
import { log } from "../../support/log.ts";
import { BackOff } from "./follow/back_off.ts";
import { type Batch, type Destination, reasonOf, Refused, retryAfterOf } from "./destination.ts";

/** How many pings are looked at together, and so the most that one digest holds. */
export const LOOK_AHEAD = 2000;
const MAX_HELD_LENGTH = 16 * 1024 * 1024;
const PINGS_PER_READ = 16;

/** Whether a ping is to be passed on. One for which it throws is set aside. */
export type Wants = (ping: Ping) => boolean | Promise<boolean>;

/** The next pings to pass on. Each is read and judged once, however long it waits. */
class Queue {
  #held = new Map<string, Entry>();

  constructor(
    private readonly cursor: Cursor,
    private readonly wants: Wants | undefined,
    private readonly onFailed: (entry: Entry, error: unknown) => void,
  ) {}

  async next(): Promise<{ entries: Entry[]; hasMore: boolean }> {
    const { outlines, hasMore } = this.cursor.waiting(LOOK_AHEAD);
    const entries: Entry[] = [];
    let at = 0;
    for (let length = 0; at < outlines.length && length < MAX_HELD_LENGTH; at += PINGS_PER_READ) {
      for (const entry of await this.#wanted(outlines.slice(at, at + PINGS_PER_READ))) {
        entries.push(entry);
        length += entry.ping.payload.length;
      }
    }
    this.#held = new Map(entries.map((entry) => [entry.key, entry]));
    return { entries, hasMore: hasMore || at < outlines.length };
  }

  async #read(keys: string[]): Promise<Entry[]> {
    // A long backlog must not keep webhooks waiting.
    await nextTurn();
    return this.cursor.mailbox.list({ only: "all", order: "arrival", keys });
  }

  async #wanted(outlines: Outline[]): Promise<Entry[]> {
    const keys = outlines.map(({ key }) => key).filter((key) => !this.#held.has(key));
    const unread = keys.length > 0 ? await this.#read(keys) : [];
    const unwanted: Entry[] = [];
    for (const entry of unread) {
      try {
        if (!this.wants || await this.wants(entry.ping)) this.#held.set(entry.key, entry);
        else unwanted.push(entry);
      } catch (error) {
        this.onFailed(entry, error);
      }
    }
    if (unwanted.length > 0) this.cursor.pass(unwanted);
    return outlines.flatMap(({ key, state }) => {
      const entry = this.#held.get(key);
      return entry ? { ...entry, state } : [];
    });
  }
}

const LONGEST_PAUSE_MS = 60_000;
/** While a digest gathers, how often to look for a ping that must not wait. */
const GATHER_STEP_MS = 200;
const HELD_PAUSE_MS = 250;
const INDEX_EVERY_MS = 100;

export interface FollowOptions {
  signal: AbortSignal;
  wants?: Wants;
}

class Following {
  #backOff = new BackOff(LONGEST_PAUSE_MS);
  #queue: Queue;
  #signal: AbortSignal;

  constructor(
    private readonly cursor: Cursor,
    private readonly destination: Destination,
    to: FollowOptions,
  ) {
    this.#signal = to.signal;
    this.#queue = new Queue(cursor, to.wants, (entry, error) => this.#setAside([entry], error));
  }

  /** Until nothing waits. */
  async drain(): Promise<void> {
    while (await this.cursor.mailbox.catchUp(this.#signal)) {
      const { entries, hasMore } = await this.#queue.next();
      if (entries.length === 0 && !hasMore) return void this.cursor.clearFault("sending");
      await delay(await this.#sendAll(entries, !hasMore), this.#signal);
    }
  }

  /** Returns how long to pause before the next look. */
  async #sendAll(waiting: Entry[], mayWait: boolean): Promise<number> {
    while (waiting.length > 0 && !this.#signal.aborted) {
      const batch = this.destination.nextBatch?.(waiting, mayWait) ??
        { entries: waiting.slice(0, 1) };
      if (typeof batch === "number") return Math.min(batch, GATHER_STEP_MS);
      const pause = await this.#send(batch);
      if (pause !== undefined) return pause;
      waiting = waiting.slice(batch.entries.length);
    }
    return 0;
  }

  /** Undefined where the next batch may follow at once. */
  async #send(batch: Batch): Promise<number | undefined> {
    try {
      await this.destination.send(batch);
    } catch (error) {
      if (!(error instanceof Refused)) return this.#fail(error);
      return void this.#setAside(batch.entries, error);
    }
    await this.#record(batch.entries);
    this.#backOff.reset();
    if (this.cursor.clearFault("sending")) {
      log.info("a sink works again", { sink: this.cursor.follower.name });
    }
  }

  /** On a full disk it is the record that is tried again, and not the send. */
  async #record(entries: Entry[]): Promise<void> {
    while (true) {
      try {
        return await this.cursor.markSent(entries);
      } catch (error) {
        if (this.#signal.aborted) throw error;
        if (isHeld(error)) {
          await delay(HELD_PAUSE_MS, this.#signal);
          continue;
        }
        log.error("a sink cannot record what it sent, and waits until it can", {
          sink: this.cursor.follower.name,
          error: reasonOf(error),
        });
        await delay(this.#backOff.next(), this.#signal);
      }
    }
  }

  #fail(thrown: unknown): number {
    const error = reasonOf(thrown);
    const askedMs = retryAfterOf(thrown);
    if (this.cursor.noteFault("sending", error, askedMs && Date.now() + askedMs)) {
      log.warn("a sink failed, and will try again", { sink: this.cursor.follower.name, error });
    }
    return Math.max(askedMs, this.#backOff.next());
  }

  #setAside(entries: Entry[], error: unknown): void {
    const reason = reasonOf(error);
    this.cursor.setAside(entries, reason);
    const sink = this.cursor.follower.name;
    log.error("a sink set a ping aside", { sink, id: entries[0].ping.id, reason });
  }
}

/** While a receiver is down, lines pile up. To index them all at once would stall the webhooks. */
export async function keepIndexLevel({ mailbox }: Cursor, signal: AbortSignal): Promise<void> {
  for await (const _ of mailbox.changes(signal)) await delay(INDEX_EVERY_MS, signal);
}

/**
 * Passes each ping on, in order, until `signal` aborts. A send that is under way is then finished
 * and recorded, so that a reload repeats nothing. The caller holds the cursor's claim.
 */
export async function followInbox(
  cursor: Cursor,
  destination: Destination,
  options: FollowOptions,
): Promise<void> {
  const following = new Following(cursor, destination, options);
  const askedMs = (cursor.fault("sending")?.not_before ?? 0) - Date.now();
  if (askedMs > 0) await delay(askedMs, options.signal);
  const drain = (): Promise<boolean> =>
    following.drain().then(() => true, (error) => isHeld(error) ? false : Promise.reject(error));
  for await (const _ of cursor.mailbox.changes(options.signal)) {
    while (!await drain() && !options.signal.aborted) await delay(HELD_PAUSE_MS, options.signal);
  }
}
