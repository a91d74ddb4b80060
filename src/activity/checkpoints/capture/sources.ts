// A command may fill one file from another, even from one that no snapshot holds: an ignored one, a
// large one, or one outside the work tree. If that source is gone by the time of a rewind, the file
// is its only copy.

import { isDevice } from "../../../support/files.ts";
import { pathWithin } from "../../../support/git.ts";
import { resolve } from "../../../support/paths.ts";
import { outputFields } from "../git.ts";
import type { StoredChange } from "../store/changes.ts";
import type { Shadow } from "../store/shadow.ts";
import type { Store } from "../store/store.ts";
import { expandGlob, pathWords, type Reach } from "./reach.ts";
import { infoAt } from "./storable_files.ts";

export interface Source {
  /** Absolute. It is empty for a file that came into the work tree from nobody knows where. */
  path: string;
  /** Its size and time, where a later change to it would lose what was taken. */
  stamp?: string;
}

export const UNKNOWN_SOURCE: Source = { path: "" };

/** More count as one unknown source. */
const MAX_SOURCES = 200;

function stampOf(path: string): string | undefined {
  const info = infoAt(path);
  return info?.isFile ? `${info.size}:${Number(info.mtime)}` : undefined;
}

/**
 * What a command that is about to run may take content from.
 * Of folders, and of what it only mentions, just the unstored count.
 */
export async function sourcesBefore(shadow: Shadow, reach: Reach): Promise<Source[]> {
  const { root } = shadow;
  const named = new Set(reach.sources.flatMap(expandGlob));
  const words = [...new Set(pathWords(reach.mentions))].slice(0, MAX_SOURCES);
  const mentioned = reach.folders.flatMap((folder) => words.map((word) => resolve(folder, word)))
    .filter((path) => pathWithin(root, path) && infoAt(path)?.isFile);
  const all = [...new Set([...named, ...mentioned])];
  const inside = all.flatMap((path) => path === root ? "." : pathWithin(root, path) ?? []);
  const list = ["--literal-pathspecs", "ls-files", "-z", "--others", "--directory"];
  const unstored = inside.length === 0 ? [] : outputFields(
    await shadow.onWorkTree(shadow.indexPath)(
      [...list, "--no-empty-directory", "--", ...inside.length > MAX_SOURCES ? [] : inside],
    ),
  );
  const paths = [
    ...all.filter((path) => path !== root && !pathWithin(root, path) && !isDevice(path)),
    ...unstored.map((path) => resolve(root, path)),
  ];
  if (paths.length > MAX_SOURCES) return [UNKNOWN_SOURCE];
  const stored = [...named].filter((path) => !paths.includes(path) && infoAt(path)?.isFile);
  return [
    ...paths.map((path) => ({ path, stamp: named.has(path) ? stampOf(path) : undefined })),
    ...stored.slice(0, MAX_SOURCES).map((path) => ({ path })),
  ];
}

export function sourcesOf({ sources }: StoredChange): Source[] {
  return JSON.parse(sources ?? "[]");
}

/** Adds to those that `change` has. */
export function noteSources(store: Store, change: StoredChange, sources: readonly Source[]): void {
  if (sources.length === 0) return;
  const all = JSON.stringify([...sourcesOf(change), ...sources]);
  store.run("UPDATE changes SET sources = ? WHERE id = ?", all, change.id);
}

/** Whether a source no longer holds what was taken from it. */
export function isGone({ path, stamp }: Source): boolean {
  return path === "" || !infoAt(path) || stamp !== undefined && stamp !== stampOf(path);
}
