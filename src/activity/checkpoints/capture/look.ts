// One look at a work tree: finds the files that changed, and stores those that may be stored.

import { unlessMissing } from "../../../support/errors.ts";
import { pathStamp } from "../../../support/files.ts";
import { isLinked, type WorkTree, workTreeAt } from "../../../support/git.ts";
import { join } from "../../../support/paths.ts";
import { type Git, inputFields, outputFields, outputText } from "../git.ts";
import type { CheckpointSettings } from "../settings.ts";
import { blobOf, type Change, UNSTORED } from "../store/entries.ts";
import type { Shadow } from "../store/shadow.ts";
import type { Skipped } from "../store/turns.ts";
import { type MergeMarks, mergeMarks, reflogSize } from "./git_changes.ts";
import {
  behindLinkTest,
  type IgnoreRules,
  ignoreRules,
  infoAt,
  isIgnoreFile,
  type SortedFiles,
  sortFiles,
  TooLarge,
  trackedYetIgnored,
} from "./storable_files.ts";

const MAX_NEW_FILES = 500_000;

/** A batch that is in is kept, so that a first snapshot which runs out of time can be continued. */
const BATCH_FILES = 5_000;

/** From this many files on, one pack is far quicker to write than an object for each. */
const PACK_FROM = 200;

export const EMPTY_BLOB = "e69de29bb2d1d6434b8b29ae775ad8c2e48c5391";

/**
 * Our index of one work tree, for the holder of its lock. Git works on a link to it, under a new
 * name: so the lock file that a killed git leaves, or still holds, is in nobody's way.
 */
class PrivateIndex implements Disposable {
  readonly #path: string;
  readonly #git: Git;
  isChanged = false;

  constructor(private readonly shadow: Shadow) {
    this.#path = join(shadow.scratch(), "index");
    this.#git = shadow.onWorkTree(this.#path);
    unlessMissing(() => Deno.linkSync(shadow.indexPath, this.#path));
  }

  async #list(args: string[], only: readonly string[] = []): Promise<string[]> {
    return outputFields(await this.#git(["--literal-pathspecs", ...args, "-z", "--", ...only]));
  }

  /** The stored files that have been touched or removed. */
  touched(only?: readonly string[]): Promise<string[]> {
    return this.#list(["diff-files", "--name-only"], only);
  }

  stored(only?: readonly string[]): Promise<string[]> {
    return this.#list(["ls-files", "--cached"], only);
  }

  /** The inodes that these stored files had. Git keeps their low 32 bits. */
  async inodes(paths: ReadonlySet<string>): Promise<Set<number>> {
    const listing = outputText(await this.#git(["ls-files", "--cached", "--debug", "-z"]));
    const entries = listing.matchAll(/([^\0]*)\0[^]*?ino: (\d+)\n[^]*?flags: \w+\n?/g);
    return new Set(entries.filter(([, path]) => paths.has(path)).map(([, , ino]) => Number(ino)));
  }

  storedYetIgnored(rules: IgnoreRules): Promise<string[]> {
    return this.#list(["ls-files", "--cached", "--ignored", ...rules.flags]);
  }

  /** New files, with those in submodules and nested repositories. */
  async unstored(rules: IgnoreRules, only?: readonly string[]): Promise<string[]> {
    const entered = new Set<string>();
    const markers: string[] = [];
    while (true) {
      const listed = await this.#list(["ls-files", "--others", ...rules.flags], only);
      if (listed.length > MAX_NEW_FILES) {
        throw new TooLarge(`it has over ${MAX_NEW_FILES} new files`);
      }
      const nested = listed.filter((path) => {
        if (!path.endsWith("/") || entered.has(path) || rules.isPrivate(path)) return false;
        const tree = workTreeAt(join(this.shadow.root, path));
        return tree && !isLinked(tree);
      });
      if (nested.length === 0) {
        await this.remove(markers);
        return listed.filter((path) => !path.endsWith("/"));
      }
      // Git walks into another repository only where the index has an entry beneath it.
      const added = nested.map((folder) => folder + crypto.randomUUID());
      const lines = added.map((path) => `100644 ${EMPTY_BLOB}\t${path}`);
      await this.#update(["--add", "--replace", "-z", "--index-info"], lines);
      for (const path of added) markers.push(path);
      for (const folder of nested) entered.add(folder);
    }
  }

  async #update(flags: string[], lines: readonly string[], config: string[] = []): Promise<void> {
    if (lines.length === 0) return;
    this.isChanged = true;
    await this.#git([...config, "update-index", ...flags], { stdin: inputFields(lines) });
  }

  remove(paths: readonly string[]): Promise<void> {
    return this.#update(["--force-remove", "-z", "--stdin"], paths);
  }

  /** Stores these files as they are now, and drops those that are gone. */
  async refresh(paths: readonly string[]): Promise<void> {
    const config = paths.length >= PACK_FROM && await this.#packsInBulk()
      ? ["-c", "core.bigFileThreshold=1"]
      : [];
    for (let from = 0; from < paths.length; from += BATCH_FILES) {
      const batch = paths.slice(from, from + BATCH_FILES);
      await this.#update(["--add", "--remove", "--replace", "-z", "--stdin"], batch, config);
    }
  }

  /** Before 2.37, git would write a pack for each file. */
  async #packsInBulk(): Promise<boolean> {
    const [major, minor] = outputText(await this.#git(["version"])).match(/\d+/g)!.map(Number);
    return major > 2 || minor >= 37;
  }

  async writeTree(): Promise<string> {
    return outputText(await this.#git(["write-tree"]));
  }

  [Symbol.dispose](): void {
    if (this.isChanged) unlessMissing(() => Deno.renameSync(this.#path, this.shadow.indexPath));
  }
}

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
