import { messageOf, UsageError, UserError } from "../../support/errors.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { isClaimed } from "./follow/claim.ts";
import { Cursor, type SetAside } from "./cursor.ts";
import type { SinkName, SinkStatus } from "./sink.ts";
import { within } from "../../support/delay.ts";
import { nextTurn } from "../../support/paced.ts";
import { didYouMean } from "../../support/suggest.ts";
import { LOOK_AHEAD } from "./forward.ts";

/** Read from the sink's cursor, so it needs no collector and no secret. It never throws. */
export function sinkStatus(
  folders: Folders,
  { name, kind, inbox }: SinkName,
  backlogOf = (cursor: Cursor): number => cursor.backlog(),
): SinkStatus {
  const neverRun: SinkStatus = {
    name,
    kind,
    inbox,
    state: "stopped",
    backlog: 0,
    sent: 0,
    sent_at: null,
    set_aside: 0,
    error: null,
    failing_since: null,
  };
  try {
    using cursor = Cursor.existing(folders, { name, inbox });
    if (!cursor) return neverRun;
    const fault = cursor.fault("sending") ?? cursor.fault("answers");
    return {
      ...neverRun,
      ...cursor.totals(),
      state: !isClaimed(cursor) ? "stopped" : fault ? "failing" : "ok",
      backlog: backlogOf(cursor),
      error: fault?.error ?? null,
      failing_since: fault?.since ?? null,
    };
  } catch (error) {
    return { ...neverRun, state: "failing", error: messageOf(error) };
  }
}

/** `ntfy follows me: 12 sent, 0 waiting`, and what is wrong, if anything. */
export function describeStatus(status: SinkStatus): string {
  const { kind, inbox, state, sent, backlog, set_aside, error, failing_since } = status;
  const counts = `${sent} sent, ${backlog} waiting${
    set_aside > 0 ? `, ${set_aside} set aside` : ""
  }`;
  const faults = {
    ok: "",
    stopped: "; no collector runs it",
    failing: `; failing${failing_since ? ` since ${failing_since}` : ""}: ${error}`,
  };
  return `${kind} follows ${inbox}: ${counts}${faults[state]}`;
}

const PATIENCE_MS = 200;

async function countBacklog(
  folders: Folders,
  sink: SinkName,
  signal: AbortSignal,
): Promise<number> {
  using cursor = Cursor.existing(folders, sink);
  if (!cursor || !await cursor.mailbox.catchUp(signal)) return 0;
  let count = 0;
  let isFirst = true;
  for (const part of cursor.backlogInParts()) {
    if (!isFirst) await nextTurn();
    count += part;
    isFirst = false;
    if (!await cursor.mailbox.catchUp(signal)) break;
  }
  return count;
}

/**
 * `sinkStatus` for the thread that answers webhooks. Where the backlog takes long to count, as
 * while the inbox is first indexed, the count goes on, and the last one is given meanwhile.
 */
export function liveStatus(
  folders: Folders,
  sink: SinkName,
  signal: AbortSignal,
): () => Promise<SinkStatus> {
  let counting: Promise<unknown> | undefined;
  let lastCount = (): number => 0;
  return async () => {
    counting ??= countBacklog(folders, sink, signal).then(
      (count) => lastCount = () => count,
      (error) =>
        lastCount = () => {
          throw error;
        },
    ).finally(() => counting = undefined);
    await within(PATIENCE_MS, counting);
    return sinkStatus(folders, sink, lastCount);
  };
}

// What a person can do about a sink's refused pings. A running collector notices by itself.

export type Mending = "retry" | "discard" | "skip";

export function sinkNamed<Sink extends SinkName>(sinks: Sink[] = [], name: string): Sink {
  const sink = sinks.find((it) => it.name === name);
  if (sink) return sink;
  const names = sinks.map((it) => it.name);
  const choice = names.length > 0 ? `It has ${names.join(", ")}.` : "Add one under `sinks`.";
  throw new UsageError(`the config has no sink "${name}"`, didYouMean(name, names) ?? choice);
}

/** The latest first. */
export function listSetAside(folders: Folders, sink: SinkName, limit?: number): SetAside[] {
  using cursor = Cursor.existing(folders, sink);
  return cursor?.listSetAside(limit) ?? [];
}

function skipStuckPing(cursor: Cursor | undefined, name: string): string {
  const fault = cursor?.fault("sending");
  const keys = cursor?.waiting(LOOK_AHEAD).outlines.slice(0, 1).map(({ key }) => key) ?? [];
  const [entry] = cursor?.mailbox.list({ only: "all", keys }) ?? [];
  if (!cursor || !fault || !entry) throw new UserError(`sink ${name} is not stuck on a ping`);
  cursor.setAside([entry], `skipped after: ${fault.error}`);
  return `${entry.ping.id} is set aside; ${name} goes on at its next try`;
}

/** Returns one line on what it did. */
export function mendSink(folders: Folders, sink: SinkName, mending: Mending): string {
  using cursor = Cursor.existing(folders, sink);
  if (mending === "skip") return skipStuckPing(cursor, sink.name);
  const count = cursor?.clearSetAside(mending) ?? 0;
  if (count === 0) return `${sink.name} has set no ping aside`;
  const pings = count === 1 ? "1 ping" : `${count} pings`;
  return `${sink.name} ${mending === "retry" ? "will send" : "has given up"} ${pings}`;
}
