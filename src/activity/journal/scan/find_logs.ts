// Where the agents' logs are, and which of them have changed since they were read.

import type { DatabaseSync } from "node:sqlite";
import { filesUnder } from "../../../agents/log_files.ts";
import type { LogFolder } from "../../../agents/log_reader.ts";
import { LOG_READERS } from "../../../agents/log_readers.ts";
import type { KnownAgent } from "../../../agents/names.ts";
import { statOf } from "../../../support/files.ts";
import { dirname } from "../../../support/paths.ts";
import { columnOf, inTransaction } from "../../../support/store/database.ts";
import type { JournalSettings } from "../settings.ts";
import type { LogFile } from "./batch.ts";
import { SKIMMED } from "./skim.ts";

export interface LogName {
  agent: KnownAgent;
  path: string;
}

/** The folders of `activity.folders`. */
export type ExtraRoots = JournalSettings["activity"]["folders"];

/** Where the logs are in an agent's folder, which may also be named by the one that holds them. */
export function foldersAt(agent: KnownAgent, root: string): LogFolder[] {
  const reader = LOG_READERS.get(agent);
  const inside = reader?.foldersIn(root) ?? [];
  if (!reader || !statOf(root) || statOf(inside[0].path)) return inside;
  const inParent = reader.foldersIn(dirname(root)).filter(({ path }) => path === root);
  return inParent.length > 0 ? inParent : inside;
}

/** Every folder that may hold logs, whether or not it exists. */
export function logFolders(extra: ExtraRoots = {}): (LogFolder & { agent: KnownAgent })[] {
  return [...LOG_READERS].flatMap(([agent, reader]) => {
    const folders = [...reader.roots(), ...extra[agent] ?? []].flatMap((root) =>
      foldersAt(agent, root)
    );
    return [...new Map(folders.map((it) => [it.path, { agent, ...it }])).values()];
  });
}

export function* logsUnder(agent: KnownAgent, folder: LogFolder): Generator<LogName> {
  const reader = LOG_READERS.get(agent)!;
  for (const path of filesUnder(folder.path, folder.depth)) {
    if (reader.logOf(path) === path) yield { agent, path };
  }
}

function* allLogs(extra?: ExtraRoots): Generator<LogName> {
  for (const folder of logFolders(extra)) yield* logsUnder(folder.agent, folder);
}

function stampOf(info: Deno.FileInfo | undefined): string {
  return `${info?.size}:${info?.ino}:${info?.mtime?.getTime()}`;
}

function sizeInStamp(stamp: string): number {
  return parseInt(stamp) || 0;
}

/** Undefined for what is gone, or is no plain file: reading a pipe would never end. */
function inspectLog({ agent, path }: LogName): LogFile | undefined {
  const info = statOf(path);
  if (!info?.isFile) return undefined;
  let stamp = stampOf(info);
  for (const part of LOG_READERS.get(agent)!.partsOf?.(path) ?? []) {
    stamp += ` ${stampOf(statOf(part))}`;
  }
  const modifiedAt = info.mtime?.getTime() ?? Date.now();
  // A copy of a file is born late, but may keep its time of change.
  const bornAt = Math.min(info.birthtime?.getTime() || modifiedAt, modifiedAt);
  return { agent, path, stamp, inode: info.ino ?? 0, size: info.size, modifiedAt, bornAt };
}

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
