import { messageOf } from "../../../support/errors.ts";
import { log } from "../../../support/log.ts";
import type { Counters } from "../counters.ts";
import { splitUrl, type Target } from "./arrival.ts";
import { healthOf } from "./health.ts";
import { metricsOf } from "./metrics.ts";
import { isForwarded } from "../../../support/loopback.ts";
import { receive, type ReceiverTools } from "./receiver.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import type { ResolvedRoute } from "./route.ts";

export interface WebhookTools extends ReceiverTools {
  routes: Map<string, ResolvedRoute>;
  counters: Counters;
}

const ACCEPTED: ResponseInit = { status: 202 };
const COUNTED_AS = { delivered: "emitted", repeat: "repeats" } as const;

/** Answers may quote the request, so no browser may take one for a page. */
function plainText(status: number, text: string, headers?: Record<string, string>): Response {
  return new Response(text, {
    status,
    headers: { "x-content-type-options": "nosniff", ...headers },
  });
}

function refuse(route: string, error: unknown): Response {
  const { status, message, answer } = error instanceof Refusal
    ? error
    : new Refusal(500, messageOf(error), { told: "internal error" });
  if (status === 500) log.error("request failed", { route, status, reason: message });
  else log.warn("request refused", { route, status, reason: message });
  return plainText(status, `${answer.told ?? message}\n`, answer.headers);
}

function wrongMethod(allowed: string): Refusal {
  return new Refusal(405, `only ${allowed} is allowed here`, { headers: { allow: allowed } });
}

export function findRoute(
  routes: Map<string, ResolvedRoute>,
  path: string,
): ResolvedRoute | undefined {
  try {
    return routes.get(path) ?? routes.get(decodeURIComponent(path));
  } catch {
    return undefined;
  }
}

async function answerPost(
  route: ResolvedRoute,
  request: Request,
  target: Target,
  tools: WebhookTools,
): Promise<Response> {
  const counts = tools.counters.route(route.path);
  counts.received++;
  try {
    const { outcome, wantsEmptyOk } = await receive(route, request, target, tools);
    counts[typeof outcome === "string" ? COUNTED_AS[outcome] : "filtered"]++;
    if (wantsEmptyOk) return new Response(null);
    if (outcome === "delivered") return new Response("ok\n", ACCEPTED);
    return plainText(200, outcome === "repeat" ? "repeat: already delivered\n" : outcome.skipped);
  } catch (error) {
    counts.errors++;
    tools.counters.source("webhook").errors++;
    return refuse(route.path, error);
  }
}

function answerStatus(
  request: Request,
  { path, host }: Target,
  counters: Counters,
): Promise<Response> | void {
  const isLocal = !isForwarded(request.headers, host);
  if (path === "/health") return healthOf(counters, isLocal).then((it) => Response.json(it));
  if (path === "/metrics" && isLocal) {
    const headers = { "content-type": "text/plain; version=0.0.4" };
    return metricsOf(counters).then((text) => plainText(200, text, headers));
  }
}

/** The webhook source, as a function from a request to its answer. */
export function handleRequest(request: Request, tools: WebhookTools): Response | Promise<Response> {
  const { method } = request;
  const target = splitUrl(request.url);
  const route = findRoute(tools.routes, target.path);
  if (route && method === "POST") return answerPost(route, request, target, tools);

  const status = (method === "GET" || method === "HEAD") &&
    answerStatus(request, target, tools.counters);
  if (status) return status;
  if (route) return refuse(route.path, wrongMethod("POST"));
  if (target.path === "/health") return refuse(target.path, wrongMethod("GET"));
  return refuse(target.path.slice(0, 200), new Refusal(404, "no such route"));
}
