// What extras changed in a settings file is kept beside it, so that neither a broken config nor a
// deleted `state_dir` stands in the way of undoing them.

import { writeFileAtomic } from "../../support/atomic_file.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import { unlessMissing, UserError } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import { STORES } from "../../support/store/stores.ts";
import type { Trace } from "../settings/document.ts";
import type { ExtraName, Setting } from "./extra.ts";

const VERSION = STORES.undo.version;

/** One value that an extra has set. */
export interface Change extends Setting {
  extra: ExtraName;
  trace: Trace;
}

export function undoPathOf(path: string): string {
  return `${path}.agent-watcher.undo`;
}

/** In the order in which they were made. */
export function readChanges(path: string): Change[] {
  const text = readTextIfAny(undoPathOf(path));
  if (text === undefined) return [];
  try {
    const { version, changes } = JSON.parse(text);
    const isSound = ({ key, trace }: Change): boolean => Array.isArray(key) && Boolean(trace);
    if (version === VERSION && changes.every(isSound)) return changes;
  } catch { /* the same cause */ }
  throw new UserError(
    `${tildePath(undoPathOf(path))} is damaged, or from a later release`,
    `Take our values out of ${tildePath(path)} yourself, then delete it.`,
  );
}

export function writeChanges(path: string, changes: readonly Change[]): void {
  if (changes.length === 0) return unlessMissing(() => Deno.removeSync(undoPathOf(path)));
  const text = JSON.stringify({ version: VERSION, changes }, null, 2);
  // The values that were replaced may hold keys.
  writeFileAtomic(undoPathOf(path), `${text}\n`, { mode: 0o600 });
}
