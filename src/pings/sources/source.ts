// What every source is given: a check for the pings that it makes, and `emit`, which writes them.
import { load } from "../../support/own_files.ts";
import { join } from "../../support/paths.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { InboxWriter, toExpires } from "../inbox/inbox_writer.ts";
import { OnceWriter } from "../inbox/once_writer.ts";
import {
  COLLECTOR,
  createPing,
  type Ping,
  type PingRequest,
  requestProblem,
  subjectProblem,
} from "../inbox/ping.ts";
import { KnownSubjects } from "../senders/known_subjects.ts";
import { type EventKind, EventTimes, SubjectOrder } from "./event_order.ts";

export type Outcome = "delivered" | "repeat";

/**
 * Resolves once the pings are on disk, so the source may then acknowledge its event.
 * Calls with the same `onceKey` give each recipient one ping, also across a restart.
 *
 * `eventTime` is when it happened by the sender's clock, in milliseconds since 1970. A ping whose
 * subject has had a later event, or a withdrawal of the same time, is written already closed.
 */
export type Emit = (
  pingRequests: PingRequest[],
  onceKey?: string,
  eventTime?: number,
) => Promise<Outcome>;

export interface WithdrawalRequest {
  recipients: readonly string[];
  subject: string;
}

/**
 * Closes a subject's open pings, and resolves once that is on disk. It is a `repeat`, and does
 * nothing, where it has had this `onceKey` before, or the subject has had a later `eventTime`.
 * Calls of `emit` and `withdraw` for one subject take effect in the order that they were made.
 */
export type Withdraw = (
  request: WithdrawalRequest,
  onceKey?: string,
  eventTime?: number,
) => Promise<Outcome>;

/** What a source has done since the collector started. */
export interface SourceCounts {
  emitted: number;
  errors: number;
}

/** All that a source is given: it owns no inbox. */
export interface SourceTools {
  emit: Emit;
  withdraw: Withdraw;
  /** By which the pull-request poller and the webhooks know what the other has told. */
  subjects: Pick<KnownSubjects, "cameByWebhook" | "notePolled" | "noteReply">;
  counts: SourceCounts;
  /** Aborts when the collector stops, or loads a new config. */
  signal: AbortSignal;
}

const MAX_RECIPIENTS = 100;

/** A ping's parts as outside data or a user's code gave them. */
export interface UncheckedPing {
  recipient: unknown;
  type: unknown;
  payload: unknown;
  priority?: unknown;
  sentinel?: unknown;
  about?: unknown;
  subject?: unknown;
  expires?: unknown;
}

/** Its message opens with the key that is wrong. */
export class InvalidPing extends Error {}

/** One ping for each recipient. */
export function checkPings(ping: UncheckedPing, source: string, now?: number): PingRequest[] {
  const { recipient, type, payload } = ping;
  const recipients = Array.isArray(recipient) ? [...new Set(recipient)] : [recipient];
  if (recipients.length > MAX_RECIPIENTS) {
    throw new InvalidPing(`recipient lists more than ${MAX_RECIPIENTS} names`);
  }
  const priority = ping.priority ?? "normal";
  const sentinel = ping.sentinel ?? undefined;
  const about = ping.about ?? undefined;
  const subject = ping.subject ?? undefined;
  const expires = toExpires(ping.expires ?? undefined, now);
  return recipients.map((to) => {
    const pingRequest = {
      from: COLLECTOR,
      to,
      type,
      priority,
      payload,
      sentinel,
      source,
      about,
      subject,
      expires,
    };
    const problem = requestProblem(pingRequest);
    if (problem) throw new InvalidPing(problem);
    return pingRequest as PingRequest;
  });
}

export function checkWithdrawal(recipient: unknown, subject: unknown): WithdrawalRequest {
  const problem = subject === "" ? "subject is empty" : subjectProblem(subject);
  if (problem) throw new InvalidPing(problem);
  const recipients = checkPings({ recipient, type: "INFO", payload: "" }, "").map(({ to }) => to);
  return { recipients, subject: subject as string };
}

/** A user's `dedupe_key` as text. Undefined means that the event is never a repeat. */
export function toDedupeKey(value: unknown): string | undefined {
  if (value === undefined || value === null || value === "") return undefined;
  if (typeof value === "string" || typeof value === "bigint" || Number.isFinite(value)) {
    return String(value);
  }
  // Every object would give one key, and all events but the first would be dropped.
  throw new InvalidPing(`dedupe_key must be text or a number, not ${typeof value}`);
}

/** Drop files have a memory of their own, so that a large batch pushes out no delivery id. */
export type DedupeStore = "deliveries" | "drops";

