import { exclusionTest } from "../../activity/journal/privacy.ts";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import { rootFinder } from "../../activity/reports/family.ts";
import { SessionTrace, type TracedSession } from "../../activity/traces/session_trace.ts";
import { receiptsOfSession } from "../delivery/session_pings.ts";
import { feedsUs } from "./echo.ts";
import type { Pass } from "./pass.ts";
import { receiptSpan } from "./ping_spans.ts";

/** A hook, a log and a proxy each tell of one call. This is their time to be merged. */
const SETTLE_MS = 3000;
const MAX_PINGS_OF_SESSION = 1000;

export const SESSION_OWNER = "session ";

type Row = TracedSession & { cwd: string | null; came_by?: string | null };

/** Opens the sessions that have rows past the cursor. */
function noticeNewRows({ db, journalId, cursor, target }: Pass): void {
  const start = `${journalId} ${target.sinceMs}`;
  const goesOn = cursor.get("start") === start;
  cursor.together(() => {
    for (const table of ["events", "usage"]) {
      const [last] = columnOf<number>(db, `SELECT coalesce(max(id), 0) FROM ${table}`);
      const sql = `SELECT DISTINCT session_id FROM ${table} WHERE id > ? AND id <= ?`;
      const after = goesOn ? cursor.get(table) ?? 0 : 0;
      for (const id of columnOf<string>(db, sql, [after, last])) cursor.keepOpen(id);
      cursor.set({ [table]: last });
    }
    cursor.set({ start });
  });
}

/** False where a span only waits for time to pass. */
async function exportSession(pass: Pass, session: Row, root: string): Promise<boolean> {
  const { db, settings, cursor, outbox, target, withText, signal } = pass;
  const trace = new SessionTrace(db, session, { root, withText });
  const receipts = session.identity === null
    ? []
    : receiptsOfSession(settings, session, MAX_PINGS_OF_SESSION);
  const over = [...receipts.map((it) => receiptSpan(trace, it, withText)), ...trace.planned()]
    .filter(({ isOver, endMs }) => isOver && endMs >= target.sinceMs);
  const owner = SESSION_OWNER + session.id;
  const unsent = cursor.unsent(owner, over);
  // A time far ahead is a wrong clock, and no reason to wait.
  const settled = unsent.filter(({ endMs }) => Math.abs(Date.now() - endMs) >= SETTLE_MS);
  for (const { key, build } of settled) {
    if (signal.aborted) return false;
    await outbox.add({ owner, key }, build());
  }
  return settled.length === unsent.length;
}

export async function exportSessions(pass: Pass): Promise<void> {
  const { db, settings, cursor, outbox, target, signal } = pass;
  noticeNewRows(pass);
  const isExcluded = exclusionTest(settings.activity);
  let rootOf: ((id: string) => string) | undefined;
  for (const { id, stamp: known } of cursor.openSessions()) {
    if (signal.aborted) return;
    const [session] = rowsOf<Row>(db, "SELECT * FROM sessions WHERE id = ?", [id]);
    if (
      !session || session.last_at < target.sinceMs || isExcluded(session.cwd ?? undefined) ||
      session.came_by === "person" || session.came_by === "export"
    ) {
      outbox.afterwards(() => cursor.close(id));
      continue;
    }
    const mayBeTheirs = session.came_by === "otlp" && await feedsUs(pass);
    if (mayBeTheirs) outbox.afterwards(() => cursor.close(id));
    if (mayBeTheirs !== false) continue;
    const stamp = `${session.status} ${session.last_at}`;
    if (stamp === known) continue;
    const root = session.parent_id ? (rootOf ??= rootFinder(db))(session.parent_id) : id;
    if (!await exportSession(pass, session, root)) continue;
    outbox.afterwards(() =>
      session.status === "ended" ? cursor.close(id) : cursor.keepOpen(id, stamp)
    );
  }
}
