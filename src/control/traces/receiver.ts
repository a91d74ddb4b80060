// One request to an OTLP/HTTP receiver, and what its answer means for the spans.
import { JSON_TYPE, PROTOBUF_TYPE } from "../../activity/intake/otlp/signals.ts";
import { numberOf } from "../../activity/intake/otlp/wire/values.ts";
import { type Attributes, type Span, traceRequest } from "../../activity/traces/span.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { askedWaitMs, sendRequest, whyUnreachable } from "../../support/http/outgoing.ts";
import { type Fields, fieldsOf, isFields, stringOf } from "../../support/json_values.ts";
import { load } from "../../support/own_files.ts";
import { RetryLater } from "../../support/supervise.ts";
import { safeLine } from "../../support/terminal.ts";
import type { ReadyExport } from "./trace_export.ts";

const ANSWER_MS = 30_000;
const MAX_ANSWER_BYTES = 1024 * 1024;
const MAX_ANSWER_FIELDS = 1000;
const MAX_REASON_LENGTH = 300;
const TOO_LARGE = 413;
const UNSUPPORTED_TYPE = 415;
/** The spans themselves are at fault, and would be refused again. */
const BAD_SPANS = [400, TOO_LARGE, 422];
/** The only ones that OTLP lets a client retry. */
const TEMPORARY = [429, 502, 503, 504];
/** After any other OTLP drops the spans. We keep them, since a token may be renewed, but go slowly. */
const SLOW_RETRY_MS = 15_000;
const HINT = "Its spans wait. Check its url and headers.";

/** What the receiver has turned down for good. */
interface Rejection {
  count: number;
  reason: string;
  /** A smaller request may be taken. */
  isTooLarge?: boolean;
}

type Protobuf = typeof import("../../activity/intake/otlp/wire/protobuf.ts");

/** Loaded late: its library takes memory, and most receivers speak JSON. */
function loadProtobuf(): Promise<Protobuf> {
  return load("../../activity/intake/otlp/wire/protobuf.ts", import.meta.url);
}

interface Answer {
  status: number;
  /** Set where the body is protobuf. */
  protobuf?: Protobuf;
  askedMs: number;
  /** Only its start, where it is longer than `MAX_ANSWER_BYTES`. */
  body: Uint8Array;
}

async function readAnswer(response: Response): Promise<Answer> {
  const { status, headers } = response;
  const chunks: BlobPart[] = [];
  let length = 0;
  for await (const chunk of response.body ?? []) {
    chunks.push(chunk);
    if ((length += chunk.length) > MAX_ANSWER_BYTES) break;
  }
  const isProtobuf = /protobuf/i.test(headers.get("content-type") ?? "");
  const protobuf = isProtobuf ? await loadProtobuf() : undefined;
  const body = await new Blob(chunks).bytes();
  return { status, protobuf, askedMs: askedWaitMs(response), body };
}

/** Undefined where the body is no such message. In protobuf, an empty one has no bytes. */
function messageIn(answer: Answer, type: "Response" | "Status"): Fields | undefined {
  const { body } = answer;
  if (body.length > MAX_ANSWER_BYTES) return undefined;
  try {
    const message = answer.protobuf
      ? answer.protobuf.decode(type, body, MAX_ANSWER_FIELDS)
      : JSON.parse(new TextDecoder().decode(body).trim() || "{}");
    return isFields(message) ? message : undefined;
  } catch {
    return undefined;
  }
}

export class Receiver {
  readonly #url: URL;
  #usesProtobuf: boolean;

  /** `onRetryAfter` is told until when the receiver asks to be left alone. */
  constructor(
    private readonly target: ReadyExport,
    private readonly onRetryAfter: (untilMs: number) => void,
  ) {
    this.#url = new URL(target.url);
    this.#usesProtobuf = target.protocol === "http/protobuf";
  }

  /** Undefined where all were taken. It throws where the spans should be sent again later. */
  async send(spans: readonly Span[], resource: Attributes): Promise<Rejection | undefined> {
    let answer = await this.#post(spans, resource, this.#usesProtobuf);
    if (answer.status === UNSUPPORTED_TYPE && !this.target.protocol) {
      answer = await this.#post(spans, resource, !this.#usesProtobuf);
      if (answer.status !== UNSUPPORTED_TYPE) this.#usesProtobuf = !this.#usesProtobuf;
    }
    const { status, askedMs } = answer;
    if (status < 300) return this.#rejectionIn(answer);
    const detail = status < 400
      ? "a redirect is not followed; give the final address"
      : this.#safe(stringOf(messageIn(answer, "Status")?.message) ?? this.#textOf(answer));
    const reason = `${this.#url.host} answered ${status}${detail && `: ${detail}`}`;
    if (BAD_SPANS.includes(status)) {
      return { count: spans.length, reason, isTooLarge: status === TOO_LARGE };
    }
    if (askedMs > 0) this.onRetryAfter(Date.now() + askedMs);
    const leastMs = TEMPORARY.includes(status) ? 0 : SLOW_RETRY_MS;
    throw new RetryLater(reason, Math.max(askedMs, leastMs), HINT);
  }

  #rejectionIn(answer: Answer): Rejection | undefined {
    const message = messageIn(answer, "Response");
    if (!message || message.error || message.ok === false) {
      const what = answer.body.length > MAX_ANSWER_BYTES
        ? `more than ${MAX_ANSWER_BYTES / 1024 / 1024} MiB`
        : this.#safe(this.#textOf(answer), 80) || "protobuf that cannot be read";
      const reason = `${this.#url.host} answered ${answer.status}, but not in OTLP: ${what}`;
      throw new RetryLater(reason, SLOW_RETRY_MS, HINT);
    }
    const { rejected, rejectedSpans, errorMessage } = fieldsOf(message.partialSuccess);
    const count = numberOf(answer.protobuf ? rejected : rejectedSpans);
    const reason = this.#safe(stringOf(errorMessage) || "no reason given");
    return count > 0 ? { count, reason } : undefined;
  }

  async #post(spans: readonly Span[], resource: Attributes, asProtobuf: boolean): Promise<Answer> {
    const body = asProtobuf
      ? (await loadProtobuf()).encode(
        "Spans",
        traceRequest(spans, resource, Uint8Array.fromHex),
      ) as BodyInit
      : JSON.stringify(traceRequest(spans, resource));
    const response = await sendRequest(this.#url, {
      method: "POST",
      body,
      headers: { ...this.target.headers, "content-type": asProtobuf ? PROTOBUF_TYPE : JSON_TYPE },
      timeoutMs: ANSWER_MS,
      // The byte beyond the limit shows that the answer is too long.
      maxBytes: MAX_ANSWER_BYTES + 1,
    }).catch((error) => Promise.reject(new UserError(messageOf(error), HINT)));
    return await readAnswer(response).catch((error) => {
      throw new UserError(`${this.#url.host} broke off its answer: ${whyUnreachable(error)}`, HINT);
    });
  }

  #textOf(answer: Answer): string {
    return answer.protobuf ? "" : new TextDecoder().decode(answer.body).trim();
  }

  /** One short line, without our headers' values, which a receiver may quote. */
  #safe(text: string, maxLength = MAX_REASON_LENGTH): string {
    const secrets = Object.values(this.target.headers)
      .flatMap((value) => [value, ...value.split(" ")]).filter(({ length }) => length >= 8);
    return safeLine(secrets.reduce((rest, it) => rest.replaceAll(it, "[hidden]"), text), maxLength);
  }
}