/** One inbox that fails must not keep the ping from the others, nor be answered before them. */
async function outcomeOfAll(writes: Promise<Outcome>[]): Promise<Outcome> {
  await Promise.allSettled(writes);
  return (await Promise.all(writes)).includes("delivered") ? "delivered" : "repeat";
}

const LATE_AFTER = { ping: "replaced", withdrawal: "withdrawn" } as const;

/** Where sources' pings go: the inboxes of one folder, and the memory of what was delivered. */
export class PingWriter implements AsyncDisposable {
  /** For the routes that have a sender. */
  readonly subjects: KnownSubjects;
  #writer: InboxWriter;
  #onceWriters = new Map<DedupeStore, OnceWriter>();
  #times: EventTimes;
  #order = new SubjectOrder();
  #closing = new AbortController();

  constructor(readonly folders: Folders) {
    this.#writer = new InboxWriter(folders.inboxDir);
    this.subjects = new KnownSubjects(folders);
    this.#times = new EventTimes(folders);
  }

  /** `onPing` is told of each ping that is on disk. */
  emitter(store: DedupeStore, onPing: (ping: Ping) => void): Emit {
    const once = this.#onceWriter(store);
    const write = async (pingRequest: PingRequest, onceKey?: string): Promise<Outcome> => {
      const ping = onceKey === undefined
        ? createPing(pingRequest)
        : await once.append(pingRequest, onceKey);
      if (!ping) return "repeat";
      if (onceKey === undefined) await this.#writer.append(ping);
      onPing(ping);
      return "delivered";
    };
    const emitOne = (
      pingRequest: PingRequest,
      onceKey?: string,
      time?: number,
    ): Promise<Outcome> => {
      const { to, subject } = pingRequest;
      if (!subject) return write(pingRequest, onceKey);
      const newer = this.#noteEvent(to, subject, time, "ping");
      if (newer) return write({ ...pingRequest, late: LATE_AFTER[newer] }, onceKey);
      return this.#order.ping(to, subject, () => write(pingRequest, onceKey));
    };
    return (pingRequests, onceKey, time) =>
      pingRequests.length === 1
        ? emitOne(pingRequests[0], onceKey, time)
        : outcomeOfAll(pingRequests.map((pingRequest) => emitOne(pingRequest, onceKey, time)));
  }

  /** `onWithdrawal` is told of each withdrawal that is on disk, and how many pings it closed. */
  withdrawer(
    store: DedupeStore,
    onWithdrawal: (inbox: string, subject: string, closed: number) => void = () => {},
  ): Withdraw {
    const once = this.#onceWriter(store);
    const withdrawOne = async (
      inbox: string,
      subject: string,
      onceKey?: string,
      time?: number,
    ): Promise<Outcome> => {
      if (this.#noteEvent(inbox, subject, time, "withdrawal")) return "repeat";
      const work = async (): Promise<boolean> => {
        onWithdrawal(inbox, subject, await this.#withdraw(inbox, subject));
        return true;
      };
      const isDone = await this.#order.withdrawal(
        inbox,
        subject,
        () => onceKey === undefined ? work() : once.run(`${inbox}\n${subject}\n${onceKey}`, work),
      );
      return isDone ? "delivered" : "repeat";
    };
    return ({ recipients, subject }, onceKey, time) =>
      outcomeOfAll(recipients.map((inbox) => withdrawOne(inbox, subject, onceKey, time)));
  }

  async #withdraw(inbox: string, subject: string): Promise<number> {
    // A collector that withdraws nothing never reads an inbox.
    const { Mailbox } = await load<typeof import("../inbox/mailbox.ts")>(
      "../inbox/mailbox.ts",
      import.meta.url,
    );
    using mailbox = new Mailbox(this.folders, inbox);
    await mailbox.catchUp(this.#closing.signal);
    this.#closing.signal.throwIfAborted();
    return await mailbox.withdraw(subject);
  }

  #noteEvent(
    inbox: string,
    subject: string,
    time: number | undefined,
    kind: EventKind,
  ): EventKind | undefined {
    return Number.isFinite(time) ? this.#times.note(inbox, subject, time!, kind) : undefined;
  }

  #onceWriter(store: DedupeStore): OnceWriter {
    const writer = this.#onceWriters.get(store) ??
      new OnceWriter(this.#writer, join(this.folders.stateDir, store));
    this.#onceWriters.set(store, writer);
    return writer;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#closing.abort();
    this.#times[Symbol.dispose]();
    this.subjects[Symbol.dispose]();
    await Promise.all(this.#onceWriters.values().map((writer) => writer.close()));
  }
}
