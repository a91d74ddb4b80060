import { messageOf } from "../../../support/errors.ts";
import { log } from "../../../support/log.ts";
import { SENDERS } from "../../senders/mod.ts";
import { RuleFailure } from "../apply_rule.ts";
import type { Outcome } from "../source.ts";
import { type Arrival, type Target, toArrival } from "./arrival.ts";
import {
  type BodyLimits,
  type BodyPool,
  decodeBody,
  readBody,
} from "../../../support/http/read_body.ts";
import { type Attempt, deliver, type DeliveryTools } from "./deliver.ts";
import type { FailedRequests } from "./failed_requests.ts";
import { checkCaller, proofProblem } from "./guards.ts";
import { deliveryIdOf, parseRequest } from "./interpret.ts";
import type { RateLimits } from "./rate_limit.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import type { ResolvedRoute } from "./route.ts";

export interface ReceiverTools extends DeliveryTools {
  /** By route path. */
  secrets: Map<string, string[]>;
  failed: FailedRequests;
  pool: BodyPool;
  rateLimits: RateLimits;
}

export interface Received {
  outcome: Outcome | { skipped: string };
  /** Whether the sender takes nothing but an empty 200 for a success. */
  wantsEmptyOk: boolean;
}

function checkProof(route: ResolvedRoute, secrets: readonly string[], request: Arrival): Arrival {
  const problem = route.secrets.length > 0 ? proofProblem(route, secrets, request) : undefined;
  if (problem === undefined) return request;
  throw new Refusal(401, problem, { told: "unauthorized" });
}

/** The request with its `Content-Encoding` undone, once it has proved itself. */
async function checkEncoded(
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

/** Many senders never retry, so the request is kept for `replay`. */
async function keepFailed(
  route: ResolvedRoute,
  arrival: Arrival,
  error: unknown,
  failed: FailedRequests,
  { onceKey }: Attempt,
): Promise<Refusal> {
  const reason = messageOf(error);
  // A script that is told of a failed write sends again, and a kept copy would then double it.
  if (!(error instanceof RuleFailure) && !route.sender) {
    return new Refusal(500, reason, { told: "the ping could not be written; try again" });
  }
  const identity = deliveryIdOf(route, parseRequest(route, arrival)) ??
    (route.sender ? arrival.bytes : crypto.randomUUID());
  let note = "";
  try {
    const id = await failed.keep({ route: route.path, arrival, reason, identity, onceKey });
    note = ` (kept as ${id}; once it is fixed, run: agent-watcher replay)`;
  } catch (error) {
    log.error("cannot keep a failed request", { route: route.path, error: messageOf(error) });
  }
  return new Refusal(500, reason + note, {
    told: "the route failed; the collector's log says why",
  });
}

/** Delivers a request that has proved itself, and settles what is kept of its earlier tries. */
async function deliverOrKeep(
  route: ResolvedRoute,
  arrival: Arrival,
  tools: ReceiverTools,
): Promise<Received["outcome"]> {
  const kept = route.sender && tools.failed.find(route.path, arrival.bytes);
  const attempt = { onceKey: kept?.onceKey };
  try {
    const outcome = await deliver(route, arrival, tools, attempt);
    if (kept) tools.failed.remove(kept.id);
    return outcome;
  } catch (error) {
    throw error instanceof Refusal
      ? error
      : await keepFailed(route, arrival, error, tools.failed, attempt);
  }
}

/** Takes one POST to a route from its first byte to the inbox, or throws a `Refusal`. */
export async function receive(
  route: ResolvedRoute,
  request: Request,
  { host, query }: Target,
  tools: ReceiverTools,
): Promise<Received> {
  const { headers } = request;
  const { pool } = tools;
  checkCaller(route, headers, host);
  const limits = { maxBytes: route.maxBodyBytes, pool, hold: pool.open() };
  try {
    const sent = toArrival(await readBody(request, limits), headers, query);
    const secrets = tools.secrets.get(route.path) ?? [];
    const arrival = headers.has("content-encoding")
      ? await checkEncoded(route, secrets, sent, limits)
      : checkProof(route, secrets, sent);
    // After the proof, so that strangers cannot use up the sender's allowance.
    tools.rateLimits.take(route);
    const wantsEmptyOk = !!route.sender && !!SENDERS[route.sender].wantsEmptyOk?.(arrival);
    return { outcome: await deliverOrKeep(route, arrival, tools), wantsEmptyOk };
  } finally {
    pool.close(limits.hold);
  }
}
