// How a sink is doing, and what a person can do about its refused pings. It all works from files,
// so it needs no secret, and a running collector notices a change by itself.
import { nextTurn, within } from "../../support/delay.ts";
import { messageOf, UsageError, UserError } from "../../support/errors.ts";
import { type Fault, type Health, healthOfPart } from "../../support/health.ts";
import { isLocked } from "../../support/store/lock.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import { Cursor, LOOK_AHEAD, type SetAside } from "./cursor.ts";
import { type SinkName, sinkPartName, type SinkStatus } from "./sink.ts";

/** How long `/health` waits for a backlog to be counted. */
const PATIENCE_MS = 200;
/** A digest may gather for a minute, and progress is written down once a minute. */
const STUCK_AFTER_MS = 150_000;

type Trouble = Pick<Fault, "error" | "fix" | "since">;

/** A collector that hangs, or was suspended, reports no fault. Its silence is one. */
function silence({ backlog, sent_at }: SinkStatus, health?: Health): Trouble | undefined {
  if (backlog === 0 || !health?.progress_at) return undefined;
  const movedAt = Math.max(Date.parse(health.progress_at), Date.parse(sent_at ?? "") || 0);
  if (Date.now() - movedAt < STUCK_AFTER_MS) return undefined;
  const since = new Date(movedAt).toISOString();
  return { error: "pings wait, and none moves", fix: "Restart the collector.", since };
}

/** It never throws. */
export function sinkStatus(
  folders: Folders,
  { name, kind, inbox }: SinkName,
  known: { health?: Health; backlog?: () => number } = {},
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
    const health = known.health ?? healthOfPart(folders.stateDir, sinkPartName(name));
    using cursor = Cursor.existing(folders, { name, inbox });
    const backlog = cursor ? known.backlog?.() ?? cursor.backlog() : 0;
    const counted = { ...neverRun, ...cursor?.totals(), backlog };
    const stored = cursor?.lastFailure();
    // A send that fails matters more than the replies that fail with it.
    const reported = health?.faults.find(({ item }) => !item) ?? health?.faults[0];
    const trouble: Trouble | undefined = reported ?? stored ?? silence(counted, health);
    const isRunning = reported || (cursor && isLocked(cursor.lockPath));
    return {
      ...counted,
      state: !isRunning ? "stopped" : trouble ? "failing" : "ok",
      error: trouble?.error ?? null,
      failing_since: stored?.since ?? trouble?.since.replace(/\.\d+Z$/, "Z") ?? null,
      ...trouble?.fix && { fix: trouble.fix },
    };
  } catch (error) {
    const fix = error instanceof UserError ? error.hint : undefined;
    return { ...neverRun, state: "failing", error: messageOf(error), ...fix && { fix } };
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
): (health?: Health) => Promise<SinkStatus> {
  let counting: Promise<unknown> | undefined;
  let lastCount = (): number => 0;
  return async (health) => {
    counting ??= countBacklog(folders, sink, signal).then(
      (count) => lastCount = () => count,
      (error) =>
        lastCount = () => {
          throw error;
        },
    ).finally(() => counting = undefined);
    await within(PATIENCE_MS, counting);
    return sinkStatus(folders, sink, { health, backlog: lastCount });
  };
}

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
  const fault = cursor?.lastFailure();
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
