import { type Address, urlOf } from "../../../support/loopback.ts";
import { delay } from "../../../support/delay.ts";
import { type HttpServer, serveHttp, whyNotListening } from "../../../support/http/server.ts";
import { BodyPool } from "../../../support/http/read_body.ts";
import { handleRequest, type WebhookTools } from "./handler.ts";
import { RateLimits } from "./rate_limit.ts";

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
