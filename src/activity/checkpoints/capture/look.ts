// One look at a work tree: finds the files that changed, and stores those that may be stored.

import { pathStamp } from "../../../support/files.ts";
import type { Git } from "../git.ts";
import type { CheckpointSettings } from "../settings.ts";
import { blobOf, type Change, UNSTORED } from "../store/entry.ts";
import type { Shadow } from "../store/shadow.ts";
import type { Skipped } from "../store/turns.ts";
import type { WorkTree } from "../../../support/git.ts";
import { ignoreRules, isIgnoreFile, trackedYetIgnored } from "./ignore_rules.ts";
import { PrivateIndex } from "./private_index.ts";
import { behindLinkTest, infoAt, type SortedFiles, sortFiles } from "./sort_files.ts";
import { type MergeMarks, mergeMarks, reflogSize } from "./git_changes.ts";

/** What a snapshot leaves for the next. */
export interface Memory {
  /** When the whole work tree was last looked at. */
  at: number;
  index: string;
  rules: string;
  usersIndex: string;
  reflogSize: number;
  /** Absent in what an earlier version stored. */
  merges?: MergeMarks;
  trackedYetIgnored: string[];
  /** Those of them that are in our index. */
  held: string[];
  skipped: Skipped[];
}

export interface Look extends SortedFiles {
  /** The id of a git tree in the shadow. */
  id: string;
  /** Of the files asked for, those that are there but ignored or excluded. */
  ignored: string[];
  memory: Omit<Memory, "index">;
  hasNewRules: boolean;
  /** Files with content from before the last snapshot, perhaps under another name. */
  older: Set<string>;
}

interface Place {
  settings: CheckpointSettings;
  tree: WorkTree;
  shadow: Shadow;
  /** Git in the user's repository. */
  users: Git;
}

/** Some file systems keep whole seconds, or only every second one. */
function isBefore(time: Date | null, limit: number): boolean {
  const ms = Number(time);
  return time !== null && ms + (ms % 1000 === 0 ? 2000 : 0) < limit;
}

/** A move keeps a file's times. If it was also written to, its inode tells whether we had it. */
async function olderFiles(
  index: PrivateIndex,
  { fit, gone }: SortedFiles,
  isStored: ReadonlySet<string>,
  since: number,
): Promise<Set<string>> {
  const older = new Set(fit.keys().filter((path) => isBefore(fit.get(path)!.mtime, since)));
  const reused = [...fit].filter(([path, { birthtime }]) =>
    !older.has(path) && !isStored.has(path) && Number(birthtime) > 0 && isBefore(birthtime, since)
  );
  const known = reused.length > 0 && gone.length > 0
    ? await index.inodes(new Set(gone))
    : undefined;
  for (const [path, { ino }] of reused) if (!known?.has(ino! % 2 ** 32)) older.add(path);
  return older;
}

