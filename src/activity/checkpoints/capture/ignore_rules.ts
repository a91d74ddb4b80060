import { unlessMissing } from "../../../support/errors.ts";
import { pathStamp } from "../../../support/files.ts";
import { xdgHome } from "../../../support/folders.ts";
import { fingerprint } from "../../../support/hash.ts";
import { join, resolve } from "../../../support/paths.ts";
import { exclusionTest } from "../../journal/privacy.ts";
import { type Git, outputFields, outputText } from "../git.ts";
import type { CheckpointSettings } from "../settings.ts";
import { pathWithin, realPath, type WorkTree } from "../../../support/git.ts";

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
