import { parseDuration } from "../../support/duration.ts";
import { UsageError } from "../../support/errors.ts";
import { pathOf } from "./inbox_files.ts";
import { toJsonLine } from "./json_line.ts";
import { LineAppender } from "./line_appender.ts";
import { createPing, expiresAt, type Ping, type PingRequest, requestProblem } from "./ping.ts";

/** Recipients may be computed from outside data, so idle appenders are dropped past this. */
const MAX_APPENDERS = 1000;

/** Appends pings to the inboxes of one folder. */
export class InboxWriter {
  #appenders = new Map<string, LineAppender>();

  constructor(readonly inboxDir: string) {}

  /** Resolves once the ping is on disk, so the caller may then acknowledge it. */
  append(ping: Ping): Promise<void> {
    return this.#appenderFor(ping.to).append(toJsonLine(ping));
  }

  #appenderFor(recipient: string): LineAppender {
    let appender = this.#appenders.get(recipient);
    if (appender) return appender;
    if (this.#appenders.size >= MAX_APPENDERS) {
      for (const [name, { isIdle }] of this.#appenders) if (isIdle) this.#appenders.delete(name);
    }
    appender = new LineAppender(pathOf(this.inboxDir, recipient, "inbox"));
    this.#appenders.set(recipient, appender);
    return appender;
  }
}

/** Turns a duration such as `2h`, or a `Date`, into a time. Any other value is left to be checked. */
export function toExpires<Value>(value: Value, now = Date.now()): Value | string {
  if (value instanceof Date) return value.toJSON() ?? value;
  const ms = typeof value === "string" ? parseDuration(value) : undefined;
  return ms === undefined ? value : expiresAt(now + ms);
}

/** Checks a request that a person or a model made, and resolves once it is on disk. */
export async function sendPing(inboxDir: string, pingRequest: PingRequest): Promise<Ping> {
  const problem = requestProblem(pingRequest);
  if (problem) throw new UsageError(`cannot send: ${problem}`);
  const ping = createPing(pingRequest);
  await new InboxWriter(inboxDir).append(ping);
  return ping;
}
