import { nextTurn } from "../../../support/delay.ts";
import type { Entry, Outline } from "../../inbox/mailbox.ts";
import type { Ping } from "../../inbox/ping.ts";
import type { Cursor } from "./cursor.ts";

/** How many pings are looked at together, and so the most that one digest holds. */
export const LOOK_AHEAD = 2000;
const MAX_HELD_LENGTH = 16 * 1024 * 1024;
const PINGS_PER_READ = 16;

/** Whether a ping is to be passed on. One for which it throws is set aside. */
export type Wants = (ping: Ping) => boolean | Promise<boolean>;

/** The next pings to pass on. Each is read and judged once, however long it waits. */
export class Queue {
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
