import { messageOf } from "../../support/errors.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Entry } from "../inbox/mailbox.ts";

const LONGEST_RETRY_AFTER_MS = 3600_000;
const MAX_REASON_LENGTH = 400;

/** What goes out as one message. */
export interface Batch {
  /** The first of those that wait, in order. */
  entries: Entry[];
  /** It need not make a sound: the person has just had many. */
  quiet?: boolean;
}

/** Where an inbox's pings go. Order, retries and the cursor are not its concern. */
export interface Destination {
  /**
   * Resolves once the receiver has it. It throws `Refused` where these pings will never be taken;
   * after any other error they are sent again. It must end by itself.
   */
  send(batch: Batch): Promise<void>;
  /**
   * What to send next, or how many milliseconds to wait for more. `mayWait` is false where more
   * pings wait than were read. One ping at a time, by default.
   */
  nextBatch?(waiting: Entry[], mayWait: boolean): Batch | number;
}

/** The receiver will never take this ping, though it may take the next. */
export class Refused extends Error {
  /** `status` is the receiver's, where it speaks HTTP. */
  constructor(message: string, readonly status?: number) {
    super(message);
  }
}

/** The receiver has said when to try again. */
export class RetryLater extends Error {
  constructor(message: string, readonly afterMs: number) {
    super(message);
  }
}

/** How long a failure asks us to wait, which may be 0. */
export function retryAfterOf(error: unknown): number {
  return error instanceof RetryLater ? Math.min(error.afterMs, LONGEST_RETRY_AFTER_MS) : 0;
}

/** A failure as one short line, to log and to keep. */
export function reasonOf(error: unknown): string {
  return safeLine(messageOf(error), MAX_REASON_LENGTH);
}
