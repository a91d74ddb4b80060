// Finds a folder's repository, branch and remotes in git's own files. It runs no git and has few
// imports, since hooks ask on each tool call.
import { UserError } from "./errors.ts";
import { statOf } from "./files.ts";
import { basename, dirname, join, resolve } from "./paths.ts";

const MAX_GIT_FILE_BYTES = 4 * 1024 * 1024;

export interface WorkTree {
  /** Its top folder, with no symlink in the path. */
  root: string;
  gitDir: string;
  /** What the linked work trees of one repository share. */
  commonDir: string;
}

/** One of git's small files. Undefined where it is missing, unreadable or no regular file. */
function textAt(path: string): string | undefined {
  const info = statOf(path);
  try {
    const isSmallFile = info?.isFile && info.size <= MAX_GIT_FILE_BYTES;
    return isSmallFile ? new TextDecoder().decode(Deno.readFileSync(path)) : undefined;
  } catch {
    return undefined;
  }
}

function firstLine(path: string): string | undefined {
  return textAt(path)?.split(/\r?\n/, 1)[0];
}

/** `.git` is the git folder, or in a linked work tree or a submodule a file that points to it. */
function gitDirAt(root: string): string {
  return resolve(root, firstLine(join(root, ".git"))?.replace(/^gitdir: */, "").trim() || ".git");
}

/** The work tree whose top folder is `root`, if it is one. */
export function workTreeAt(root: string): WorkTree | undefined {
  const gitDir = gitDirAt(root);
  if (firstLine(join(gitDir, "HEAD")) === undefined) return undefined;
  const common = resolve(gitDir, firstLine(join(gitDir, "commondir")) ?? ".");
  return { root, gitDir, commonDir: Deno.realPathSync(common) };
}

/** The real path of something that need not exist. Its own last name is not followed. */
export function realPlace(path: string): string {
  const folder = dirname(path);
  if (folder === path) return path;
  try {
    return join(Deno.realPathSync(folder), path.slice(folder.length));
  } catch {
    return join(realPlace(folder), path.slice(folder.length));
  }
}

/** The real path of what `path` leads to, which need not exist. */
export function realPath(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch {
    return realPlace(path);
  }
}

/** The nearest work tree around `folder`. */
export function findWorkTree(folder: string): WorkTree | undefined {
  for (let at = realPath(resolve(folder, "."));; at = dirname(at)) {
    const found = workTreeAt(at);
    if (found || at === "/") return found;
  }
}

export function requireWorkTree(folder: string): WorkTree {
  const found = findWorkTree(folder);
  if (found) return found;
  throw new UserError(`${folder} is not in a git repository`, "Run this in one.");
}

/** The work tree whose snapshots hold this one's files: a submodule is part of its parent's. */
export function recordedTree(tree: WorkTree): WorkTree {
  const parent = tree.root === "/" ? undefined : findWorkTree(dirname(tree.root));
  const isSubmodule = parent && tree.gitDir.startsWith(`${parent.gitDir}/modules/`) &&
    !isLinked(tree);
  return isSubmodule ? recordedTree(parent) : tree;
}

/** Whether `git worktree add` made it. */
export function isLinked({ gitDir }: WorkTree): boolean {
  return firstLine(join(gitDir, "commondir")) !== undefined;
}

/** `path` as git names it in the work tree at `root`, if it is there. */
export function pathWithin(root: string, path: string): string | undefined {
  const prefix = root === "/" ? root : `${root}/`;
  return path.startsWith(prefix) ? path.slice(prefix.length) : undefined;
}

/** The work tree whose snapshots hold what is in `folder`. */
export function treeAround(folder: string): WorkTree | undefined {
  const tree = findWorkTree(folder);
  return tree && recordedTree(tree);
}

export interface Repository extends WorkTree {
  /** The addresses of all its remotes, and its own folder. */
  names: string[];
  /** Absent while HEAD is detached. */
  branch?: string;
}

export interface Remote {
  name: string;
  address: string;
  /** Whether it is a `pushurl`. */
  isPushOnly: boolean;
}

const SECTION = /^\s*\[\s*([\w-]*)((?:"(?:\\.|[^"\\])*"|[^\]"])*)\](.*)$/;
const ADDRESS = /^\s*(push)?url\s*=((?:"(?:\\.|[^"\\])*"|\\.|[^"\\;#])*)/i;

/** The `url` and `pushurl` of each remote in a git config. */
export function remotesIn(config: string): Remote[] {
  let [section, name] = ["", ""];
  return config.split(/\r?\n/).flatMap((line) => {
    const heading = SECTION.exec(line);
    if (heading) {
      [section, name] = [heading[1].toLowerCase(), heading[2].replace(/^[\s.]*"?|"\s*$/g, "")];
    }
    const found = section === "remote" && ADDRESS.exec(heading?.[3] ?? line);
    if (!found || !found[2]) return [];
    return { name, address: found[2].trim().replace(/\\(.)|"/g, "$1"), isPushOnly: !!found[1] };
  });
}

/** The remotes of the repository whose work trees share `commonDir`. */
export function remotesOf(commonDir: string): Remote[] {
  return remotesIn(textAt(`${commonDir}/config`) ?? "");
}

/** Undefined while HEAD is detached. */
export function branchIn(gitDir: string): string | undefined {
  // A rebase detaches HEAD, and notes the branch that it will come back to.
  for (const file of ["HEAD", "rebase-merge/head-name", "rebase-apply/head-name"]) {
    const branch = /^(?:ref:\s*)?refs\/heads\/(\S+)/.exec(textAt(`${gitDir}/${file}`) ?? "")?.[1];
    if (branch) return branch;
  }
}

/** What the remotes' HEADs name. A repository that was not cloned may have none, so it is a guess. */
export function defaultBranchesOf(commonDir: string): string[] {
  const named = remotesOf(commonDir).flatMap(({ name }) => {
    const start = `ref: refs/remotes/${name}/`;
    const head = firstLine(`${commonDir}/refs/remotes/${name}/HEAD`);
    return head?.startsWith(start) ? head.slice(start.length) : [];
  });
  return named.length > 0 ? named : ["main", "master"];
}

export function repositoryAt(folder: string): Repository | undefined {
  const tree = findWorkTree(folder);
  if (!tree) return undefined;
  const names = [...remotesOf(tree.commonDir).map(({ address }) => address), tree.commonDir];
  return { ...tree, names, branch: branchIn(tree.gitDir) };
}

/**
 * The nearest folder around `folder` that has a `.git`, spelled as `folder` is. A repository at
 * the home folder does not count: it holds dotfiles, and not every project below it.
 */
export function projectTop(folder: string): string | undefined {
  const home = Deno.env.get("HOME");
  for (let at = folder; at !== home && at !== dirname(at); at = dirname(at)) {
    if (statOf(join(at, ".git"))) return at;
  }
}

/**
 * The main folder of the repository that has a work tree at `top`, and the git folder that its
 * trees share: `api/.git`, `api/.bare` or `api.git`. Neither need be there any longer.
 */
export function mainFolderOf(top: string): { root: string; commonDir: string } {
  const gitDir = gitDirAt(top);
  const commonDir = /^(.+)\/worktrees\/[^/]+$/.exec(gitDir)?.[1];
  if (!commonDir) return { root: top, commonDir: gitDir };
  return { root: basename(commonDir).startsWith(".") ? dirname(commonDir) : commonDir, commonDir };
}
