import type { DatabaseSync } from "node:sqlite";
import { UserError } from "../../../support/errors.ts";
import { load } from "../../../support/own_files.ts";
import { inTransaction } from "../../../support/store/database.ts";
import { takeLock } from "../../../support/store/lock.ts";
import { journalPath, readMeta, writeMeta } from "../database.ts";
import type { Faults } from "../faults.ts";
import type { Privacy } from "../privacy.ts";
import type { JournalSettings } from "../settings.ts";
import { type ChangedLog, changedLogs, type ScanScope } from "./find_logs.ts";
import { maySkim, noteAllRead, noteSkim } from "./skim.ts";
import type { ScanNews } from "./store_logs.ts";

interface ScanOptions extends ScanScope {
  faults: Faults;
  /** In bytes. */
  onProgress?(done: number, total: number): void;
  signal?: AbortSignal;
}

/** Raise it when a reader finds more than it did, or keeps another memory: all is read again. */
const READER_VERSION = 2;
const LONG_SCAN_BYTES = 40 * 1024 * 1024;
/** Past this, a skim on the main thread, whose heap has no bound, takes too much memory. */
const SKIM_HERE_BYTES = 1024 * 1024 * 1024;

/** What was skipped under other rules may be wanted now. */
function forgetIfRulesChanged(db: DatabaseSync, { capture, exclude }: Privacy): void {
  const rules = JSON.stringify([READER_VERSION, capture, exclude]);
  if (readMeta(db, "scan_rules") === rules) return;
  inTransaction(db, () => {
    db.exec("DELETE FROM log_files");
    writeMeta(db, "scan_rules", rules);
  });
}

/** The files, unless they are so much that it pays to start other threads. Counts up to `most`. */
function weigh(files: Iterable<ChangedLog>, most: number): { few?: ChangedLog[]; bytes: number } {
  const few: ChangedLog[] = [];
  let bytes = 0;
  for (const file of files) {
    if ((bytes += file.newBytes) > most) break;
    if (bytes <= LONG_SCAN_BYTES) few.push(file);
  }
  return { few: bytes > LONG_SCAN_BYTES ? undefined : few, bytes };
}

async function readChanged(
  db: DatabaseSync,
  settings: JournalSettings,
  { onProgress, signal, faults, ...scope }: ScanOptions,
  failed: Set<string>,
): Promise<void> {
  const most = scope.skims ? SKIM_HERE_BYTES : LONG_SCAN_BYTES;
  const { few: files, bytes } = weigh(changedLogs(db, settings.activity.folders, scope), most);
  if (files?.length === 0 || signal?.aborted) return;

  function tell({ done, total, problems }: ScanNews): void {
    for (const { path, error } of problems) {
      const hint = "Make it readable, or move it away. All other logs are read.";
      failed.add(`log ${path}`);
      faults.noteFault(new UserError(`cannot read a session log: ${error}`, hint), {
        item: `log ${path}`,
      });
    }
    onProgress?.(done, total);
  }

  if (files) {
    const { LogStorer } = await load<typeof import("./store_logs.ts")>(
      "./store_logs.ts",
      import.meta.url,
    );
    const storer = new LogStorer(db, settings.activity, files, tell);
    for await (const batches of storer.readHere()) {
      if (signal?.aborted) return;
      inTransaction(db, () => storer.store(batches));
    }
  } else {
    const { runLongScan } = await load<typeof import("./long_scan.ts")>(
      "./long_scan.ts",
      import.meta.url,
    );
    if (scope.skims) noteSkim(db);
    await runLongScan({ settings, scope, writesHere: bytes <= most }, tell, signal);
  }
}

/** Stores what is new in the agents' session logs. */
export async function scanLogs(
  db: DatabaseSync,
  settings: JournalSettings,
  options: ScanOptions,
): Promise<void> {
  const { only, signal } = options;
  // Whoever comes second would only do the same work again.
  using lock = await takeLock(`${journalPath(settings)}.scan-lock`, {
    timeoutMs: Infinity,
    signal,
  });
  if (!lock) return;
  forgetIfRulesChanged(db, settings.activity);
  const skims = options.skims && maySkim(db);
  const failed = new Set<string>();
  await readChanged(db, settings, { ...options, skims }, failed);
  if (signal?.aborted) return;
  // A log that failed has no stamp, so each scan that covers it has tried it again.
  options.faults.forgetFaults((item) =>
    item.startsWith("log ") && !failed.has(item) &&
    (only?.some(({ path }) => item === `log ${path}`) ?? true)
  );
  if (!skims && !only) noteAllRead(db);
}
