// What a receiver's HTTP answer means for a ping: it was taken, it is refused, or it must wait.
import {
  askedWaitMs,
  type OutgoingRequest,
  sendRequest,
  textSoFar,
} from "../../support/http/outgoing.ts";
import { RetryLater } from "../../support/supervise.ts";
import { Refused } from "./destination.ts";

const ANSWER_MS = 15_000;
const MAX_ANSWER_BYTES = 2000;

/**
 * Only these can be about one ping. Any other speaks of the address, the login or the moment, and
 * to set pings aside for it would let an expired token or an archived channel empty the backlog.
 */
const ABOUT_THE_PING = new Set([400, 409, 413, 422]);
/** How nginx, Apache and Go word their 400 to http:// on a port that wants https://. */
const WRONG_SCHEME = /plain HTTP|HTTP request to an HTTPS/i;

/** An answer after which the pings wait. `afterMs` is what the receiver itself asked for. */
export class NotTaken extends RetryLater {
  constructor(message: string, readonly status: number, afterMs = 0) {
    super(message, afterMs);
  }
}

/** For a service whose answers we know. */
export interface Service {
  name: string;
  /** Matches the text of a 400 that every ping would get. */
  setupFault: RegExp;
}

/** Discord has the wait in the body too, more exactly. */
function retryAfterMs(response: Response, answer: string): number {
  const fromBody = Number(/"retry_after":\s*([\d.]+)/.exec(answer)?.[1]) * 1000;
  return Math.ceil(Math.max(askedWaitMs(response), fromBody || 0));
}

async function failureOf(response: Response, host: string, service?: Service): Promise<Error> {
  const { status } = response;
  const answer = await textSoFar(response, MAX_ANSWER_BYTES);
  const detail = status < 400 ? "a redirect is not followed; give the final address" : answer;
  const message = `${host} answered ${status}${detail && `: ${detail}`}`;
  const isSetupFault = WRONG_SCHEME.test(answer) || service?.setupFault.test(answer);
  if (ABOUT_THE_PING.has(status) && !isSetupFault) return new Refused(message);
  return new NotTaken(message, status, retryAfterMs(response, answer));
}

/** The response if it is a 2xx. An error names the host, and not the whole address. */
export async function request(
  address: string,
  outgoing: OutgoingRequest,
  service?: Service,
): Promise<Response> {
  const url = new URL(address);
  const response = await sendRequest(url, outgoing);
  if (!response.ok) throw await failureOf(response, url.host, service);
  if (!service || !response.headers.get("content-type")?.startsWith("text/html")) return response;
  // Slack's own "ok" is labelled as HTML, so the text decides.
  const text = await textSoFar(response, MAX_ANSWER_BYTES);
  if (!text.startsWith("<")) return new Response(text || null, response);
  const message = `${url.host} answered with a web page, and not as ${service.name} does`;
  throw new NotTaken(message, response.status);
}

/** Gives the start of the answer, once the receiver has answered with a 2xx. */
export async function post(
  url: string,
  body: string,
  { headers, service }: { headers?: Record<string, string>; service?: Service } = {},
): Promise<string> {
  const response = await request(url, {
    method: "POST",
    body,
    headers: { "content-type": "application/json", ...headers },
    timeoutMs: ANSWER_MS,
    maxBytes: MAX_ANSWER_BYTES,
  }, service);
  return await textSoFar(response, MAX_ANSWER_BYTES);
}
