import { delay } from "../../support/delay.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { Ping } from "../inbox/ping.ts";
import { passesWhen } from "../sources/rule.ts";
import { claimCursor } from "./follow/claim.ts";
import type { ReadySink } from "./sink.ts";
import { existsSync } from "node:fs";
import { moduleUrl } from "../../support/own_files.ts";
import { runOnThread } from "../../support/thread.ts";
import { listInboxFiles } from "../inbox/inbox_files.ts";
import type { BeginOrder } from "./cursor_worker.ts";
import { Cursor, cursorPath, type Follower } from "./cursor.ts";
import { takeAnswers } from "./ntfy/answers.ts";
import { followInbox, keepIndexLevel } from "./forward.ts";
import { openDestination } from "./kinds/mod.ts";

/** Fixes "now" for a follower that is new. A history may be long, so it is passed over on a thread. */
export async function beginCursor(
  { inboxDir, stateDir }: Folders,
  { name, inbox }: Follower,
  signal: AbortSignal,
): Promise<void> {
  const order: BeginOrder = { inboxDir, stateDir, name, inbox };
  if (existsSync(cursorPath(order, order))) return;
  if (listInboxFiles(inboxDir, inbox).length === 0) new Cursor(order, order)[Symbol.dispose]();
  else await runOnThread(moduleUrl("./cursor_worker.ts", import.meta.url), order, signal);
}

const LOOK_FOR_CURSOR_MS = 2000;

/** Passes the sink's pings on, and takes their answers, until `signal` aborts. */
export async function runSink(
  folders: Folders,
  sink: ReadySink,
  signal: AbortSignal,
): Promise<void> {
  await beginCursor(folders, sink, signal);
  if (signal.aborted) return;
  using cursor = new Cursor(folders, sink);
  while (!signal.aborted) {
    cursor.waitOnlyBriefly();
    await claimAndRun(cursor, sink, signal);
    // As after `rm -r` of the state folder. A new cursor would skip the pings that wait.
    if (cursor.isDeleted() && !signal.aborted) cursor.restore();
  }
}

async function untilDeleted(cursor: Cursor, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && !cursor.isDeleted()) await delay(LOOK_FOR_CURSOR_MS, signal);
}

/** Until `signal` aborts, or the cursor's file is deleted. */
async function claimAndRun(cursor: Cursor, sink: ReadySink, signal: AbortSignal): Promise<void> {
  using claim = await claimCursor(cursor, signal);
  if (!claim) return;
  if (!sink.replies) cursor.clearFault("answers");
  const destination = await openDestination(sink, cursor.signingKey());
  const wants = (ping: Ping): Promise<boolean> => {
    const body = structuredClone(ping);
    const event = { ...body, body, event: ping.type };
    return passesWhen(sink.rule, event, { source: `sink:${sink.name}` });
  };

  const stop = new AbortController();
  const ended = AbortSignal.any([signal, stop.signal]);
  const parts = [
    followInbox(cursor, destination, {
      signal: ended,
      wants: sink.rule.fields.when ? wants : undefined,
    }),
    keepIndexLevel(cursor, ended),
    untilDeleted(cursor, ended).then(() => stop.abort()),
    ...sink.replies ? [takeAnswers(sink, cursor, ended)] : [],
  ];
  try {
    await Promise.all(parts);
  } finally {
    stop.abort();
    await Promise.allSettled(parts);
  }
}
