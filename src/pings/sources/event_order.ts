// Keeps the events of a subject in order, though senders retry and deliver out of order, and though
// many requests are under way at once.
import { fingerprint } from "../../support/hash.ts";
import { RecentValues } from "../../support/store/recent_values.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import type { Folders } from "../inbox/inbox_index.ts";

const FAR_AHEAD_MS = 24 * 3600_000;

export type EventKind = "ping" | "withdrawal";
type Newest = { time: number; kind: EventKind };

function isLate(time: number, kind: EventKind, newest: Newest): boolean {
  // One event with a wrong date must not silence its subject until then.
  const farAhead = Date.now() + FAR_AHEAD_MS;
  if (newest.time > farAhead && time <= farAhead) return false;
  return time < newest.time ||
    time === newest.time && kind === "ping" && newest.kind === "withdrawal";
}

/** The time of each subject's newest event, by its sender's clock. It outlasts a restart. */
export class EventTimes implements Disposable {
  readonly #values: RecentValues;

  constructor({ stateDir, inboxDir }: Folders) {
    const name = `${fingerprint(inboxDir)}.v${STORES.subjects.version}.db`;
    const path = storePath(stateDir, STORES.subjects, name);
    this.#values = new RecentValues(path, "a late delivery after a restart may ping again");
  }

  /** Notes an event. If it is late, it notes nothing, and returns the kind of the newer one. */
  note(inbox: string, subject: string, time: number, kind: EventKind): EventKind | undefined {
    const key = fingerprint(`${inbox}\n${subject}`);
    const newest = this.#values.get<Newest>(key);
    if (newest && isLate(time, kind, newest)) return newest.kind;
    if (newest?.time !== time || newest.kind !== kind) this.#values.set(key, { time, kind });
  }

  [Symbol.dispose](): void {
    this.#values[Symbol.dispose]();
  }
}

/** Has a withdrawal close the pings that were asked for before it, and none of those after it. */
export class SubjectOrder {
  /** Those that are not on disk yet. */
  #pings = new Set<Promise<unknown>>();
  /** The last one asked for, by inbox and subject. It never rejects. */
  #withdrawals = new Map<string, Promise<unknown>>();

  ping<T>(inbox: string, subject: string, write: () => Promise<T>): Promise<T> {
    const before = this.#withdrawals.size > 0 && this.#withdrawals.get(`${inbox}\n${subject}`);
    const written = before ? before.then(write) : write();
    const forget = (): boolean => this.#pings.delete(written);
    this.#pings.add(written);
    written.then(forget, forget);
    return written;
  }

  withdrawal<T>(inbox: string, subject: string, write: () => Promise<T>): Promise<T> {
    const key = `${inbox}\n${subject}`;
    const written = Promise.allSettled([this.#withdrawals.get(key), ...this.#pings]).then(write);
    const forget = (): boolean =>
      this.#withdrawals.get(key) === over && this.#withdrawals.delete(key);
    const over: Promise<unknown> = written.then(forget, forget);
    this.#withdrawals.set(key, over);
    return written;
  }
}
