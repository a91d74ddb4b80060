import type { Attributes, Span } from "../../activity/traces/span.ts";
import { timestamp } from "../../pings/inbox/ping.ts";
import { log } from "../../support/log.ts";
import type { Part } from "../../support/supervise.ts";
import type { ExportCursor, SpanName } from "./export_cursor.ts";
import type { Receiver } from "./receiver.ts";

const MAX_SPANS = 500;
const MAX_TEXT_LENGTH = 500_000;

type Waiting = SpanName & { span: Span };

/**
 * Gathers one round's spans into requests, and records what the receiver took. A failure to send is
 * the whole round's, and not that of the inbox or session being read, so only `finish` throws it.
 */
export class Outbox {
  /** How many spans the receiver has taken. */
  taken = 0;
  /** Why it last rejected some. */
  rejectedWhy?: string;
  #waiting: Waiting[] = [];
  #textLength = 0;
  #afterwards: (() => void)[] = [];
  #failure?: { error: unknown };

  constructor(
    private readonly part: Part,
    private readonly receiver: Receiver,
    private readonly cursor: ExportCursor,
    private readonly resource: Attributes,
  ) {}

  /** False once there is no point in adding more. */
  get isOpen(): boolean {
    return !this.#failure && !this.part.signal.aborted;
  }

  async add(name: SpanName, span: Span): Promise<void> {
    this.#waiting.push({ ...name, span });
    for (const value of Object.values(span.attributes)) this.#textLength += String(value).length;
    if (this.#waiting.length >= MAX_SPANS || this.#textLength >= MAX_TEXT_LENGTH) {
      await this.flush();
    }
  }

  /** Moves the cursor, once all that was added so far has gone. */
  afterwards(move: () => void): void {
    this.#afterwards.push(move);
  }

  /** True where all that was added has gone. */
  async flush(): Promise<boolean> {
    const [batch, moves] = [this.#waiting.splice(0), this.#afterwards.splice(0)];
    this.#textLength = 0;
    if (this.#failure) return false;
    try {
      if (batch.length > 0) await this.#send(batch);
      if (moves.length > 0) this.cursor.together(() => moves.forEach((move) => move()));
    } catch (error) {
      this.#failure = { error };
    }
    return !this.#failure;
  }

  async finish(): Promise<void> {
    if (!await this.flush()) throw this.#failure!.error;
  }

  /** OTLP forbids sending again what the receiver has rejected. */
  async #send(batch: Waiting[]): Promise<void> {
    const { cursor, part } = this;
    const rejection = await this.receiver.send(batch.map(({ span }) => span), this.resource);
    if (rejection?.isTooLarge && batch.length > 1) {
      await this.#send(batch.slice(0, batch.length >> 1));
      return await this.#send(batch.slice(batch.length >> 1));
    }
    const count = Math.min(rejection?.count ?? 0, batch.length);
    const reason = rejection?.reason;
    cursor.together(() => {
      cursor.markSent(batch);
      cursor.add("sent", batch.length - count);
      cursor.add("rejected", count);
      cursor.set(reason ? { rejected_why: reason, rejected_at: timestamp() } : {});
    });
    this.taken += batch.length - count;
    this.rejectedWhy = reason ?? this.rejectedWhy;
    if (reason) log.warn("spans were rejected", { part: part.name, count, reason });
    part.progress();
  }
}
