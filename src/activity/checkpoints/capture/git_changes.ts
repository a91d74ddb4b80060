// The changes that git itself makes to a work tree, whichever script or alias ran it.

import { unlessMissing } from "../../../support/errors.ts";
import { pathStamp, statOf } from "../../../support/files.ts";
import type { WorkTree } from "../../../support/git.ts";
import { readLines } from "../../../support/read_lines.ts";
import { type Git, outputFields } from "../git.ts";

/** A rebase logs a move for each commit. Past this many, only its two ends are compared. */
const MAX_MOVES = 20;
const MOVE = /^([0-9a-f]{40,}) ([0-9a-f]{40,}) [^\t]*\t(?!commit)/;

export function reflogSize({ gitDir }: WorkTree): number {
  return unlessMissing(() => Deno.statSync(`${gitDir}/logs/HEAD`).size) ?? 0;
}

/** The files that a checkout, pull or the like has changed since HEAD's log had this size. */
export async function filesMovedByGit(
  tree: WorkTree,
  users: Git,
  offset: number,
): Promise<Set<string>> {
  const files = new Set<string>();
  if (reflogSize(tree) <= offset) return files;
  using log = Deno.openSync(`${tree.gitDir}/logs/HEAD`);
  const moves: [string, string][] = [];
  for (const { bytes } of readLines(log, offset, 64 * 1024)) {
    const [, from, to] = MOVE.exec(new TextDecoder().decode(bytes)) ?? [];
    if (from !== to) moves.push([from, to]);
  }
  if (moves.length > MAX_MOVES) moves.splice(0, Infinity, [moves[0][0], moves.at(-1)![1]]);
  for (const move of moves) {
    // The first move of a clone starts at no commit.
    const names = await users(["diff-tree", "-r", "-z", "--name-only", ...move], { allow: [128] });
    for (const path of outputFields(names)) files.add(path);
  }
  return files;
}

/** Git writes one of these when it brings in work and leaves HEAD where it is. */
const MERGE_FILES = ["MERGE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD", "REBASE_HEAD", "SQUASH_MSG"];

export interface MergeMarks {
  files: string[];
  stashSize: number;
}

export function mergeMarks({ gitDir, commonDir }: WorkTree): MergeMarks {
  return {
    files: MERGE_FILES.map((name) => pathStamp(`${gitDir}/${name}`)),
    stashSize: statOf(`${commonDir}/logs/refs/stash`)?.size ?? 0,
  };
}

/** Whether a merge has begun or a stash was popped in between. Any change may then be git's. */
export function hasMerged(before: MergeMarks | undefined, now: MergeMarks | undefined): boolean {
  if (!before || !now) return false;
  return now.stashSize < before.stashSize ||
    now.files.some((stamp, at) => stamp !== "missing" && stamp !== before.files[at]);
}
