import { basename, dirname, join, resolve } from "../../../support/paths.ts";
import { repoName } from "../../../support/repo_name.ts";
import { statOf } from "../../../support/stat_of.ts";
import { isWindowsPath, withSlashes } from "../../../support/logged_paths.ts";

/** What a session's folder belongs to. */
export interface Project {
  name: string;
  /** The main folder of its repository, or else the folder itself. Undefined if it is not there. */
  root?: string;
  /** As `host/owner/name`. */
  remote?: string;
}

const MAX_GIT_FILE_BYTES = 1024 * 1024;
/** Long enough for a scan, and short enough to see a repository that is made later. */
const REMEMBER_MS = 60_000;
const known = new Map<string, Project>();
let knownSince = 0;

function readGitFile(path: string): string {
  const info = statOf(path);
  try {
    return info?.isFile && info.size <= MAX_GIT_FILE_BYTES ? Deno.readTextFileSync(path) : "";
  } catch {
    return "";
  }
}

function remoteIn(gitFolder: string): string | undefined {
  const sections = readGitFile(join(gitFolder, "config")).split(/^[ \t]*\[/m);
  const remote = sections.find((it) => it.startsWith('remote "origin"')) ??
    sections.find((it) => it.startsWith("remote "));
  return repoName(/^[ \t]*url[ \t]*=[ \t]*"?([^\s"]+)/m.exec(remote ?? "")?.[1] ?? "");
}

/** A worktree's `.git` is a file that points into `api/.git`, `api/.bare` or `api.git`. */
function repositoryAt(folder: string): Project | undefined {
  const marker = join(folder, ".git");
  if (!statOf(marker)) return undefined;
  const gitFolder = resolve(
    folder,
    /^gitdir: *(.+)/.exec(readGitFile(marker))?.[1].trim() ?? marker,
  );
  const common = /^(.+)\/worktrees\/[^/]+$/.exec(gitFolder)?.[1];
  const main = common && basename(common).startsWith(".") ? dirname(common) : common;
  const root = main ?? folder;
  return {
    name: basename(root).replace(/(?<=.)\.git$/, ""),
    root,
    remote: remoteIn(common ?? gitFolder),
  };
}

function findProject(cwd: string): Project {
  const name = basename(cwd) || cwd;
  if (isWindowsPath(cwd) || !cwd.startsWith("/")) return { name };
  const home = Deno.env.get("HOME");
  // A repository at the home folder holds dotfiles, and not every project below it.
  for (let folder = cwd; folder !== home && folder !== dirname(folder); folder = dirname(folder)) {
    const repository = repositoryAt(folder);
    if (repository) return repository;
  }
  return { name, root: statOf(cwd) && cwd };
}

/** The repository that `cwd` is in, or else the folder itself. */
export function projectAt(cwd: string): Project {
  if (Math.abs(Date.now() - knownSince) > REMEMBER_MS) {
    known.clear();
    knownSince = Date.now();
  }
  // Claude Code's worktrees are often gone by the time that their logs are read.
  const [folder] = withSlashes(cwd).split("/.claude/worktrees/");
  if (!known.has(folder)) known.set(folder, findProject(folder));
  return known.get(folder)!;
}

/** The name of the project at `cwd`, before it is told from its namesakes. */
export function projectOf(cwd: string): string {
  return projectAt(cwd).name;
}
