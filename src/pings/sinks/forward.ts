// Passes an inbox's pings to a destination, in order, and records each in the cursor.
import { delay, nextTurn } from "../../support/delay.ts";
import { UserError } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { type Part, retryAfterOf, RetryLater } from "../../support/supervise.ts";
import { readPings } from "../inbox/follow.ts";
import type { Entry, Outline } from "../inbox/mailbox.ts";
import type { Ping } from "../inbox/ping.ts";
import { isAnswered } from "../inbox/receipt.ts";
import { type Cursor, LOOK_AHEAD } from "./cursor.ts";
import { type Batch, type Destination, reasonOf, Refused } from "./destination.ts";
import { NotTaken } from "./http.ts";
import { Notifications } from "./notifications.ts";

const MAX_QUEUED_LENGTH = 16 * 1024 * 1024;
/** While a digest gathers, how often to look for a ping that must not wait. */
const GATHER_STEP_MS = 200;
/** The inbox is looked at this often anyway. */
const NEXT_LOOK_MS = 5000;
/** With this many pings set aside and none taken between, the fault is hardly in the pings. */
const SUSPICIOUS_REFUSALS = 5;

/** The items under which a sink reports faults, besides a send that failed. */
const FAULTS = {
  cursor: "cursor",
  heldBack: "held back",
  refusals: "refusals",
  takingBack: "taking back",
};

/** Whether a ping is to be passed on. One for which it throws is set aside. */
export type Wants = (ping: Ping) => boolean | Promise<boolean>;

export interface ForwardOptions {
  wants?: Wants;
  /** See `work` of a `Batch`. */
  workOf?(ping: Ping): string | undefined;
}

export class Forwarder {
  /** The next pings, by key. Each is read and judged once, however long it waits. */
  #queued = new Map<string, Entry>();
  #refusalsInARow = 0;
  /** Only where a person reads what is sent. */
  readonly #notifications?: Notifications;

  /** The caller holds the cursor's lock. */
  constructor(
    private readonly part: Part,
    private readonly cursor: Cursor,
    private readonly destination: Destination,
    private readonly options: ForwardOptions = {},
  ) {
    if (destination.isForPeople) this.#notifications = new Notifications(cursor);
  }

  /**
   * Until the part is stopped. A send that is under way is then finished and recorded, so that a
   * reload repeats nothing.
   */
  async run(): Promise<void> {
    const { part, cursor } = this;
    const { error = "", not_before = 0 } = cursor.lastFailure() ?? {};
    const askedMs = not_before - Date.now();
    if (askedMs > 0) await delay(part.noteFault(new RetryLater(error, askedMs)), part.signal);
    await part.repeat(() => this.#drain(), { on: cursor.mailbox.changes(part.signal) });
  }

  /** Until nothing waits, or the destination holds the rest back. It throws where a send fails. */
  async #drain(): Promise<void> {
    const { part, cursor } = this;
    while (await cursor.mailbox.catchUp(part.signal)) {
      const { outlines, hasMore } = cursor.waiting(LOOK_AHEAD);
      const { entries, isWhole } = await this.#read(await this.#withoutClosed(outlines));
      const { stale = [], held = [], due = entries } = this.#notifications?.sort(entries) ?? {};
      if (stale.length > 0) await this.#record(() => cursor.pass(stale));
      const isLast = isWhole && !hasMore;
      // Pings that are held must not hide those behind them.
      const isBlocked = !isLast && held.length === outlines.length;
      const sendable = isBlocked ? held : due;
      const wait = await this.#sendAll(sendable, isLast);
      if (wait !== 0 || sendable.length === 0) await this.#takeBack([...held, ...sendable]);
      if (wait instanceof UserError) return void part.noteFault(wait, { item: FAULTS.heldBack });
      if (sendable.length > 0 || !isLast) {
        await delay(Math.min(wait, GATHER_STEP_MS), part.signal);
        continue;
      }
      this.#noteEmpty();
      const nextInMs = (this.#notifications?.nextChange(held) ?? Infinity) - Date.now();
      if (nextInMs > NEXT_LOOK_MS) return;
      await delay(Math.min(nextInMs, GATHER_STEP_MS), part.signal);
    }
  }

  /** A person is spared what closed while it waited. Those lines are not even read. */
  async #withoutClosed(outlines: Outline[]): Promise<Outline[]> {
    const closed = this.#notifications ? outlines.filter(({ state }) => isAnswered(state)) : [];
    if (closed.length === 0) return outlines;
    await this.#record(() => this.cursor.pass(closed));
    await nextTurn();
    return outlines.filter(({ state }) => !isAnswered(state));
  }

