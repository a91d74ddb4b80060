// What a sender has to supply, and the usual ways in which a body is wrapped.
import { decodeText } from "../../support/decode_text.ts";
import type { About } from "../inbox/about.ts";
import type { News } from "./shared/news.ts";

/** A request as it arrived. */
export interface RawRequest {
  bytes: Uint8Array;
  /** By lower-case name. */
  header(name: string): string | null;
}

/** A request once its body is parsed. */
export interface ParsedRequest {
  body: unknown;
  header(name: string): string | null;
}

/** What a body holds once its wrapping is off: JSON still to be parsed, a form's fields, or text. */
export type Unwrapped =
  | { json: string }
  | { fields: Record<string, string> }
  | { text: string };

/** Only what is particular to one sender. No method throws, whatever the request holds. */
export interface Sender {
  /**
   * Checks the raw bytes, in constant time: parsing and writing them again would break a
   * signature. Returns why the proof fails, in words that are safe to log, or undefined.
   */
  proofProblem(request: RawRequest, secret: string, nowSeconds: number): string | undefined;
  /** Why this secret can never verify a request, for schemes that want a certain form. */
  secretProblem?(secret: string): string | undefined;
  /** For a sender with encodings beyond JSON and a form's `payload=` field. */
  unwrap?(request: RawRequest): Unwrapped;
  /** Such as `workflow_run.completed`. A route's `events` match whole leading parts of it. */
  eventName(request: ParsedRequest): string;
  /** Stays the same when the sender retries, if the sender has such an id. */
  deliveryId(request: ParsedRequest): string | undefined;
  /** The text of the 200 for a request that only tests the route, and wakes nobody. */
  handshake?(request: ParsedRequest, event: string): string | undefined;
  /** Whether any answer but an empty 200 would be shown to a person, as an error or a message. */
  wantsEmptyOk?(request: RawRequest): boolean;
  /** The repository, branch and commit that the event names, still unchecked. */
  about?(request: ParsedRequest, event: string): About;
  /**
   * The event's subject, and the earlier pings that it closes. `route` is the route's path, which
   * tells two installations apart where their events cannot.
   */
  news?(request: ParsedRequest, event: string, route: string): News;
  /** A line or two that an agent can act on. */
  summarize(request: ParsedRequest, event: string): string;
}

/** JSON can hold `a=b` inside a string, but never opens with it. */
export function isForm(text: string): boolean {
  return /^[\w.%-]+=/.test(text);
}

/** The JSON in a form's `payload=` field, if `text` is such a form. */
function formPayload(text: string): string | undefined {
  if (!isForm(text)) return undefined;
  return new URLSearchParams(text).get("payload") ?? undefined;
}

/** JSON, bare or in a form. The content type is ignored, since `curl -d` mislabels it. */
export function unwrapJson({ bytes }: RawRequest): { json: string } {
  const text = decodeText(bytes);
  const json = formPayload(text) ?? text;
  return { json: /\S/.test(json) ? json : "{}" };
}

/** Of a field that is given twice, the last value counts. */
export function unwrapForm({ bytes }: RawRequest): Unwrapped {
  return { fields: Object.fromEntries(new URLSearchParams(decodeText(bytes).trimEnd())) };
}

export function unwrapText({ bytes }: RawRequest): Unwrapped {
  return { text: decodeText(bytes) };
}
