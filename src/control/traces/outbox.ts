import { traceRequest } from "../../activity/traces/otlp_request.ts";
import type { Attributes, Span } from "../../activity/traces/span.ts";
import { timestamp } from "../../pings/inbox/ping.ts";
import { reasonOf, Refused } from "../../pings/sinks/destination.ts";
import { request } from "../../pings/sinks/http.ts";
import { log } from "../../support/log.ts";
import type { ExportCursor, SpanName } from "./export_cursor.ts";
import type { ReadyExport } from "./trace_export.ts";

const MAX_SPANS = 500;
const MAX_TEXT_LENGTH = 500_000;
const ANSWER_MS = 30_000;
const TOO_LARGE = 413;
const UNSUPPORTED_ENCODING = 415;

type Waiting = SpanName & { span: Span };

interface Rejection {
  count: number;
  reason: string;
}

async function rejectionIn(response: Response): Promise<Rejection | undefined> {
  const answer = await response.json().catch(() => undefined);
  const { rejectedSpans, errorMessage } = answer?.partialSuccess ?? {};
  const count = Number(rejectedSpans);
  return count > 0 ? { count, reason: String(errorMessage || "no reason given") } : undefined;
}

/** Takes the headers' values out of what the receiver wrote. */
export function safeReason(error: unknown, { headers }: ReadyExport): string {
  const hidden = Object.values(headers).flatMap((value) => [value, ...value.split(" ")])
    .filter(({ length }) => length >= 8);
  const text = error instanceof Error ? error.message : String(error);
  return reasonOf(hidden.reduce((rest, secret) => rest.replaceAll(secret, "[hidden]"), text));
}

/** Gathers spans into requests. It throws where they should be sent again later. */
export class Outbox {
  #waiting: Waiting[] = [];
  #textLength = 0;
  #afterwards: (() => void)[] = [];

  constructor(
    private readonly target: ReadyExport,
    private readonly cursor: ExportCursor,
    private readonly resource: Attributes,
  ) {}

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

  async flush(): Promise<void> {
    this.#textLength = 0;
    await this.#send(this.#waiting.splice(0));
    const moves = this.#afterwards.splice(0);
    if (moves.length > 0) this.cursor.together(() => moves.forEach((move) => move()));
  }

  async #send(batch: Waiting[]): Promise<void> {
    if (batch.length === 0) return;
    try {
      this.#record(batch, await rejectionIn(await this.#post(batch)));
    } catch (error) {
      if (!(error instanceof Refused) || error.status === UNSUPPORTED_ENCODING) throw error;
      if (error.status !== TOO_LARGE || batch.length === 1) {
        return this.#record(batch, { count: batch.length, reason: error.message });
      }
      await this.#send(batch.slice(0, batch.length >> 1));
      await this.#send(batch.slice(batch.length >> 1));
    }
  }

  #post(batch: Waiting[]): Promise<Response> {
    return request(this.target.url, {
      method: "POST",
      body: JSON.stringify(traceRequest(batch.map(({ span }) => span), this.resource)),
      headers: { ...this.target.headers, "content-type": "application/json" },
      signal: AbortSignal.timeout(ANSWER_MS),
    });
  }

  /** OTLP forbids sending again what the receiver has rejected. */
  #record(batch: Waiting[], rejection: Rejection | undefined): void {
    const { cursor, target } = this;
    const rejected = Math.min(rejection?.count ?? 0, batch.length);
    const reason = rejection && safeReason(rejection.reason, target);
    cursor.together(() => {
      cursor.markSent(batch);
      cursor.add("sent", batch.length - rejected);
      cursor.add("rejected", rejected);
      cursor.set(reason ? { rejected_why: reason, rejected_at: timestamp() } : {});
      cursor.set({ sent_at: timestamp(), error: "" });
    });
    if (reason) log.warn("spans were rejected", { export: target.name, count: rejected, reason });
  }
}