  /** A failure here has its own fault and pause, and holds up no ping. */
  async #takeBack(waiting: Entry[]): Promise<void> {
    const { part, destination } = this;
    const notifications = this.#notifications;
    if (!notifications || !destination.takeBack) return;
    const save = (): Promise<void> => this.#record(() => notifications.save());
    const work = (): Promise<void> =>
      notifications.takeBack(destination, waiting, save, part.signal);
    await part.attempt(work, { item: FAULTS.takingBack });
  }

  /** The pings that wait may have been skipped or removed, and those set aside given up. */
  #noteEmpty(): void {
    this.cursor.clearFailure();
    this.part.clearFault(FAULTS.heldBack);
    if (this.#refusalsInARow > 0 && this.cursor.totals().set_aside === 0) this.#noteNoRefusals();
  }

  /** The wanted pings among `outlines`, as far as memory allows. */
  async #read(outlines: Outline[]): Promise<{ entries: Entry[]; isWhole: boolean }> {
    const known = this.#queued;
    this.#queued = new Map(
      outlines.flatMap(({ key }) => known.has(key) ? [[key, known.get(key)!]] : []),
    );
    const reads = readPings(this.cursor.mailbox, outlines.filter(({ key }) => !known.has(key)));
    let length = this.#queued.values().reduce((sum, { ping }) => sum + ping.payload.length, 0);
    let end = outlines.length;
    for (const read of reads) {
      if (length >= MAX_QUEUED_LENGTH || this.part.signal.aborted) {
        // The oldest ping is always read, or nothing could be sent to make room.
        const at = outlines.findIndex(({ key }) => key === read[0]?.key);
        if (at > 0) {
          end = at;
          break;
        }
      }
      for (const entry of await this.#wanted(read)) {
        this.#queued.set(entry.key, entry);
        length += entry.ping.payload.length;
      }
      // A long backlog must not keep webhooks waiting.
      await nextTurn();
    }
    const entries = outlines.slice(0, end).flatMap(({ key, state }) => {
      const entry = this.#queued.get(key);
      return entry ? { ...entry, state } : [];
    });
    return { entries, isWhole: end === outlines.length };
  }

  async #wanted(entries: Entry[]): Promise<Entry[]> {
    const { wants } = this.options;
    const wanted: Entry[] = [];
    const unwanted: Entry[] = [];
    for (const entry of entries) {
      // `when` may take seconds for each ping, which a reload must not wait for.
      if (this.part.signal.aborted) break;
      try {
        (!wants || await wants(entry.ping) ? wanted : unwanted).push(entry);
      } catch (error) {
        await this.#setAside([entry], error);
      }
    }
    if (unwanted.length > 0) await this.#record(() => this.cursor.pass(unwanted));
    return wanted;
  }

  /** Gives how long to wait before the next look, or why the rest cannot go. */
  async #sendAll(waiting: Entry[], mayWait: boolean): Promise<number | UserError> {
    while (waiting.length > 0 && !this.part.signal.aborted) {
      const next = await this.destination.nextBatch?.(waiting, mayWait) ??
        { entries: waiting.slice(0, 1) };
      if (next instanceof UserError) return next;
      this.part.clearFault(FAULTS.heldBack);
      if (typeof next === "number") return next;
      // A long backlog takes a while, and more of it may have closed meanwhile.
      if (this.#notifications) {
        const isCurrent = await this.cursor.mailbox.catchUp(this.part.signal);
        if (!isCurrent || this.#isAnyClosed(next.entries)) return 0;
      }
      await this.#send(next);
      waiting = waiting.slice(next.entries.length);
    }
    return 0;
  }

  #isAnyClosed(entries: Entry[]): boolean {
    return this.cursor.mailbox.outlines({ only: "all", keys: entries.map(({ key }) => key) })
      .some(({ state }) => isAnswered(state));
  }

  async #send(next: Batch): Promise<void> {
    const { part, cursor } = this;
    const notifications = this.#notifications;
    const batch = !notifications ? next : {
      ...next,
      replaces: notifications.replacedBy(next.entries),
      work: next.entries.length === 1 ? this.options.workOf?.(next.entries[0].ping) : undefined,
    };
    try {
      const handle = await this.destination.send(batch);
      notifications?.noteSent(batch, handle ?? undefined);
    } catch (error) {
      if (error instanceof Refused) return await this.#setAside(batch.entries, error);
      // Only the receiver's own wish outlasts a restart. A pause of ours would delay a mended login.
      cursor.noteFailure(reasonOf(error), error instanceof NotTaken ? retryAfterOf(error) : 0);
      throw error;
    }
    await this.#record(() => cursor.markSent(batch.entries, () => notifications?.save()));
    cursor.clearFailure();
    part.clearFault();
    this.#noteNoRefusals();
  }

  async #setAside(entries: Entry[], error: unknown): Promise<void> {
    const reason = reasonOf(error);
    await this.#record(() => this.cursor.setAside(entries, reason));
    const sink = this.cursor.follower.name;
    log.error("a sink set a ping aside", { sink, id: entries[0].ping.id, reason });
    if (++this.#refusalsInARow !== SUSPICIOUS_REFUSALS) return;
    const fault = new UserError(
      `it sets one ping after another aside: ${reason}`,
      `Mend the cause, then run: agent-watcher sinks ${sink} --retry`,
    );
    this.part.noteFault(fault, { item: FAULTS.refusals });
  }

  #noteNoRefusals(): void {
    this.#refusalsInARow = 0;
    this.part.clearFault(FAULTS.refusals);
  }

  /** On a full disk it is the record that is tried again, and not the send. */
  async #record(write: () => unknown): Promise<void> {
    await this.part.retry(() => this.cursor.whenFree(write), { item: FAULTS.cursor });
    this.part.progress();
  }
}
