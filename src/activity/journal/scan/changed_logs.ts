import type { DatabaseSync } from "node:sqlite";
import { statOf } from "../../../support/files.ts";
import { columnOf, inTransaction } from "../../../support/store/database.ts";
import type { LogFile } from "./batch.ts";
import { allLogs, type ExtraRoots, inspectLog, type LogName, sizeInStamp } from "./find_logs.ts";
import { SKIMMED } from "./skim.ts";

export interface ScanScope {
  /** The logs to look at. All, by default. */
  only?: LogName[];
  /** Sessions and tokens are enough. */
  skims?: boolean;
  /** Nobody waits for it, so it writes in small parts. See `writeInSmallParts`. */
  inBackground?: boolean;
}

export interface ChangedLog extends LogFile {
  /** About how much there is to read. */
  newBytes: number;
  /** Whether it was read before. */
  isKnown: boolean;
}

/**
 * A stamp holds the inode, so with the end of its path it names one log. Looking those up takes
 * a third of the time that whole paths do.
 */
const PATH_END = 32;
const KEY = `stamp || substr(path, -${PATH_END})`;

/** They leave SQLite as one text, which takes a third of the time of as many rows. */
function allKeys(db: DatabaseSync, skims: boolean): Set<string> {
  const key = skims ? `ltrim(${KEY}, '${SKIMMED}')` : KEY;
  const [text] = columnOf<string | null>(
    db,
    `SELECT group_concat(${key}, char(30)) FROM log_files`,
  );
  return new Set(text?.split("\x1e"));
}

/** What was read from a log outlives it. Only its bookmark goes. */
function forgetGone(db: DatabaseSync, unseenKeys: Set<string>): void {
  if (unseenKeys.size === 0) return;
  const paths = columnOf<string>(
    db,
    `SELECT path FROM log_files WHERE ltrim(${KEY}, '${SKIMMED}') IN
       (SELECT ltrim(value, '${SKIMMED}') FROM json_each(?))`,
    [JSON.stringify([...unseenKeys])],
  );
  // One that still exists has changed, or is under a folder override which this process lacks.
  const gone = paths.filter((path) => !statOf(path));
  if (gone.length === 0) return;
  const remove = db.prepare("DELETE FROM log_files WHERE path = ?");
  inTransaction(db, () => gone.forEach((path) => remove.run(path)));
}

/** The logs that have changed since they were read: among `only`, or among all. */
export function* changedLogs(
  db: DatabaseSync,
  extra: ExtraRoots,
  { only, skims = false }: ScanScope,
): Generator<ChangedLog> {
  const unseen = only ? new Set<string>() : allKeys(db, skims);
  const isFirstScan = !only && unseen.size === 0;
  const select = db.prepare("SELECT stamp FROM log_files WHERE path = ?");
  for (const log of only ?? allLogs(extra)) {
    const file = inspectLog(log);
    if (!file || unseen.delete(file.stamp + file.path.slice(-PATH_END))) continue;
    const known = isFirstScan ? undefined : select.get(file.path)?.stamp as string | undefined;
    if (known === file.stamp || skims && known === SKIMMED + file.stamp) continue;
    const growth = file.size - sizeInStamp(known ?? "");
    yield Object.assign(file, {
      newBytes: growth < 0 ? file.size : growth,
      isKnown: known !== undefined,
    });
  }
  forgetGone(db, unseen);
}
