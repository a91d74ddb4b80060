// Finds the spans that an export has not sent yet, in the inboxes and in the journal.
import type { DatabaseSync } from "node:sqlite";
import { readMeta } from "../../activity/journal/database.ts";
import { exclusionTest } from "../../activity/journal/privacy.ts";
import { maskerOf, maskerOfAll } from "../../activity/journal/store/repeats.ts";
import { rootFinder } from "../../activity/reports/family.ts";
import { SessionTrace, type TracedSession } from "../../activity/traces/session_trace.ts";
import { spanIds } from "../../activity/traces/span.ts";
import { pingPagesAfter, readPings } from "../../pings/inbox/follow.ts";
import { listRecipients } from "../../pings/inbox/inbox_files.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { fingerprint } from "../../support/hash.ts";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import type { Part } from "../../support/supervise.ts";
import { receiptsOfSession } from "../delivery/session_pings.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import type { ExportCursor } from "./export_cursor.ts";
import type { Outbox } from "./outbox.ts";
import { arrivalSpan, receiptSpan } from "./ping_spans.ts";
import type { ReadyExport } from "./trace_export.ts";

const PAGE_SIZE = 500;
/** A hook, a log and a proxy each tell of one call. This is their time to be merged. */
const SETTLE_MS = 3000;
const MAX_PINGS_OF_SESSION = 1000;
/** Twice the longest that OpenTelemetry's batching holds a span by default. */
const ECHO_MS = 10_000;
const TIDY_EVERY_MS = 86_400_000;

// With a name after it, each of these is an owner in the cursor, and an item in the export's health.
const INBOX = "inbox ";
const SESSION = "session ";

/** What one look for new spans works with. */
interface Round {
  part: Part;
  settings: DeliverySettings;
  target: ReadyExport;
  withText: boolean;
  db: DatabaseSync;
  journalId: string;
  cursor: ExportCursor;
  outbox: Outbox;
}

type Row = TracedSession & { cwd: string | null; came_by?: string | null };

/** An inbox or a session that cannot be read is a fault of its own, and holds up no other. */
export async function addNewSpans(round: Round): Promise<void> {
  const { part, settings, db, cursor, outbox } = round;
  const inboxes = await part.attempt(() => listRecipients(settings.inboxDir), { item: "inboxes" });
  const ofInboxes = (inboxes ?? []).map((name) => INBOX + name);
  await part.each(ofInboxes, (owner) => owner, (owner) => outbox.isOpen && addInbox(round, owner));

  noticeNewRows(round);
  const sessions = cursor.openSessions();
  let finder: ((id: string) => string) | undefined;
  const tools = {
    isExcluded: exclusionTest(settings.activity),
    rootOf: (id: string) => (finder ??= rootFinder(db))(id),
  };
  await part.each(
    sessions,
    ({ id }) => SESSION + id,
    (open) => outbox.isOpen && lookAtSession(round, open, tools),
  );
  const current = new Set([...ofInboxes, ...sessions.map(({ id }) => SESSION + id)]);
  part.forgetFaults((it) => (it.startsWith(INBOX) || it.startsWith(SESSION)) && !current.has(it));
}

/** A pruned session does not come back. One that is only missing may: the journal is rebuilt. */
export function forgetPrunedSessions({ db, cursor }: Round): void {
  if (Date.now() - Number(cursor.get("tidied_at") ?? 0) < TIDY_EVERY_MS) return;
  const sql = "SELECT 1 FROM pruned_sessions WHERE id = ? AND id NOT IN (SELECT id FROM sessions)";
  cursor.keepOwners((owner) =>
    !owner.startsWith(SESSION) || rowsOf(db, sql, [owner.slice(SESSION.length)]).length === 0
  );
  cursor.set({ tidied_at: Date.now() });
}

