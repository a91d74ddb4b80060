// One sink as a part of the collector: it takes its cursor, forwards pings, and takes answers.
import { delay } from "../../support/delay.ts";
import { exists } from "../../support/files.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { takeLock } from "../../support/store/lock.ts";
import type { Part } from "../../support/supervise.ts";
import { startThread } from "../../support/thread.ts";
import { listInboxFiles } from "../inbox/inbox_files.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { Ping } from "../inbox/ping.ts";
import { passesWhen } from "../sources/rule.ts";
import { Cursor, cursorPath, type Follower } from "./cursor.ts";
import type { calls } from "./cursor_worker.ts";
import { Forwarder, type ForwardOptions, type Wants } from "./forward.ts";
import { openDestination } from "./kinds/mod.ts";
import { takeAnswers } from "./ntfy/answers.ts";
import type { ReadySink } from "./sink.ts";

const LOOK_FOR_CURSOR_MS = 2000;
const INDEX_EVERY_MS = 100;

/** Fixes "now" for a sink that is new. */
export async function beginCursor(
  { inboxDir, stateDir }: Folders,
  { name, inbox }: Follower,
  signal: AbortSignal,
): Promise<void> {
  const [folders, follower] = [{ inboxDir, stateDir }, { name, inbox }];
  if (exists(cursorPath(folders, follower))) return;
  if (listInboxFiles(inboxDir, inbox).length === 0) {
    return new Cursor(folders, follower)[Symbol.dispose]();
  }
  const worker = moduleUrl("./cursor_worker.ts", import.meta.url);
  using thread = startThread<typeof calls>(worker, { graceMs: 0 });
  await thread.call("begin", folders, follower, signal);
}

/** Passes the sink's pings on, and takes their answers, until the part is stopped. */
export async function runSink(
  folders: Folders,
  sink: ReadySink,
  part: Part,
  workOf?: ForwardOptions["workOf"],
): Promise<void> {
  await beginCursor(folders, sink, part.signal);
  if (part.signal.aborted) return;
  using cursor = new Cursor(folders, sink);
  while (!part.signal.aborted) {
    cursor.waitOnlyBriefly();
    await runUntilDeleted(cursor, sink, part, { wants: wantsOf(sink), workOf });
    // As after `rm -r` of the state folder. A new cursor would skip the pings that wait.
    if (cursor.isDeleted() && !part.signal.aborted) cursor.restore();
  }
}

function wantsOf({ rule, name }: ReadySink): Wants | undefined {
  if (!rule.fields.when) return undefined;
  return (ping: Ping) => {
    const body = structuredClone(ping);
    return passesWhen(rule, { ...body, body, event: ping.type }, { source: `sink:${name}` });
  };
}

/** While a receiver is down, lines pile up. To index them all at once would stall the webhooks. */
async function keepIndexLevel({ mailbox }: Cursor, { signal }: Part): Promise<void> {
  for await (const _ of mailbox.changes(signal)) await delay(INDEX_EVERY_MS, signal);
}

async function untilDeleted(cursor: Cursor, { signal }: Part): Promise<void> {
  while (!signal.aborted && !cursor.isDeleted()) await delay(LOOK_FOR_CURSOR_MS, signal);
}

async function runUntilDeleted(
  cursor: Cursor,
  sink: ReadySink,
  part: Part,
  options: ForwardOptions,
): Promise<void> {
  // After a reload, the last run holds the lock until it has finished its send. A wait that times
  // out is a fault, since no ping moves meanwhile.
  using lock = await part.retry(
    () => cursor.isDeleted() ? undefined : takeLock(cursor.lockPath, { signal: part.signal }),
    { item: "lock", longestPauseMs: 250 },
  );
  if (!lock) return;
  part.forgetFaults(() => true);
  const destination = await openDestination(sink, cursor.signingKey());
  await part.together(
    (part) => new Forwarder(part, cursor, destination, options).run(),
    (part) => keepIndexLevel(cursor, part),
    (part) => untilDeleted(cursor, part),
    ...sink.replies ? [(part: Part) => takeAnswers(sink, cursor, part)] : [],
  );
}
