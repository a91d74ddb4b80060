import type { DatabaseSync } from "node:sqlite";
import type { Settings } from "../../config/settings.ts";
import { delay } from "../../support/delay.ts";
import { log } from "../../support/log.ts";
import { inTransaction, journalPath, readMeta, writeMeta } from "../database.ts";
import type { Privacy } from "../privacy.ts";
import type { Batch, LogFile } from "./batch.ts";
import { allLogs, inspectLog, type LogName, statOf } from "./find_logs.ts";
import type { ReadJob } from "./read_log.ts";

export interface ScanOptions {
  /** The logs to look at. All, by default. */
  only?: LogName[];
  /** In bytes. */
  onProgress?(done: number, total: number): void;
  signal?: AbortSignal;
}

/** Raise it when a reader finds more than it did, or keeps another memory: all is read again. */
const READER_VERSION = 1;
const GROUP_BYTES = 8 * 1024 * 1024;
const PARALLEL_FROM_BYTES = 40 * 1024 * 1024;
const LOCK_RETRY_MS = 50;

/** A long-running process says so once, and not on each look. */
const reportedProblems = new Set<string>();

function load<Module>(name: string): Promise<Module> {
  return import(new URL(name, import.meta.url).href);
}

/** What was skipped under other rules may be wanted now. */
function forgetIfRulesChanged(db: DatabaseSync, { capture, exclude }: Privacy): void {
  const rules = JSON.stringify([READER_VERSION, capture, exclude]);
  if (readMeta(db, "scan_rules") === rules) return;
  inTransaction(db, () => {
    db.exec("DELETE FROM log_files");
    writeMeta(db, "scan_rules", rules);
  });
}

function changedLogs(logs: Iterable<LogName>, stampOf: (path: string) => unknown): LogFile[] {
  return Iterator.from(logs).map(inspectLog).filter((file) => file !== undefined)
    .filter(({ path, stamp }) => stampOf(path) !== stamp).toArray();
}

function changedAmong(db: DatabaseSync, logs: LogName[]): LogFile[] {
  const select = db.prepare("SELECT stamp FROM log_files WHERE path = ?");
  return changedLogs(logs, (path) => select.get(path)?.stamp);
}

/** Also drops the bookmarks of the logs that are gone. What was read from them stays. */
function allChanged(db: DatabaseSync): LogFile[] {
  // As one value, since thousands of rows take longer to cross from SQLite.
  const all = db.prepare("SELECT json_group_array(json_array(path, stamp)) AS json FROM log_files");
  const unseen = new Map<string, string>(JSON.parse(all.get()!.json as string));
  const changed = changedLogs(allLogs(), (path) => {
    const stamp = unseen.get(path);
    unseen.delete(path);
    return stamp;
  });
  // One that still exists is under a folder override which this process lacks.
  const gone = [...unseen.keys()].filter((path) => !statOf(path));
  if (gone.length > 0) {
    const remove = db.prepare("DELETE FROM log_files WHERE path = ?");
    inTransaction(db, () => gone.forEach((path) => remove.run(path)));
  }
  return changed;
}

function* inGroups(db: DatabaseSync, files: LogFile[]): Generator<ReadJob[]> {
  const select = db.prepare("SELECT bookmark FROM log_files WHERE path = ?");
  let group: ReadJob[] = [];
  let bytes = 0;
  for (const file of files) {
    group.push({ ...file, bookmark: select.get(file.path)?.bookmark as string | undefined });
    bytes += file.size;
    if (bytes < GROUP_BYTES) continue;
    yield group;
    group = [];
    bytes = 0;
  }
  if (group.length > 0) yield group;
}

function reportProblem({ path, problem }: Batch): void {
  if (!problem || reportedProblems.has(path)) return;
  reportedProblems.add(path);
  log.warn("cannot read a session log, so it is left out", { path, error: problem });
}

/** Stores what is new in the agents' session logs. */
export async function scanLogs(
  db: DatabaseSync,
  settings: Pick<Settings, "stateDir" | "activity">,
  { only, onProgress, signal }: ScanOptions,
): Promise<void> {
  // Whoever comes second would only do the same work again.
  using lock = Deno.openSync(`${journalPath(settings)}.scan-lock`, {
    create: true,
    write: true,
    mode: 0o600,
  });
  while (!lock.tryLockSync(true)) {
    await delay(LOCK_RETRY_MS, signal);
    if (signal?.aborted) return;
  }
  const privacy = { capture: settings.activity.capture, exclude: settings.activity.exclude };
  forgetIfRulesChanged(db, privacy);
  const files = only ? changedAmong(db, only) : allChanged(db);
  if (files.length === 0) return;

  const { readAll } = await load<typeof import("./read_pool.ts")>("./read_pool.ts");
  const { BatchStore } = await load<typeof import("../store/batches.ts")>("../store/batches.ts");
  const store = new BatchStore(db, privacy);
  const total = files.reduce((sum, { size }) => sum + size, 0);
  const isLong = total >= PARALLEL_FROM_BYTES && files.length > 1;
  let done = 0;
  await readAll({
    isLong,
    groups: inGroups(db, files),
    privacy,
    signal,
    store(batches) {
      batches.forEach(reportProblem);
      inTransaction(db, () => store.add(batches.filter(({ problem }) => !problem)));
      done += batches.reduce((sum, { bytes }) => sum + bytes, 0);
      onProgress?.(done, total);
    },
  });
}