async function addInbox(round: Round, owner: string): Promise<void> {
  const { db, settings, cursor, outbox, target, withText } = round;
  const mask = withText ? maskerOfAll(db) : undefined;
  using mailbox = new Mailbox(settings, owner.slice(INBOX.length));
  const [generation, position] = String(cursor.get(owner)).split(" ").map(Number);
  const pages = pingPagesAfter(mailbox, { generation, position }, { limit: PAGE_SIZE });
  for (const { items, end } of pages) {
    const wanted = items.filter(({ ts }) => !(Date.parse(ts) < target.sinceMs));
    for (const entries of readPings(mailbox, cursor.unsent(owner, wanted))) {
      for (const { key, ping } of entries) {
        await outbox.add({ owner, key }, arrivalSpan(ping, mask));
      }
      if (!outbox.isOpen) return;
    }
    outbox.afterwards(() => cursor.set({ [owner]: `${end.generation} ${end.position}` }));
  }
}

/** Opens the sessions that have rows past the cursor. */
function noticeNewRows({ db, journalId, cursor, target }: Round): void {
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

/** False where a span only waits for time to pass, or for its price. */
async function addSession(round: Round, session: Row, root: string): Promise<boolean> {
  const { db, settings, cursor, outbox, target, withText } = round;
  // A request is priced a moment after it is stored, and a span that was sent cannot be corrected.
  const unpriced = "SELECT 1 FROM usage WHERE session_id = ? AND priced = 0 LIMIT 1";
  if (rowsOf(db, unpriced, [session.id]).length > 0) return false;
  const trace = new SessionTrace(db, session, { root, withText });
  const receipts = session.identity === null
    ? []
    : receiptsOfSession(settings, session, MAX_PINGS_OF_SESSION);
  const mask = withText ? maskerOf(db, session) : undefined;
  const over = [...receipts.map((it) => receiptSpan(trace, it, mask)), ...trace.planned()]
    .filter(({ isOver, endMs }) => isOver && endMs >= target.sinceMs);
  const owner = SESSION + session.id;
  const unsent = cursor.unsent(owner, over);
  // A time far ahead is a wrong clock, and no reason to wait.
  const settled = unsent.filter(({ endMs }) => Math.abs(Date.now() - endMs) >= SETTLE_MS);
  for (const { key, build } of settled) {
    if (!outbox.isOpen) return false;
    await outbox.add({ owner, key }, build());
  }
  return settled.length === unsent.length;
}

async function lookAtSession(
  round: Round,
  { id, stamp: known }: { id: string; stamp: string | null },
  { isExcluded, rootOf }: { isExcluded(cwd?: string): boolean; rootOf(id: string): string },
): Promise<void> {
  const { db, cursor, outbox, target } = round;
  const close = (): void => outbox.afterwards(() => cursor.close(id));
  const [session] = rowsOf<Row>(db, "SELECT * FROM sessions WHERE id = ?", [id]);
  if (
    !session || session.last_at < target.sinceMs || isExcluded(session.cwd ?? undefined) ||
    session.came_by === "person" || session.came_by === "export"
  ) return close();
  const mayBeTheirs = session.came_by === "otlp" && await feedsUs(round);
  if (mayBeTheirs) return close();
  const stamp = `${session.status} ${session.last_at}`;
  if (mayBeTheirs === undefined || stamp === known) return;
  const root = session.parent_id ? rootOf(session.parent_id) : id;
  if (!await addSession(round, session, root)) return;
  if (session.status === "ended") close();
  else outbox.afterwards(() => cursor.keepOpen(id, stamp));
}

/**
 * Whether the receiver passes spans on to our own listener, so that a session which came by OTLP
 * may be from it. This sends one span to find out, and is undefined until that could be back.
 */
async function feedsUs(round: Round): Promise<boolean | undefined> {
  const { db, cursor, outbox, target, journalId } = round;
  const [mark, probe] = [`echo:${target.name}`, fingerprint(`${journalId} ${target.url}`)];
  if (cursor.get("probe") !== probe) {
    rowsOf(db, "DELETE FROM meta WHERE key = ?", [mark]);
    const now = Date.now();
    await outbox.add({ owner: "probe", key: probe }, {
      service: "agent-watcher",
      ...spanIds(probe, probe),
      name: "loop check",
      startMs: now,
      endMs: now,
      attributes: {},
    });
    if (!await outbox.flush()) return undefined;
    cursor.set({ probe, probed_at: Date.now() });
  }
  if (readMeta(db, mark) !== undefined) return true;
  return Math.abs(Date.now() - Number(cursor.get("probed_at"))) < ECHO_MS ? undefined : false;
}
