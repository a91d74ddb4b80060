// The webhook port: which route a request is for, and what it is answered.
import { delay } from "../../../support/delay.ts";
import { messageOf } from "../../../support/errors.ts";
import { BodyPool } from "../../../support/http/read_body.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import { type HttpServer, serveHttp, whyNotListening } from "../../../support/http/server.ts";
import { log } from "../../../support/log.ts";
import { type Address, isForwarded, urlOf } from "../../../support/loopback.ts";
import type { Counters } from "../counters.ts";
import { RateLimits } from "./admit.ts";
import { healthOf, metricsOf } from "./health.ts";
import { receive, type ReceiverTools } from "./receive.ts";
import { findRoute, type ResolvedRoute, splitUrl, type Target } from "./route.ts";

interface WebhookTools extends ReceiverTools {
  routes: Map<string, ResolvedRoute>;
  counters: Counters;
}

const ACCEPTED: ResponseInit = { status: 202 };
const COUNTED_AS = { delivered: "emitted", withdrawn: "withdrawn", repeat: "repeats" } as const;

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
    const counted = typeof outcome === "string" ? COUNTED_AS[outcome] : "filtered";
    counts[counted] = (counts[counted] ?? 0) + 1;
    if (wantsEmptyOk) return new Response(null);
    if (outcome === "delivered") return new Response("ok\n", ACCEPTED);
    if (outcome === "withdrawn") return new Response("ok: withdrawn\n", ACCEPTED);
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
function handleRequest(request: Request, tools: WebhookTools): Response | Promise<Response> {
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

/** What a reload may change while the port stays open. */
export type Routing = Omit<WebhookTools, "pool" | "rateLimits" | "signal">;

/** At a stop: how long slow clients and functions may go on, and then how long their answers take. */
const FINISH_MS = 1500;
const LAST_ANSWERS_MS = 500;

/** Holds the port. Each request keeps the routing that it began with, so a reload drops none. */
export class WebhookServer {
  readonly url: string;
  #server: HttpServer;
  #stopping = new AbortController();
  #lasting = { pool: new BodyPool(), rateLimits: new RateLimits(), signal: this.#stopping.signal };
  #tools: WebhookTools;

  constructor(readonly address: Address, routing: Routing) {
    this.#tools = { ...routing, ...this.#lasting };
    try {
      this.#server = serveHttp(address, (request) => handleRequest(request, this.#tools));
    } catch (error) {
      throw whyNotListening(address, error, "sources.webhook.listen");
    }
    this.url = urlOf({ ...address, port: this.#server.addr.port });
  }

  /** Settles when the server ends, for whatever reason. */
  get finished(): Promise<void> {
    return this.#server.finished;
  }

  route(routing: Routing): void {
    this.#tools = { ...routing, ...this.#lasting };
  }

  /** Finishes what is in flight, but waits for no stalled client. */
  async stop(): Promise<void> {
    const ended = new AbortController();
    this.#server.shutdown().catch(() => {}).then(() => ended.abort());
    await delay(FINISH_MS, ended.signal);
    this.#lasting.pool[Symbol.dispose]();
    this.#stopping.abort();
    await delay(LAST_ANSWERS_MS, ended.signal);
  }
}
