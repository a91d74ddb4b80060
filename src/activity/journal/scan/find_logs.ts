import { filesUnder } from "../../../agents/log_files.ts";
import type { LogFolder } from "../../../agents/log_reader.ts";
import { LOG_READERS } from "../../../agents/log_readers.ts";
import type { KnownAgent } from "../../../agents/names.ts";
import { dirname } from "../../../support/paths.ts";
import { statOf } from "../../../support/files.ts";
import type { JournalSettings } from "../settings.ts";
import type { LogFile } from "./batch.ts";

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

export function* allLogs(extra?: ExtraRoots): Generator<LogName> {
  for (const folder of logFolders(extra)) yield* logsUnder(folder.agent, folder);
}

function stampOf(info: Deno.FileInfo | undefined): string {
  return `${info?.size}:${info?.ino}:${info?.mtime?.getTime()}`;
}

export function sizeInStamp(stamp: string): number {
  return parseInt(stamp) || 0;
}

/** Undefined for what is gone, or is no plain file: reading a pipe would never end. */
export function inspectLog({ agent, path }: LogName): LogFile | undefined {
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
