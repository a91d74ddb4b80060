import type { DatabaseSync } from "node:sqlite";
import { inTransaction } from "../database.ts";
import type { LogFile } from "./batch.ts";
import { allLogs, inspectLog, type LogName, sizeInStamp, statOf } from "./find_logs.ts";

export interface ChangedLog extends LogFile {
  /** About how much there is to read. */
  newBytes: number;
}

function* changed(
  logs: Iterable<LogName>,
  stampOf: (path: string) => unknown,
): Generator<ChangedLog> {
  for (const log of logs) {
    const file = inspectLog(log);
    const known = file && stampOf(file.path);
    if (!file || file.stamp === known) continue;
    const growth = file.size - sizeInStamp(String(known ?? ""));
    yield Object.assign(file, { newBytes: growth < 0 ? file.size : growth });
  }
}

/** What was read from a log outlives it. Only its bookmark goes. */
function forgetGone(db: DatabaseSync, unseen: string[]): void {
  // One that still exists is under a folder override which this process lacks.
  const gone = unseen.filter((path) => !statOf(path));
  if (gone.length === 0) return;
  const remove = db.prepare("DELETE FROM log_files WHERE path = ?");
  inTransaction(db, () => gone.forEach((path) => remove.run(path)));
}

/** The logs that have changed since they were read: among `only`, or among all. */
export function* changedLogs(db: DatabaseSync, only?: LogName[]): Generator<ChangedLog> {
  if (only) {
    const select = db.prepare("SELECT stamp FROM log_files WHERE path = ?");
    return yield* changed(only, (path) => select.get(path)?.stamp);
  }
  const rows = db.prepare("SELECT path, stamp FROM log_files").all();
  const unseen = new Map(rows.map(({ path, stamp }) => [path as string, stamp]));
  yield* changed(allLogs(), (path) => {
    const stamp = unseen.get(path);
    unseen.delete(path);
    return stamp;
  });
  forgetGone(db, [...unseen.keys()]);
}
