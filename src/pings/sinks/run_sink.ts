import { delay } from "../../support/delay.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { Ping } from "../inbox/ping.ts";
import { passesWhen } from "../sources/rule.ts";
import { takeAnswers } from "./answers/take_answers.ts";
import { beginCursor } from "./follow/begin_cursor.ts";
import { claimCursor } from "./follow/claim.ts";
import { Cursor } from "./follow/cursor.ts";
import { followInbox, keepIndexLevel } from "./follow/follow_inbox.ts";
import { openDestination } from "./open_destination.ts";
import type { ReadySink } from "./sink.ts";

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