/** Stores the files that changed since the snapshot `lastId`: all of them, or those `asked` for. */
export async function lookAtFiles(
  { settings, tree, shadow, users }: Place,
  last: Memory | undefined,
  lastId: string | null,
  asked?: readonly string[],
): Promise<Look> {
  const only = lastId && !asked?.some(isIgnoreFile) ? asked : undefined;
  const start = { at: Date.now(), reflogSize: reflogSize(tree), merges: mergeMarks(tree) };
  const usersIndex = pathStamp(`${tree.gitDir}/index`);
  using index = new PrivateIndex(shadow);
  const [touched, { rules, unstored }] = await Promise.all([
    index.touched(only),
    ignoreRules(settings, tree, users)
      .then(async (rules) => ({ rules, unstored: await index.unstored(rules, only) })),
  ]);
  const hasNewRules = !lastId || rules.print !== last?.rules ||
    [...touched, ...unstored].some(isIgnoreFile);
  const tracked = !hasNewRules && usersIndex === last?.usersIndex
    ? last.trackedYetIgnored
    : await trackedYetIgnored(users, rules);
  const isTracked = new Set(tracked);
  const held = new Set(last?.held);

  const dropped = new Set(last?.held.filter((path) => !isTracked.has(path)));
  if (hasNewRules || dropped.size > 0) {
    dropped.clear();
    const secret = settings.activity.exclude.length > 0 ? await index.stored() : [];
    for (const path of secret.filter(rules.isPrivate)) dropped.add(path);
    for (const path of await index.storedYetIgnored(rules)) {
      if (!isTracked.has(path)) dropped.add(path);
    }
  }
  const paths = new Set([...touched, ...unstored, ...tracked.filter((it) => !held.has(it))]);
  const { maxFileBytes } = settings.checkpoints!;
  const files = sortFiles(tree.root, paths.difference(dropped), rules, maxFileBytes);
  const isStored = new Set(touched);
  const older = last ? await olderFiles(index, files, isStored, last.at) : new Set<string>();
  await index.remove([...dropped, ...files.unfit.filter((path) => isStored.has(path))]);
  await index.refresh([...files.gone.filter((path) => isStored.has(path)), ...files.fit.keys()]);

  const isOut = new Set([...files.gone, ...files.unfit]);
  const unseen = only && last?.skipped.filter(({ path }) => !only.includes(path));
  const skipped = new Map([...unseen ?? [], ...files.skipped].map((it) => [it.path, it]));
  const doubtful = (asked ?? []).filter((path) =>
    !paths.has(path) && !rules.isPrivate(path) && infoAt(`${tree.root}/${path}`)?.isFile
  );
  const known = doubtful.length > 0 ? await index.stored(doubtful) : [];
  return {
    ...files,
    id: lastId && !index.isChanged ? lastId : await index.writeTree(),
    ignored: doubtful.filter((path) => !known.includes(path)),
    hasNewRules,
    older,
    memory: {
      at: only ? last!.at : start.at,
      reflogSize: only ? last!.reflogSize : start.reflogSize,
      merges: only ? last!.merges : start.merges,
      rules: only ? last!.rules : rules.print,
      usersIndex,
      trackedYetIgnored: tracked,
      held: tracked.filter((path) => !isOut.has(path)),
      skipped: [...skipped.values()],
    },
  };
}

/** A file that enters or leaves the store was not thereby created or deleted. */
export function withUnstored(root: string, changes: Change[], look: Look, last: Memory): Change[] {
  const wasSkipped = new Set(last.skipped.map(({ path }) => path));
  const isSkipped = new Set(look.memory.skipped.map(({ path }) => path));
  const wasTracked = new Set(last.trackedYetIgnored);
  const isTracked = new Set(look.memory.trackedYetIgnored);
  const moved = new Set(changes.filter(({ after }) => !after).map(({ before }) => blobOf(before)));
  const isBehindLink = behindLinkTest(root);
  const isThere = (path: string): boolean =>
    infoAt(`${root}/${path}`)?.isDirectory === false && !isBehindLink(path);
  const wasThere = ({ path, after }: Change): boolean => {
    if (wasSkipped.has(path)) return true;
    const info = look.fit.get(path) ?? infoAt(`${root}/${path}`);
    const mayHaveBeenIgnored = look.hasNewRules || isTracked.has(path) && !wasTracked.has(path);
    if (!info || !mayHaveBeenIgnored || moved.has(blobOf(after))) return false;
    return [info.birthtime, info.mtime].some((time) => Number(time) > 0 && Number(time) <= last.at);
  };
  // Only the rules for it changed.
  const isUntouched = ({ path, before, after }: Change): boolean => {
    const info = [before, after].includes(UNSTORED) && infoAt(`${root}/${path}`);
    return !!info && [info.mtime, info.ctime].every((time) => Number(time) < last.at);
  };
  const changed = new Set(changes.map(({ path }) => path));
  return [
    ...changes.map((change) => ({
      path: change.path,
      before: change.before ?? (wasThere(change) ? UNSTORED : null),
      after: change.after ?? (isThere(change.path) ? UNSTORED : null),
    })).filter((change) => !isUntouched(change)),
    ...[...wasSkipped.difference(isSkipped).difference(changed)].filter((path) => !isThere(path))
      .map((path) => ({ path, before: UNSTORED, after: null })),
  ];
}
