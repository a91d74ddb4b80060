// Sends the lines that wait for other hosts, in batches.
import { headers } from "@nats-io/transport-node";
import { syncFile } from "../../support/atomic_file.ts";
import { openIfRegular } from "../../support/files.ts";
import type { Part, TryOptions } from "../../support/supervise.ts";
import { pathOf } from "../inbox/inbox_files.ts";
import { type Item, nameOf, packItem, PIECE_HEADER } from "./batch.ts";
import { explainFault, type Link } from "./link.ts";
import { explainFileFault, type Member } from "./member.ts";
import { batchSubject, wakeSubject } from "./subjects.ts";
import type { LineName } from "./traffic.ts";

const MAX_LINES = 500;
const FULL_AT_LENGTH = 128 * 1024;
/** Lines are read a few at a time, since one may hold megabytes. */
const READ_AT_ONCE = 25;

const LONGEST_PAUSE_MS = 2000;
const ROOM_FOR_HEADERS = 512;
const MAX_PIECE_BYTES = 1024 * 1024;

interface Batch {
  /** The lines that are dealt with once it is sent. One that has left its file is not in `text`. */
  lines: LineName[];
  text: string;
}

class UnreadableInbox extends Error {
  constructor(readonly inbox: string, cause: unknown) {
    super(`cannot read ${inbox}`, { cause });
  }
}

/** Runs `work` for the lines of each inbox in turn, and says which inbox a failure belongs to. */
async function forEachInbox(
  lines: LineName[],
  work: (inbox: string, own: LineName[]) => unknown,
): Promise<void> {
  for (const [inbox, own] of Map.groupBy(lines, ({ inbox }) => inbox)) {
    try {
      await work(inbox, own);
    } catch (error) {
      throw new UnreadableInbox(inbox, error);
    }
  }
}

function textOf({ inbox, key, state }: LineName): string {
  return `${key} ${state} ${inbox}`;
}

function readItems({ mailboxes }: Member, inbox: string, lines: LineName[]): Item[] {
  const mailbox = mailboxes.get(inbox);
  const { pings, receipts } = Object.groupBy(lines, ({ state }) => state ? "receipts" : "pings");
  const keysOf = (some: LineName[]): string[] => some.map(({ key }) => key);
  return [
    ...(pings ? mailbox.list({ only: "all", order: "arrival", keys: keysOf(pings) }) : [])
      .map(({ ping }) => ({ inbox, ping })),
    // The other host may never see the line that closed a ping here, so it is sent a receipt.
    ...(receipts ? mailbox.unwrittenClosings(keysOf(receipts)) : [])
      .concat(receipts ? mailbox.receiptsAmong(keysOf(receipts)) : [])
      .map((receipt) => ({ inbox, receipt })),
  ];
}

/** As many of the first of these lines as fit. */
async function packBatch(member: Member, waiting: LineName[]): Promise<Batch> {
  const batch: Batch = { lines: [], text: "" };
  while (waiting.length > 0 && batch.text.length < FULL_AT_LENGTH) {
    const lines = waiting.splice(0, READ_AT_ONCE);
    const items = new Map<string, Item>();
    await forEachInbox(lines, (inbox, own) => {
      for (const item of readItems(member, inbox, own)) items.set(textOf(nameOf(item)), item);
    });
    for (const line of lines) {
      if (batch.text.length >= FULL_AT_LENGTH) break;
      const item = items.get(textOf(line));
      if (item) batch.text += packItem(item);
      batch.lines.push(line);
    }
  }
  // A line can be read before its writer has synced it.
  await forEachInbox(batch.lines.filter(({ state }) => state === 0), async (inbox) => {
    const path = pathOf(member.folders.inboxDir, inbox, "inbox");
    using file = openIfRegular(path);
    if (file) await syncFile(file, path);
  });
  return batch;
}

/**
 * One batch at a time is under way to a host: of several, a later one could be stored where an
 * earlier one failed. A host that takes nothing, or an inbox that cannot be read, holds up no other.
 */
export class Sender implements AsyncDisposable {
  #running = new Map<string, Promise<unknown>>();

  constructor(
    private readonly part: Part,
    private readonly member: Member,
    private readonly link: Link,
  ) {}

  /** Call it when more may wait. */
  wake(): void {
    const hosts = this.member.traffic.hostsWaitedFor();
    this.part.forgetFaults((item) => item.startsWith("to ") && !hosts.includes(item.split(" ")[1]));
    for (const host of hosts.filter((it) => !this.#running.has(it))) {
      const sent = this.#sendAll(host).catch((error) => {
        this.#running.delete(host);
        this.part.noteFault(error, this.#retrying(host));
      });
      this.#running.set(host, sent);
    }
  }

  async #sendAll(host: string): Promise<void> {
    const { part, member: { traffic } } = this;
    const unreadable = new Set<string>();
    do await part.retry(() => this.#sendNext(host, unreadable), this.#retrying(host)); while (
      !part.signal.aborted && traffic.waiting(host, 1, unreadable).length > 0
    );
    // With no `await` since the last look, so that no wake-up is missed.
    this.#running.delete(host);
  }

  #retrying(host: string): TryOptions {
    const pauses = { longestPauseMs: LONGEST_PAUSE_MS, stalledAfterMs: Infinity };
    return { item: `to ${host}`, ...pauses, explain: explainFault };
  }

  async #sendNext(host: string, unreadable: Set<string>): Promise<void> {
    const { part, member } = this;
    const itemOf = (inbox: string): string => `to ${host} for ${inbox}`;
    try {
      const waiting = member.traffic.waiting(host, MAX_LINES, unreadable);
      const { lines, text } = await packBatch(member, waiting);
      if (text !== "") await this.#publish(host, new TextEncoder().encode(text));
      member.traffic.mark(host, lines, "sent");
      for (const inbox of new Set(lines.map((it) => it.inbox))) part.clearFault(itemOf(inbox));
    } catch (error) {
      if (!(error instanceof UnreadableInbox)) throw error;
      unreadable.add(error.inbox);
      part.noteFault(error.cause, { item: itemOf(error.inbox), explain: explainFileFault });
    }
  }

  /**
   * A message has no `Nats-Msg-Id`. JetStream would drop one whose id it has seen lately, even where
   * the first was deleted unread, and the receiver discards repeats anyway.
   */
  async #publish(host: string, bytes: Uint8Array): Promise<void> {
    const { connection, streams } = this.link;
    const store = async (data: Uint8Array, piece?: string): Promise<void> => {
      const own = headers();
      if (piece) own.set(PIECE_HEADER, piece);
      await streams.publish(batchSubject(host, this.member.fleet.host), data, { headers: own });
      connection.publish(wakeSubject(host));
    };
    const size = Math.min(connection.info!.max_payload, MAX_PIECE_BYTES) - ROOM_FOR_HEADERS;
    if (bytes.length <= size) return await store(bytes);
    const id = crypto.randomUUID();
    const count = Math.ceil(bytes.length / size);
    // A piece is tried again by itself: the whole may be more than the stream has room for.
    for (let n = 0; n < count; n++) {
      const piece = bytes.subarray(n * size, (n + 1) * size);
      await this.part.retry(() => store(piece, `${id} ${n} ${count}`), this.#retrying(host));
      this.part.signal.throwIfAborted();
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#running.values());
  }
}
