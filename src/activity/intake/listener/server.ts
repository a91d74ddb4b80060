import { untilAborted, within } from "../../../support/delay.ts";
import { BodyPool } from "../../../support/http/read_body.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import { type HttpServer, serveHttp, whyNotListening } from "../../../support/http/server.ts";
import { log } from "../../../support/log.ts";
import { type Address, urlOf } from "../../../support/loopback.ts";
import { Part } from "../../../support/supervise.ts";
import type { JournalSettings } from "../../journal/settings.ts";
import { IntakeWriter } from "../writer.ts";
import { Tally } from "./health.ts";
import { type ListenerTools, otlpRefusal, route, signalAt } from "./routes.ts";

const FINISH_MS = 1500;
const LAST_WRITES_MS = 500;
/** An exporter that is set up wrongly tries again every few seconds, for days. */
const QUIET_MS = 60_000;

/** Holds the port of `activity.listen`. It outlives a reload, which so cuts no proxied stream. */
export class IntakeServer {
  readonly url: string;
  readonly #server: HttpServer;
  #tools: ListenerTools;
  #reportsAs?: Part;
  readonly #part = new Part(
    "listener",
    new AbortController().signal,
    (health) => this.#reportsAs?.mirror(health),
  );
  readonly #loggedAt = new Map<number, number>();

  constructor(readonly address: Address, settings: JournalSettings) {
    const writer = new IntakeWriter(settings, this.#part);
    this.#tools = { settings, part: this.#part, writer, pool: new BodyPool(), tally: new Tally() };
    try {
      this.#server = serveHttp(address, (request) => this.#answer(request));
    } catch (error) {
      throw whyNotListening(address, error, "activity.listen");
    }
    this.url = urlOf({ ...address, port: this.#server.addr.port });
  }

  isAt(address: Address): boolean {
    return [urlOf(this.address), this.url].includes(urlOf(address));
  }

  configure(settings: JournalSettings): void {
    this.#tools = { ...this.#tools, settings };
    this.#tools.writer.configure(settings);
  }

  /** The server outlives a reload and the collector's parts do not, so each config's part shows its health. */
  reportAs(part: Part): Promise<void> {
    this.#reportsAs = part;
    part.mirror(this.#part.health);
    return untilAborted(part.signal);
  }

  /** Finishes what is in flight, but waits for no stalled client. */
  async stop(): Promise<void> {
    await within(FINISH_MS, this.#server.shutdown().catch(() => {}));
    this.#tools.pool[Symbol.dispose]();
    await within(LAST_WRITES_MS, this.#tools.writer.close());
  }

  async #answer(request: Request): Promise<Response> {
    const url = URL.parse(request.url);
    try {
      if (!url) throw new Refusal(400, "the Host header is not valid");
      return await route(request, url, this.#tools);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const { status, message, answer: { headers } } = error;
      this.#log(error, url?.pathname);
      if (request.method === "POST" && url && !url.pathname.startsWith("/proxy/")) {
        this.#tools.tally.count(url.pathname, status, message);
      }
      if (url && signalAt(url.pathname)) return await otlpRefusal(request, error);
      return Response.json({ error: message }, { status, headers });
    }
  }

  #log({ status, message }: Refusal, path = ""): void {
    const now = performance.now();
    if (now - (this.#loggedAt.get(status) ?? -QUIET_MS) < QUIET_MS) return;
    this.#loggedAt.set(status, now);
    log.warn("activity refused", { path: path.slice(0, 100), status, error: message });
  }
}
