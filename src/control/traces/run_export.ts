import type { DatabaseSync } from "node:sqlite";
import { readMeta } from "../../activity/journal/database.ts";
import { KeptJournal } from "../../activity/journal/kept_journal.ts";
import { rowsOf } from "../../support/store/database.ts";
import { timestamp } from "../../pings/inbox/ping.ts";
import { BackOff } from "../../pings/sinks/follow/back_off.ts";
import { claimCursor } from "../../pings/sinks/follow/claim.ts";
import { retryAfterOf } from "../../pings/sinks/destination.ts";
import { delay } from "../../support/delay.ts";
import { log } from "../../support/log.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { ExportCursor, exportCursorPath } from "./export_cursor.ts";
import { exportPings } from "./export_pings.ts";
import { exportSessions, SESSION_OWNER } from "./export_sessions.ts";
import { Outbox, safeReason } from "./outbox.ts";
import type { Pass } from "./pass.ts";
import type { ReadyExport } from "./trace_export.ts";

const LOOK_EVERY_MS = 2000;
const LONGEST_PAUSE_MS = 60_000;
const TIDY_EVERY_MS = 86_400_000;

/** By this the listener knows our own spans, should they come back. */
function journalIdOf(db: DatabaseSync): string {
  if (readMeta(db, "journal_id") === undefined) {
    rowsOf(db, "INSERT OR IGNORE INTO meta VALUES ('journal_id', ?)", [crypto.randomUUID()]);
  }
  return String(readMeta(db, "journal_id"));
}

/** A pruned session does not come back. One that is only missing may: the journal is rebuilt. */
function forgetPruned({ db, cursor }: Pass): void {
  if (Date.now() - Number(cursor.get("tidied_at") ?? 0) < TIDY_EVERY_MS) return;
  const sql = "SELECT 1 FROM pruned_sessions WHERE id = ? AND id NOT IN (SELECT id FROM sessions)";
  cursor.keepOwners((owner) =>
    !owner.startsWith(SESSION_OWNER) ||
    rowsOf(db, sql, [owner.slice(SESSION_OWNER.length)]).length === 0
  );
  cursor.set({ tidied_at: Date.now() });
}

async function sendWhatIsNew(
  given: Omit<Pass, "journalId" | "outbox" | "withText">,
): Promise<void> {
  const { settings, target, db, cursor } = given;
  const journalId = journalIdOf(db);
  const outbox = new Outbox(target, cursor, {
    "host.name": Deno.hostname(),
    "agent_watcher.journal": journalId,
    "agent_watcher.export": target.name,
  });
  const withText = target.withText && settings.activity.capture === "full";
  const pass: Pass = { ...given, journalId, outbox, withText };
  await exportPings(pass);
  await exportSessions(pass);
  await outbox.flush();
  forgetPruned(pass);
  cursor.set({ error: "" });
}

function noteFailure(cursor: ExportCursor, target: ReadyExport, thrown: unknown): void {
  const error = safeReason(thrown, target);
  const known = cursor.get("error");
  if (known !== error) {
    log.warn("an export failed, and will try again", { export: target.name, error });
  }
  cursor.set({ error, not_before: Date.now() + retryAfterOf(thrown) });
  if (!known) cursor.set({ failing_since: timestamp() });
}

/** Sends spans until `signal` aborts. A request that is under way is finished and recorded. */
export async function runExport(
  settings: DeliverySettings,
  target: ReadyExport,
  signal: AbortSignal,
): Promise<void> {
  using cursor = new ExportCursor(exportCursorPath(settings.stateDir, target.name));
  using _claim = await claimCursor(cursor, signal);
  using journal = new KeptJournal(settings);
  const backOff = new BackOff(LONGEST_PAUSE_MS);
  for (let pauseMs = 0; !signal.aborted;) {
    await delay(Math.max(pauseMs, Number(cursor.get("not_before") ?? 0) - Date.now()), signal);
    if (signal.aborted) return;
    try {
      await sendWhatIsNew({ settings, target, db: journal.db, cursor, signal });
      backOff.reset();
      pauseMs = LOOK_EVERY_MS;
    } catch (error) {
      noteFailure(cursor, target, error);
      pauseMs = backOff.next();
    }
  }
}
