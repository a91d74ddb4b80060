// Which files a snapshot stores: the ignore rules, and what is too large or no regular file.

import { unlessMissing, UserError } from "../../../support/errors.ts";
import { pathStamp } from "../../../support/files.ts";
import { xdgHome } from "../../../support/folders.ts";
import { pathWithin, realPath, type WorkTree } from "../../../support/git.ts";
import { fingerprint } from "../../../support/hash.ts";
import { join, resolve } from "../../../support/paths.ts";
import { exclusionTest } from "../../journal/privacy.ts";
import { type Git, outputFields, outputText } from "../git.ts";
import type { CheckpointSettings } from "../settings.ts";
import type { Skipped } from "../store/turns.ts";

/** What keeps a file out of the store, its size aside. */
export interface IgnoreRules {
  /** For `git ls-files`: the user's ignore files, and then our own patterns. */
  flags: string[];
  /** Our own alone, which hold for tracked files too. */
  ownFlags: string[];
  /** Whether `activity.exclude` covers it, so that not even its name is kept. */
  isPrivate(path: string): boolean;
  /** Changes with all of the above, but not with a `.gitignore`. */
  print: string;
}

/** What a rewind calls a file until it is whole. */
export const TEMPORARY = ".rewind.aw-tmp";

export function isIgnoreFile(path: string): boolean {
  return path === ".gitignore" || path.endsWith("/.gitignore");
}

export async function ignoreRules(
  settings: CheckpointSettings,
  tree: WorkTree,
  users: Git,
): Promise<IgnoreRules> {
  const named = outputText(await users(["config", "--path", "core.excludesFile"], { allow: [1] }));
  const files = [
    resolve(tree.root, named || join(xdgHome("CONFIG"), "git/ignore")),
    join(tree.commonDir, "info/exclude"),
  ].filter((path) => unlessMissing(() => Deno.statSync(path))?.isFile);
  const state = pathWithin(tree.root, realPath(settings.stateDir));
  const ownFlags = [
    ...settings.checkpoints?.exclude ?? [],
    TEMPORARY,
    ...state ? [`/${state.replace(/[\\*?[ ]/g, "\\$&")}/`] : [],
  ].map((pattern) => `--exclude=${pattern}`);
  const flags = [
    "--exclude-per-directory=.gitignore",
    ...files.map((path) => `--exclude-from=${path}`),
    ...ownFlags,
  ];
  const isExcluded = exclusionTest(settings.activity);
  return {
    flags,
    ownFlags,
    isPrivate: (path) => isExcluded(`${tree.root}/${path}`),
    print: fingerprint(JSON.stringify([flags, files.map(pathStamp), settings.activity.exclude])),
  };
}

/** The files that the user's repository tracks although it ignores them. They are stored. */
export async function trackedYetIgnored(users: Git, rules: IgnoreRules): Promise<string[]> {
  const matching = async (flags: string[]): Promise<string[]> =>
    outputFields(await users(["ls-files", "-z", "--cached", "--ignored", ...flags]));
  const ignored = await matching(["--exclude-standard"]);
  if (ignored.length === 0) return [];
  const excluded = new Set(await matching(rules.ownFlags));
  return ignored.filter((path) => !excluded.has(path));
}

/** A failure that would come again, and keep the agent waiting, on each tool call. */
export class TooLarge extends UserError {
  constructor(message: string) {
    super(message, "Name the folders that need no checkpoints in checkpoints.exclude.");
  }
}

const MAX_NEW_GIB = 4;
const MAX_COMPARED_BYTES = 64 * 1024 * 1024;

export interface SortedFiles {
  fit: Map<string, Deno.FileInfo>;
  gone: string[];
  /** There, but not to be stored. */
  unfit: string[];
  /** Those of the unfit that the user should hear of. */
  skipped: Skipped[];
}

/** What is at `path` itself, or undefined where nothing can be reached. */
export function infoAt(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.lstatSync(path);
  } catch {
    return undefined;
  }
}

/** Whether two small files, or two symlinks, hold the same. */
export function isSameContent(one: string, other: string): boolean {
  const [a, b] = [infoAt(one), infoAt(other)];
  try {
    if (a?.isSymlink && b?.isSymlink) return Deno.readLinkSync(one) === Deno.readLinkSync(other);
    if (!a?.isFile || !b?.isFile || a.size !== b.size || a.size > MAX_COMPARED_BYTES) return false;
    const [first, second] = [Deno.readFileSync(one), Deno.readFileSync(other)];
    return first.length === second.length && first.every((byte, at) => byte === second[at]);
  } catch {
    return false;
  }
}

function isReadable(path: string): boolean {
  try {
    Deno.openSync(path).close();
    return true;
  } catch {
    return false;
  }
}

/** Gives the test of whether a path lies behind a symlink, where git does not look. */
export function behindLinkTest(root: string): (path: string) => boolean {
  const known = new Map<string, boolean>();
  return function isBehindLink(path): boolean {
    const folder = path.slice(0, Math.max(0, path.lastIndexOf("/")));
    if (folder === "") return false;
    if (!known.has(folder)) {
      known.set(folder, isBehindLink(folder) || infoAt(`${root}/${folder}`)?.isSymlink === true);
    }
    return known.get(folder)!;
  };
}

/** Sorts the files that may have changed. One that git cannot take would fail them all. */
export function sortFiles(
  root: string,
  paths: Iterable<string>,
  rules: IgnoreRules,
  maxFileBytes: number,
): SortedFiles {
  const sorted: SortedFiles = { fit: new Map(), gone: [], unfit: [], skipped: [] };
  const isBehindLink = behindLinkTest(root);
  let bytes = 0;
  const skip = (path: string, reason?: string): void => {
    sorted.unfit.push(path);
    if (reason) sorted.skipped.push({ path, reason });
  };
  for (const path of paths) {
    const info = infoAt(`${root}/${path}`);
    if (rules.isPrivate(path) || isBehindLink(path)) skip(path);
    else if (!info && path.includes("\ufffd")) skip(path, "its name is not UTF-8");
    else if (!info) sorted.gone.push(path);
    else if (!info.isFile && !info.isSymlink) skip(path);
    else if (info.isFile && info.size > maxFileBytes) skip(path, "larger than max_file_bytes");
    else if (info.isFile && !isReadable(`${root}/${path}`)) skip(path, "unreadable");
    else {
      sorted.fit.set(path, info);
      bytes += info.size;
    }
  }
  if (bytes <= MAX_NEW_GIB * 2 ** 30) return sorted;
  throw new TooLarge(`it has over ${MAX_NEW_GIB} GiB of new files`);
}
