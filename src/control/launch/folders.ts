// Where a run may go. `about` is outside text: it only ever chooses among these folders.
import { gitIn } from "../../activity/checkpoints/git.ts";
import { findWorkTree, pathWithin, realPath, workTreeAt } from "../../support/git.ts";
import type { About } from "../../pings/inbox/about.ts";
import { listFolderIfReadable } from "../../support/folder_entries.ts";
import { dirname } from "../../support/paths.ts";
import { placeRung } from "../delivery/ladder.ts";

const MAX_DEPTH = 4;
const MAX_FOLDERS_SEARCHED = 5000;

export function isFolder(path: string): boolean {
  try {
    return Deno.statSync(path).isDirectory;
  } catch {
    return false;
  }
}

/** One rule's `folders`, as they are on disk now. */
export class AllowedFolders {
  readonly roots: string[];
  #found?: string[];

  constructor(folders: readonly string[]) {
    this.roots = folders.map(realPath);
  }

  /** Symlinks are followed first, so none leads out. */
  allow(path: string): boolean {
    const real = realPath(path);
    return isFolder(real) && this.#rootOf(real) !== undefined;
  }

  /** The folder that holds `path`: the top of its work tree, where that is allowed too. */
  around(path: string): string | undefined {
    let folder = realPath(path);
    if (!this.#rootOf(folder)) return undefined;
    while (!isFolder(folder)) folder = dirname(folder);
    const top = findWorkTree(folder)?.root;
    return [top, folder].find((it) => it !== undefined && this.allow(it));
  }

  /** The first clone that is on this rung of the ladder. */
  onRung(about: About, rung: "branch" | "place"): string | undefined {
    const { repo, branch } = about;
    if (!repo && !branch) return undefined;
    return this.#clones().find((folder) => placeRung({ repo, branch }, folder) === rung);
  }

  async withCommit(commit: string): Promise<string | undefined> {
    for (const folder of this.#clones()) {
      const { code } = await gitIn(folder)(["cat-file", "-e", `${commit}^{commit}`], {
        allow: [1, 128],
      });
      if (code === 0) return folder;
    }
  }

  #rootOf(real: string): string | undefined {
    return this.roots.find((root) => root === real || pathWithin(root, real) !== undefined);
  }

  /** The roots, then the work trees beneath them, the nearest first. */
  #clones(): string[] {
    if (this.#found) return this.#found;
    const found = this.roots.filter((root) => isFolder(root) && findWorkTree(root));
    const queue = this.roots.map((path) => ({ path, depth: 0 }));
    for (const { path, depth } of queue) {
      if (depth > 0 && workTreeAt(path)) found.push(path);
      else if (depth < MAX_DEPTH && queue.length < MAX_FOLDERS_SEARCHED) {
        const names = listFolderIfReadable(path).filter(({ isDirectory }) => isDirectory)
          .map(({ name }) => name).filter((name) => name !== ".git" && name !== "node_modules");
        for (const name of names.sort()) queue.push({ path: `${path}/${name}`, depth: depth + 1 });
      }
    }
    return this.#found = found;
  }
}
