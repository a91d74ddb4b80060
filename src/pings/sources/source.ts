// What every source is given: a check for the pings that it makes, and `emit`, which writes them.
import {
  COLLECTOR,
  createPing,
  type Ping,
  type PingRequest,
  requestProblem,
} from "../inbox/ping.ts";
import { join } from "../../support/paths.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { InboxWriter } from "../inbox/inbox_writer.ts";
import { OnceWriter } from "../inbox/once_writer.ts";

export type Outcome = "delivered" | "repeat";

/**
 * Resolves once the pings are on disk, so the source may then acknowledge its event.
 * Calls with the same `onceKey` give each recipient one ping, also across a restart.
 */
export type Emit = (pingRequests: PingRequest[], onceKey?: string) => Promise<Outcome>;

/** What a source has done since the collector started. */
export interface SourceCounts {
  emitted: number;
  errors: number;
}

/** All that a source is given: it owns no inbox. */
export interface SourceTools {
  emit: Emit;
  counts: SourceCounts;
  /** Aborts when the collector stops, or loads a new config. */
  signal: AbortSignal;
}

const MAX_RECIPIENTS = 100;

/** A ping's parts as outside data or a user's code gave them. */
export interface UncheckedPing {
  recipient: unknown;
  type: unknown;
  payload: unknown;
  priority?: unknown;
  sentinel?: unknown;
  about?: unknown;
}

/** Its message opens with the key that is wrong. */
export class InvalidPing extends Error {}

/** One ping for each recipient. */
export function checkPings(ping: UncheckedPing, source: string): PingRequest[] {
  const { recipient, type, payload } = ping;
  const recipients = Array.isArray(recipient) ? [...new Set(recipient)] : [recipient];
  if (recipients.length > MAX_RECIPIENTS) {
    throw new InvalidPing(`recipient lists more than ${MAX_RECIPIENTS} names`);
  }
  const priority = ping.priority ?? "normal";
  const sentinel = ping.sentinel ?? undefined;
  const about = ping.about ?? undefined;
  return recipients.map((to) => {
    const pingRequest = { from: COLLECTOR, to, type, priority, payload, sentinel, source, about };
    const problem = requestProblem(pingRequest);
    if (problem) throw new InvalidPing(problem);
    return pingRequest as PingRequest;
  });
}

/** A user's `dedupe_key` as text. Undefined means that the event is never a repeat. */
export function toDedupeKey(value: unknown): string | undefined {
  if (value === undefined || value === null || value === "") return undefined;
  if (typeof value === "string" || typeof value === "bigint" || Number.isFinite(value)) {
    return String(value);
  }
  // Every object would give one key, and all events but the first would be dropped.
  throw new InvalidPing(`dedupe_key must be text or a number, not ${typeof value}`);
}

/** Drop files have a memory of their own, so that a large batch pushes out no delivery id. */
export type DedupeStore = "deliveries" | "drops";

/** One inbox that fails must not keep the ping from the others, nor be answered before them. */
async function outcomeOfAll(writes: Promise<Outcome>[]): Promise<Outcome> {
  await Promise.allSettled(writes);
  return (await Promise.all(writes)).includes("delivered") ? "delivered" : "repeat";
}

/** Where sources' pings go: the inboxes of one folder, and the memory of what was delivered. */
export class PingWriter implements AsyncDisposable {
  #writer: InboxWriter;
  #onceWriters = new Map<DedupeStore, OnceWriter>();

  constructor(readonly folders: Folders) {
    this.#writer = new InboxWriter(folders.inboxDir);
  }

  /** `onPing` is told of each ping that is on disk. */
  emitter(store: DedupeStore, onPing: (ping: Ping) => void): Emit {
    const once = this.#onceWriter(store);
    const write = async (
      pingRequest: PingRequest,
      onceKey: string | undefined,
    ): Promise<Outcome> => {
      const ping = onceKey === undefined
        ? createPing(pingRequest)
        : await once.append(pingRequest, onceKey);
      if (!ping) return "repeat";
      if (onceKey === undefined) await this.#writer.append(ping);
      onPing(ping);
      return "delivered";
    };
    return (pingRequests, onceKey) =>
      pingRequests.length === 1
        ? write(pingRequests[0], onceKey)
        : outcomeOfAll(pingRequests.map((pingRequest) => write(pingRequest, onceKey)));
  }

  #onceWriter(store: DedupeStore): OnceWriter {
    const writer = this.#onceWriters.get(store) ??
      new OnceWriter(this.#writer, join(this.folders.stateDir, store));
    this.#onceWriters.set(store, writer);
    return writer;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#onceWriters.values().map((writer) => writer.close()));
  }
}
