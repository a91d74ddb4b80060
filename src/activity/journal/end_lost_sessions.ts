import type { DatabaseSync } from "node:sqlite";
import { inTransaction } from "../../support/store/database.ts";
import { isRunning } from "../../support/process.ts";
import type { SessionRow } from "./store/sessions.ts";
import { updateParents } from "./store/subagents.ts";

/** Longer than any one tool call or request takes without a word. */
const WORKING_SILENCE_MS = 15 * 60_000;
const WAITING_SILENCE_MS = 2 * 3600_000;

type Live = Pick<SessionRow, "id" | "parent_id" | "status" | "last_at" | "pid" | "pid_started">;

interface Ending {
  session: Live;
  reason: NonNullable<SessionRow["end_reason"]>;
  at: number;
}

/** The sessions that are not over. Each one's `heard_at` counts its subagents too. */
const LIVE = `
  SELECT id, parent_id, status, last_at, pid, pid_started,
    max(last_at, coalesce((SELECT max(last_at) FROM sessions WHERE parent_id = live.id), 0))
      AS heard_at,
    (SELECT end_reason FROM sessions WHERE id = live.parent_id AND status_at >= live.last_at)
      AS parent_end
  FROM sessions AS live INDEXED BY live_sessions WHERE status <> 'ended' ORDER BY last_at DESC`;

type LiveRow = Live & { heard_at: number; parent_end: SessionRow["end_reason"] };

function* endings(db: DatabaseSync, now: number): Generator<Ending> {
  const running = new Map<string, boolean | undefined>();
  const vouchedFor = new Set<string>();
  for (const session of db.prepare(LIVE).all() as LiveRow[]) {
    const { pid, pid_started: started, status, last_at: at } = session;
    const process = `${pid} ${started}`;
    if (pid && !running.has(process)) running.set(process, isRunning({ pid, started: started! }));
    const silence = status === "working" ? WORKING_SILENCE_MS : WAITING_SILENCE_MS;
    if (running.get(process) === false) yield { session, reason: "killed", at: now };
    else if (session.parent_end) yield { session, reason: session.parent_end, at };
    // A request for approval stands for as long as its user is away.
    else if (running.get(process) && session.parent_id && status === "awaiting_input") continue;
    // An editor's one process outlives many sessions, so it vouches only for the latest.
    else if (running.get(process) && !session.parent_id && !vouchedFor.has(process)) {
      vouchedFor.add(process);
    } else if (now - session.heard_at > silence) yield { session, reason: "silent", at };
  }
}

/** Ends the sessions whose process is gone or, where that is unknown, that have long been silent. */
export function endLostSessions(db: DatabaseSync, now = Date.now()): void {
  const found = [...endings(db, now)];
  if (found.length === 0) return;
  // One that has been heard from in the meantime is left alone.
  const end = db.prepare(`
    UPDATE sessions SET status = 'ended', end_reason = ?, status_since = ?, current_tool = NULL,
      pid = NULL, pid_started = NULL, own_status = NULL, own_tool = NULL, approvals = NULL,
      background = NULL
    WHERE id = ? AND last_at = ? AND status <> 'ended'
  `);
  inTransaction(db, () => {
    for (const { session, reason, at } of found) end.run(reason, at, session.id, session.last_at);
    for (const { session } of found) updateParents(db, session.parent_id, now);
  });
}
