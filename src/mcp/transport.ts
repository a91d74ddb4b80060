// @ts-types="@modelcontextprotocol/sdk/server/stdio"
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import type { JSONRPCMessage } from "@modelcontextprotocol/sdk/types";
import { delay, untilAborted } from "../support/delay.ts";

const DRAIN_MS = 3000;

/** Stdio that ends with its session, which the SDK's own transport does not notice. */
export class SessionTransport extends StdioServerTransport {
  #ending = new AbortController();
  #unanswered = new Set<unknown>();
  readonly ended: AbortSignal = this.#ending.signal;

  constructor() {
    super();
    process.stdin.once("end", () => this.#ending.abort());
    process.stdout.on("error", () => this.#ending.abort());
    // The server calls the handlers that it finds here before its own.
    this.onclose = () => this.#ending.abort();
    this.onmessage = (message) => {
      if ("method" in message && "id" in message) this.#unanswered.add(message.id);
    };
  }

  override async send(message: JSONRPCMessage): Promise<void> {
    await super.send(message);
    if (!("method" in message)) this.#unanswered.delete(message.id);
  }

  /** Resolves once the client has gone, and what it had asked for is done. */
  async finished(): Promise<void> {
    await untilAborted(this.ended);
    const deadline = Date.now() + DRAIN_MS;
    while (this.#unanswered.size > 0 && Date.now() < deadline) await delay(10);
  }
}
