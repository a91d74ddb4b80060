import type { ResolvedRoute } from "../../config/resolved.ts";
import { messageOf } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { RuleFailure } from "../apply_rule.ts";
import type { Outcome } from "../source.ts";
import { type Arrival, type Target, toArrival } from "./arrival.ts";
import type { BodyPool } from "./body_pool.ts";
import { deliver, type DeliveryTools } from "./deliver.ts";
import type { FailedRequests } from "./failed_requests.ts";
import { checkCaller, proofProblem } from "./guards.ts";
import { deliveryIdOf, type Parsed, parseRequest } from "./interpret.ts";
import type { RateLimits } from "./rate_limit.ts";
import { type BodyLimits, decodeBody, readBody } from "./read_body.ts";
import { Refusal } from "./refusal.ts";

export interface ReceiverTools extends DeliveryTools {
  /** By route path. */
  secrets: Map<string, string[]>;
  failed: FailedRequests;
  pool: BodyPool;
  rateLimits: RateLimits;
}

async function decoded(sent: Arrival, encoding: string, limits: BodyLimits): Promise<Arrival> {
  return { ...sent, bytes: await decodeBody(sent.bytes, encoding, limits) };
}

/** The request with its encoding undone, once it has proved itself. */
async function authenticate(
  route: ResolvedRoute,
  sent: Arrival,
  secrets: readonly string[],
  limits: BodyLimits,
): Promise<Arrival> {
  const encoding = sent.header("content-encoding");
  const problem = route.secrets.length > 0 ? proofProblem(route, secrets, sent) : undefined;
  if (problem === undefined) {
    return encoding === null ? sent : await decoded(sent, encoding, limits);
  }
  if (encoding !== null && route.sender) {
    // Some sign first, and compress afterwards.
    const plain = await decoded(sent, encoding, limits).catch(() => undefined);
    if (plain && proofProblem(route, secrets, plain) === undefined) return plain;
  }
  throw new Refusal(401, problem, { told: "unauthorized" });
}

/** Many senders never retry, so the request is kept for `replay`. */
async function keepFailed(
  route: ResolvedRoute,
  arrival: Arrival,
  parsed: Parsed,
  error: unknown,
  failed: FailedRequests,
): Promise<Refusal> {
  const reason = messageOf(error);
  // A script that is told of a failed write sends again, and a kept copy would then double it.
  if (!(error instanceof RuleFailure) && !route.sender) {
    return new Refusal(500, reason, { told: "the ping could not be written; try again" });
  }
  const identity = deliveryIdOf(route, parsed) ??
    (route.sender ? arrival.bytes : crypto.randomUUID());
  let note = "";
  try {
    const id = await failed.keep({ route: route.path, arrival, reason, identity });
    note = ` (kept as ${id}; once it is fixed, run: agent-watcher replay)`;
  } catch (error) {
    log.error("cannot keep a failed request", { route: route.path, error: messageOf(error) });
  }
  return new Refusal(500, reason + note, {
    told: "the route failed; the collector's log says why",
  });
}

/** Takes one POST to a route from its first byte to the inbox, or throws a `Refusal`. */
export async function receive(
  route: ResolvedRoute,
  request: Request,
  { host, query }: Target,
  tools: ReceiverTools,
): Promise<Outcome | { skipped: string }> {
  const { headers } = request;
  const { pool } = tools;
  checkCaller(route, headers, host);
  const limits = { maxBytes: route.maxBodyBytes, pool, hold: pool.open() };
  try {
    const sent = toArrival(await readBody(request, limits), headers, query);
    const arrival = await authenticate(route, sent, tools.secrets.get(route.path) ?? [], limits);
    // After the proof, so that strangers cannot use up the sender's allowance.
    tools.rateLimits.take(route);
    const parsed = parseRequest(route, arrival);
    try {
      return await deliver(route, arrival, parsed, tools);
    } catch (error) {
      throw await keepFailed(route, arrival, parsed, error, tools.failed);
    }
  } finally {
    pool.close(limits.hold);
  }
}
