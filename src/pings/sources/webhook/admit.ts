// Who may post to a route: the caller, the proof of the secret, and the rate limit.
import { type BodyLimits, decodeBody } from "../../../support/http/read_body.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import { isForwarded, isFromWebPage } from "../../../support/loopback.ts";
import { bearerProofProblem, SENDERS } from "../../senders/mod.ts";
import type { RawRequest } from "../../senders/sender.ts";
import type { Arrival, ResolvedRoute } from "./route.ts";

/** A route with no secret trusts the programs of this machine, and no one else. */
export function checkCaller(route: ResolvedRoute, headers: Headers, host: string): void {
  if (route.secrets.length > 0) return;
  if (isFromWebPage(headers, host)) {
    throw new Refusal(403, "a web page may not post to a route that has no secret");
  }
  if (!route.isPublic && isForwarded(headers, host)) {
    throw new Refusal(
      403,
      "the request came through a tunnel or proxy; give the route a secret, or public: true",
    );
  }
}

/** Why none of the route's secrets proves the request, or undefined if one does. */
function proofProblem(
  { sender }: ResolvedRoute,
  secrets: readonly string[],
  request: RawRequest,
): string | undefined {
  const now = Math.floor(Date.now() / 1000);
  let problem: string | undefined = "the route has no usable secret";
  for (const secret of secrets) {
    problem = sender
      ? SENDERS[sender].proofProblem(request, secret, now)
      : bearerProofProblem(request, secret);
    if (problem === undefined) break;
  }
  return problem;
}

export function checkProof(
  route: ResolvedRoute,
  secrets: readonly string[],
  request: Arrival,
): Arrival {
  const problem = route.secrets.length > 0 ? proofProblem(route, secrets, request) : undefined;
  if (problem === undefined) return request;
  throw new Refusal(401, problem, { told: "unauthorized" });
}

/** The request with its `Content-Encoding` undone, once it has proved itself. */
export async function checkEncoded(
  route: ResolvedRoute,
  secrets: readonly string[],
  sent: Arrival,
  limits: BodyLimits,
): Promise<Arrival> {
  const decode = async (): Promise<Arrival> => {
    const bytes = await decodeBody(sent.bytes, sent.header("content-encoding")!, limits);
    return { ...sent, bytes };
  };
  try {
    checkProof(route, secrets, sent);
  } catch (refusal) {
    // Some senders sign first, and compress afterwards.
    const plain = route.sender && await decode().catch(() => undefined);
    if (plain) return checkProof(route, secrets, plain);
    throw refusal;
  }
  return await decode();
}

interface Bucket {
  tokens: number;
  filledAt: number;
}

/** A token bucket for each route. They are kept by path, so a reload refills none. */
export class RateLimits {
  #buckets = new Map<string, Bucket>();

  /** Counts one request, or refuses it. */
  take({ path, rateLimit }: ResolvedRoute, now = performance.now()): void {
    if (!rateLimit) return;
    const { requests, perSeconds } = rateLimit;
    const msPerToken = perSeconds * 1000 / requests;
    const last = this.#buckets.get(path) ?? { tokens: requests, filledAt: now };
    const tokens = Math.min(requests, last.tokens + (now - last.filledAt) / msPerToken);
    if (tokens < 1) {
      const wait = Math.max(1, Math.ceil(Math.round((1 - tokens) * msPerToken) / 1000));
      throw new Refusal(429, `more than ${requests} requests in ${perSeconds} s`, {
        headers: { "retry-after": String(wait) },
      });
    }
    this.#buckets.set(path, { tokens: tokens - 1, filledAt: now });
  }
}
