// What the fleet's tasks on this host have in common, and what outlasts a link.
import { nextTurn, untilAborted } from "../../support/delay.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { Mailbox } from "../inbox/mailbox.ts";
import type { Fleet } from "./fleet.ts";
import type { SavedRoster } from "./roster.ts";
import type { Traffic } from "./traffic.ts";

export interface Member {
  fleet: Fleet;
  folders: Folders;
  traffic: Traffic;
  mailboxes: OpenMailboxes;
  roster: SavedRoster;
}

/** For a fault of this host's own files, where the server is not to blame. */
export function explainFileFault(thrown: unknown): { error: string; fix: string } {
  const hint = thrown instanceof UserError ? thrown.hint : undefined;
  return {
    error: messageOf(thrown),
    fix: hint ?? "Check that file and the disk. No ping is lost.",
  };
}

/** Says that there may be work. Wake-ups that come while the work is under way make one more round. */
export class Wakeups {
  #next = Promise.withResolvers<void>();

  wake(): void {
    this.#next.resolve();
  }

  /** For `on` of `Part.repeat`. It ticks at once, at each wake-up, and every `pollMs` if given. */
  async *ticks(signal: AbortSignal, pollMs?: number): AsyncGenerator<void> {
    untilAborted(signal).then(() => this.wake());
    const poll = pollMs === undefined ? undefined : setInterval(() => this.wake(), pollMs);
    try {
      while (!signal.aborted) {
        this.#next = Promise.withResolvers();
        yield;
        await nextTurn();
        await this.#next.promise;
      }
    } finally {
      clearInterval(poll);
    }
  }
}

const MAX_OPEN = 32;

/** Keeps the mailboxes that were used last open: to open one costs more than to pass a ping on. */
export class OpenMailboxes implements Disposable {
  #open = new Map<string, Mailbox>();

  constructor(readonly folders: Folders) {}

  /** Ask again after each `await`: it may have been closed meanwhile. */
  get(name: string): Mailbox {
    const mailbox = this.#open.get(name) ?? new Mailbox(this.folders, name);
    this.#open.delete(name);
    this.#open.set(name, mailbox);
    if (this.#open.size > MAX_OPEN) {
      const [oldest] = this.#open.values();
      this.#open.delete(oldest.name);
      oldest[Symbol.dispose]();
    }
    return mailbox;
  }

  [Symbol.dispose](): void {
    for (const mailbox of this.#open.values()) mailbox[Symbol.dispose]();
  }
}
