import { makeFolder, sharedFileMode, writeFileAtomic } from "../../../support/atomic_file.ts";
import { unlessMissing, UserError } from "../../../support/errors.ts";
import { listFolder, openIfRegular } from "../../../support/files.ts";
import { join } from "../../../support/paths.ts";
import { readAt } from "../../../support/read_lines.ts";
import { isDropName } from "./drop_file.ts";

export const DEAD_LETTER_FOLDER = ".dead-letter";
const REASON_SUFFIX = ".reason";
const MAX_NAME_BYTES = 255 - REASON_SUFFIX.length;
const MAX_REASON_BYTES = 4096;

export interface DeadLetter {
  name: string;
  path: string;
  /** When it was set aside. */
  ts: string;
  reason: string;
}

function exists(path: string): boolean {
  return unlessMissing(() => Deno.lstatSync(path)) !== undefined;
}

/** `name` itself if it can be, or else a name like it, at which nothing would be overwritten. */
function freeName(folder: string, name: string): string {
  const extension = name.slice(name.lastIndexOf("."));
  const stem = [...name.slice(0, -extension.length)].slice(0, 50).join("");
  const isFree = (candidate: string): boolean =>
    new TextEncoder().encode(candidate).length <= MAX_NAME_BYTES &&
    !exists(join(folder, candidate));
  let candidate = name;
  for (let stamp = Date.now(); !isFree(candidate); stamp++) {
    candidate = `${stem}.${stamp}${extension}`;
  }
  return candidate;
}

/** Moves a bad drop file aside, with its reason, and returns its path there. */
export function setAside(dropFolder: string, name: string, reason: string): string {
  const folder = join(dropFolder, DEAD_LETTER_FOLDER);
  // Whoever may drop a file may see why it was refused.
  makeFolder(folder, Deno.statSync(dropFolder).mode! & 0o777 | 0o700);
  const path = join(folder, freeName(folder, name));
  // The reason first, so that no dead letter is ever seen without one.
  writeFileAtomic(path + REASON_SUFFIX, `${reason}\n`, {
    durable: false,
    mode: sharedFileMode(folder),
  });
  try {
    Deno.renameSync(join(dropFolder, name), path);
  } catch (error) {
    Deno.removeSync(path + REASON_SUFFIX);
    throw error;
  }
  return path;
}

function readReason(path: string): string {
  using file = openIfRegular(path + REASON_SUFFIX);
  return file ? new TextDecoder().decode(readAt(file, 0, MAX_REASON_BYTES)).trim() : "";
}

/** Newest first. */
export function listDeadLetters(dropFolder: string): DeadLetter[] {
  const folder = join(dropFolder, DEAD_LETTER_FOLDER);
  const entries = listFolder(folder);
  return entries.filter(({ name, isFile }) => isFile && isDropName(name)).flatMap(({ name }) => {
    const path = join(folder, name);
    const movedAt = unlessMissing(() => Deno.lstatSync(path))?.ctime;
    return movedAt ? { name, path, ts: movedAt.toISOString(), reason: readReason(path) } : [];
  }).sort((a, b) => a.ts < b.ts ? 1 : -1);
}

/** Puts a dead letter back in the drop folder, for the collector to read again. */
export function retryDeadLetter(dropFolder: string, name: string): void {
  const path = join(dropFolder, DEAD_LETTER_FOLDER, name);
  if (name.includes("/") || !isDropName(name) || !exists(path)) {
    throw new UserError(`there is no dead letter named ${JSON.stringify(name)}`);
  }
  unlessMissing(() => Deno.removeSync(path + REASON_SUFFIX));
  Deno.renameSync(path, join(dropFolder, freeName(dropFolder, name)));
}
