import {
  askedWaitMs,
  type OutgoingRequest,
  sendRequest,
  textSoFar,
} from "../../support/http/outgoing.ts";
import { Refused, RetryLater } from "./destination.ts";

const ANSWER_MS = 15_000;
const MAX_ANSWER_BYTES = 1024 * 1024;

/**
 * These speak of the address, the login or the moment, and not of one ping. To set pings aside for
 * them would let an expired token empty the whole backlog.
 */
const NOT_THE_PINGS_FAULT = new Set([401, 402, 403, 404, 405, 407, 408, 421, 423, 425, 429]);

/** Discord has the wait in the body too, more exactly. */
function retryAfterMs(response: Response, answer: string): number {
  const fromBody = Number(/"retry_after":\s*([\d.]+)/.exec(answer)?.[1]) * 1000;
  return Math.ceil(Math.max(askedWaitMs(response), fromBody || 0));
}

async function failureOf(response: Response, host: string): Promise<Error> {
  const { status } = response;
  const answer = (await textSoFar(response)).slice(0, 2000);
  const detail = status < 400 ? "a redirect is not followed; give the final address" : answer;
  const message = `${host} answered ${status}${detail && `: ${detail}`}`;
  if (status >= 400 && status < 500 && !NOT_THE_PINGS_FAULT.has(status)) {
    return new Refused(message, status);
  }
  return new RetryLater(message, retryAfterMs(response, answer));
}

/** The response if it is a 2xx. An error names the host, and not the whole address. */
export async function request(
  address: string,
  init: Partial<OutgoingRequest>,
): Promise<Response> {
  const url = new URL(address);
  const response = await sendRequest(url, { maxBytes: MAX_ANSWER_BYTES, ...init });
  if (response.ok) return response;
  throw await failureOf(response, url.host);
}

/** Resolves once the receiver has answered with a 2xx. */
export async function post(
  url: string,
  body: string,
  headers: Record<string, string> = {},
): Promise<void> {
  const response = await request(url, {
    method: "POST",
    body,
    headers: { "content-type": "application/json", ...headers },
    timeoutMs: ANSWER_MS,
    maxBytes: 2000,
  });
  await textSoFar(response);
}
