// The thread on which every export runs, each as a part of its own.
import type { DatabaseSync } from "node:sqlite";
import { readMeta } from "../../activity/journal/database.ts";
import { KeptJournal } from "../../activity/journal/kept_journal.ts";
import { UserError } from "../../support/errors.ts";
import { servePart } from "../../support/part_thread.ts";
import { rowsOf } from "../../support/store/database.ts";
import { withProgressStore } from "../../support/store/progress_store.ts";
import { type Part, RetryLater } from "../../support/supervise.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { ExportCursor, exportCursorPath, exportPartName } from "./export_cursor.ts";
import { addNewSpans, forgetPrunedSessions } from "./new_spans.ts";
import { Outbox } from "./outbox.ts";
import { Receiver } from "./receiver.ts";
import { readExportSecrets, type ReadyExport, type TraceExport } from "./trace_export.ts";

const LOOK_EVERY_MS = 2000;
const LONGEST_PAUSE_MS = 300_000;
const LONGEST_RETRY_AFTER_MS = 3600_000;
const REJECTED = "every span is rejected";

/** By this the listener knows our own spans, should they come back. */
function journalIdOf(db: DatabaseSync): string {
  if (readMeta(db, "journal_id") === undefined) {
    rowsOf(db, "INSERT OR IGNORE INTO meta VALUES ('journal_id', ?)", [crypto.randomUUID()]);
  }
  return String(readMeta(db, "journal_id"));
}

/** A receiver that answers but takes nothing is not working, though no request has failed. */
function noteRejections(part: Part, { taken, rejectedWhy }: Outbox): void {
  if (taken > 0) return part.clearFault(REJECTED);
  if (!rejectedWhy) return;
  const hint = "Those are not sent again. If it takes only protobuf, set protocol.";
  part.noteFault(new UserError(rejectedWhy, hint), { item: REJECTED });
}

/** Sends spans until the part is stopped. A request that is under way is finished and recorded. */
async function keepSending(
  part: Part,
  settings: DeliverySettings,
  target: ReadyExport,
  cursor: ExportCursor,
): Promise<void> {
  using journal = new KeptJournal(settings);
  // The receiver's Retry-After is stored, so that it outlasts a restart.
  const receiver = new Receiver(target, (untilMs) => {
    cursor.set({ not_before: Math.min(untilMs, Date.now() + LONGEST_RETRY_AFTER_MS) });
  });
  const withText = target.withText && settings.activity.capture === "full";

  await part.repeat(async () => {
    const askedMs = Number(cursor.get("not_before") ?? 0) - Date.now();
    if (askedMs > LOOK_EVERY_MS && askedMs <= LONGEST_RETRY_AFTER_MS) {
      throw new RetryLater("the receiver has asked for a pause", askedMs, "Its spans wait.");
    }
    const { db } = journal;
    const journalId = journalIdOf(db);
    const outbox = new Outbox(part, receiver, cursor, {
      "host.name": Deno.hostname(),
      "agent_watcher.journal": journalId,
      "agent_watcher.export": target.name,
    });
    const round = { part, settings, target, withText, db, journalId, cursor, outbox };
    await addNewSpans(round);
    await outbox.finish();
    noteRejections(part, outbox);
    forgetPrunedSessions(round);
  }, { everyMs: LOOK_EVERY_MS, longestPauseMs: LONGEST_PAUSE_MS });
}

function runExport(part: Part, settings: DeliverySettings, target: TraceExport): Promise<void> {
  const { ready, problems: [problem] } = readExportSecrets(target);
  if (problem) throw new UserError(problem, "Write the file, or set the variable.");
  return withProgressStore(
    part,
    exportCursorPath(settings.stateDir, target.name),
    (path) => new ExportCursor(path),
    (part, cursor) => keepSending(part, settings, ready, cursor),
  );
}

export const work = servePart((part, settings: DeliverySettings, targets: TraceExport[]) =>
  Promise.all(
    targets.map((it) => part.start(exportPartName(it.name), (own) => runExport(own, settings, it))),
  )
);
