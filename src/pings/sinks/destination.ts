// What each kind of sink must provide.
import { messageOf, type UserError } from "../../support/errors.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Entry } from "../inbox/mailbox.ts";

const MAX_REASON_LENGTH = 400;

/** What goes out as one message. */
export interface Batch {
  /** The first of those that wait, in order. */
  entries: Entry[];
  /** The handle of the notification whose place it takes. */
  replaces?: string;
  /** What the session that a lone ping is from, or about, works on: `in api on fix-login`. */
  work?: string;
  /** It need not make a sound: the person has just had many. */
  quiet?: boolean;
}

/**
 * A batch to send now; or how many milliseconds to wait for more pings; or why nothing may go for
 * the time being, which is shown as a fault. It is asked again whenever a ping comes.
 */
export type NextStep = Batch | number | UserError;

/** Where an inbox's pings go. Order, retries and the cursor are not its concern. */
export interface Destination {
  /**
   * Resolves once the receiver has it. It throws `Refused` where these pings will never be taken;
   * after any other error they are sent again. It must end by itself. It gives a handle where the
   * message can later be replaced or taken back.
   */
  send(batch: Batch): Promise<string | void>;
  /** A person reads it, so it gets no ping that has closed, and few of a subject that flaps. */
  isForPeople?: boolean;
  /** Removes a message. It throws as `send` does, and gives `later` where that is not worth it now. */
  takeBack?(handle: string): Promise<"later" | void>;
  /** `mayWait` is false where more pings wait than were read. One ping at a time, by default. */
  nextBatch?(waiting: Entry[], mayWait: boolean): NextStep | Promise<NextStep>;
}

/** The receiver will never take this ping, though it may take the next. */
export class Refused extends Error {}

/** A failure as one short line, to log and to keep. */
export function reasonOf(error: unknown): string {
  return safeLine(messageOf(error), MAX_REASON_LENGTH);
}
