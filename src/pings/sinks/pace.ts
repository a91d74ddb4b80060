import type { Entry } from "../inbox/mailbox.ts";
import type { Batch, Destination } from "./destination.ts";

const WINDOW_MS = 60_000;
/** More pings than this in one window are a burst. */
const SINGLES_PER_WINDOW = 10;
/** The pause before a digest doubles, from this up to a window, for as long as the burst lasts. */
const FIRST_GAP_MS = 2000;

/** Turns a burst into digests, for a phone or a desktop. */
export class Pace {
  /** The latest notifications, oldest first. */
  #sent: { at: number; pings: number; isAlone: boolean }[] = [];
  #digests = 0;

  /** A ping that `standsAlone` is never folded, and nothing before it is kept waiting. */
  constructor(
    private readonly standsAlone: (entry: Entry) => boolean,
    private readonly now: () => number = () => performance.now(),
  ) {}

  nextBatch(waiting: Entry[], mayWait: boolean): Batch | number {
    const aloneAt = waiting.findIndex(this.standsAlone);
    if (aloneAt === 0) {
      const isOneOfMany = this.#recent(true) >= SINGLES_PER_WINDOW;
      return { entries: [waiting[0]], quiet: isOneOfMany && waiting[0].ping.priority !== "urgent" };
    }
    const entries = aloneAt < 0 ? waiting : waiting.slice(0, aloneAt);
    if (this.#recent(false) + entries.length <= SINGLES_PER_WINDOW) {
      this.#digests = 0;
      return { entries: [entries[0]] };
    }
    const gap = Math.min(FIRST_GAP_MS * 2 ** this.#digests, WINDOW_MS);
    const dueInMs = (this.#sent.at(-1)?.at ?? -Infinity) + gap - this.now();
    if (dueInMs <= 0) return { entries };
    return mayWait && aloneAt < 0 ? dueInMs : { entries, quiet: true };
  }

  noteSent({ entries, quiet }: Batch): void {
    const isAlone = this.standsAlone(entries[0]);
    const isBurst = this.#recent(false) + entries.length > SINGLES_PER_WINDOW;
    if (isBurst && !isAlone && !quiet) this.#digests++;
    const at = this.now();
    this.#sent = this.#sent.filter((it) => at - it.at < WINDOW_MS);
    this.#sent.push({ at, pings: entries.length, isAlone });
  }

  #recent(isAlone: boolean): number {
    const since = this.now() - WINDOW_MS;
    return this.#sent.filter((it) => it.isAlone === isAlone && it.at > since)
      .reduce((sum, { pings }) => sum + pings, 0);
  }
}

/** A destination that calls `send` at a pace that a person can bear. */
export function paced(
  standsAlone: (entry: Entry) => boolean,
  send: Destination["send"],
): Required<Pick<Destination, "nextBatch" | "send">> {
  const pace = new Pace(standsAlone);
  return {
    nextBatch: (waiting, mayWait) => pace.nextBatch(waiting, mayWait),
    async send(batch): Promise<string | void> {
      const handle = await send(batch);
      pace.noteSent(batch);
      return handle;
    },
  };
}
