import { statOf } from "../../../support/files.ts";
import { mainFolderOf, projectTop, remotesOf } from "../../../support/git.ts";
import { isWindowsPath, withSlashes } from "../../../support/logged_paths.ts";
import { basename } from "../../../support/paths.ts";
import { repoName } from "../../../support/repo_name.ts";

/** What a session's folder belongs to. */
interface Project {
  name: string;
  /** The main folder of its repository, or else the folder itself. Undefined if it is not there. */
  root?: string;
  /** As `host/owner/name`. */
  remote?: string;
}

/** Long enough for a scan, and short enough to see a repository that is made later. */
const REMEMBER_MS = 60_000;
const known = new Map<string, Project>();
let knownSince = 0;

function findProject(cwd: string): Project {
  const name = basename(cwd) || cwd;
  if (isWindowsPath(cwd) || !cwd.startsWith("/")) return { name };
  const top = projectTop(cwd);
  if (!top) return { name, root: statOf(cwd) && cwd };
  const { root, commonDir } = mainFolderOf(top);
  const remotes = remotesOf(commonDir).filter(({ isPushOnly }) => !isPushOnly);
  const remote = remotes.find(({ name }) => name === "origin") ?? remotes.at(0);
  return {
    name: basename(root).replace(/(?<=.)\.git$/, ""),
    root,
    remote: repoName(remote?.address ?? ""),
  };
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
