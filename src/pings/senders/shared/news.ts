// What an event changes for the pings that came before it. Senders only say so: the route acts on it.
import { fingerprint } from "../../../support/hash.ts";
import type { Field } from "./wording.ts";

const MAX_PART_LENGTH = 120;
const FAR_AHEAD_MS = 24 * 3600_000;

/** Where an event stands in the story of one subject. */
export interface Update {
  subject: string;
  /**
   * The sender's own run numbers and times, the most telling first. An event is late if one with a
   * higher order came before it. Where they are equal or unknown, arrival decides.
   */
  order: (number | undefined)[];
  /** When the work that it tells of began, in milliseconds since 1970. */
  began?: number;
  commit?: string;
  /** A group of alerts has no order of its own, so each of them is followed. */
  alerts?: Alert[];
}

export interface Alert {
  key: string;
  began?: number;
  isOver: boolean;
}

/** Closes every subject that opens with `prefix`, and began no later than `at`. */
export interface Ending {
  prefix: string;
  /** By default, now. */
  at?: number;
  /** The subjects of this commit stay open. */
  sparing?: string;
}

export interface News {
  /** The subject of the event's own ping. */
  update?: Update;
  /** It is good news, so it closes older pings even where the route writes none for it. */
  settles?: boolean;
  /** Other subjects that it closes. */
  closes?: Update[];
  ends?: Ending[];
  /** What the pull-request poller calls the same event. */
  eventKeys?: string[];
  /** It is an answer that the poller posted for an agent, and must not come back as a ping. */
  isAgentReply?: boolean;
  /**
   * The prefix of its pull request, for a review with no words and no verdict. GitHub wraps one
   * round every answer in a thread.
   */
  emptyReviewOf?: string;
}

/** `unsettled` is any step with no result, such as queued, running, skipped or cancelled. */
export type Result = "bad" | "good" | "unsettled";

/** Outside text as part of a subject: short and printable, and still unlike any other. */
export function subjectPart(text: string): string {
  const plain = text.slice(0, MAX_PART_LENGTH).toWellFormed().replace(/[\p{C}\p{Zl}\p{Zp}"]/gu, "");
  return plain === text ? text : `${plain}~${fingerprint(text)}`;
}

/** Steps with no result have a subject of their own, so that they never replace a failure. */
export function newsOfResult(update: Update, result: Result): News {
  const progress = { ...update, subject: `${update.subject} progress` };
  return result === "unsettled"
    ? { update: progress }
    : { update, settles: result === "good", closes: [progress] };
}

const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?) ?(?:Z|UTC|([+-]\d\d):?(\d\d))?$/;

/** The first of these that is a time. One with no zone is in UTC, and Go's zero time is none. */
export function timeOf(field: Field, ...paths: string[]): number | undefined {
  for (const path of paths) {
    const [, day, clock, hours = "+00", minutes = "00"] = TIME.exec(field.id(path) ?? "") ?? [];
    const time = Date.parse(`${day}T${clock}${hours}:${minutes}`);
    // One event with a wrong date must not make all that follow seem late.
    if (time > 0 && time < Date.now() + FAR_AHEAD_MS) return time;
  }
}
