// Where a run goes, and which session it resumes. A ping's `about` is outside text, so it only ever
// chooses among the folders that the config allows.
import { gitIn } from "../../activity/checkpoints/git.ts";
import { isOpenInAClient } from "../../activity/sharing/open_session.ts";
import { isPlainId } from "../../agents/launching.ts";
import type { About } from "../../pings/inbox/about.ts";
import type { Address } from "../../pings/inbox/address.ts";
import { listFolderIfReadable } from "../../support/files.ts";
import { findWorkTree, pathWithin, realPath, workTreeAt } from "../../support/git.ts";
import { dirname } from "../../support/paths.ts";
import { isAboutNothing, Matcher } from "../delivery/routing.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { EndedSessions } from "../sessions/ended_sessions.ts";
import type { LimitHold } from "../sessions/sessions.ts";
import type { RunRule } from "./launch_rule.ts";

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
class AllowedFolders {
  readonly roots: string[];
  #found?: string[];

  constructor(folders: readonly string[], private readonly matcher: Matcher) {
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

  /** The first clone that matches in this way. */
  matching(about: About, match: "branch" | "place"): string | undefined {
    const { repo, branch } = about;
    if (!repo && !branch) return undefined;
    return this.#clones().find((folder) =>
      this.matcher.matchByFolder({ repo, branch }, { cwd: folder }) === match
    );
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

/** Where a run goes, and with which session if it is to resume one. */
export interface Place {
  folder: string;
  /** The top of its work tree, or else its folder. */
  tree: string;
  session?: string;
  /** Set where that session had stopped at a rate limit. */
  limit?: LimitHold;
}

function at(path: string, session?: string): Place {
  const folder = realPath(path);
  return { folder, tree: findWorkTree(folder)?.root ?? folder, session };
}

/** Finds the places for one rule's runs. It reads the disk once, so make a new one for each look. */
export class Places implements Disposable {
  readonly #matcher: Matcher;
  readonly #folders: AllowedFolders;
  #ended?: EndedSessions;

  constructor(private readonly settings: DeliverySettings, private readonly rule: RunRule) {
    this.#matcher = new Matcher(settings.delivery.unmatched);
    this.#folders = new AllowedFolders(rule.folders, this.#matcher);
  }

  /** Undefined where no allowed folder fits. `lost` are the sessions that cannot be resumed. */
  async placeFor(about: Address, lost: readonly string[]): Promise<Place | undefined> {
    const { settings, rule } = this;
    const folders = this.#folders;
    if (isAboutNothing(about)) return at(folders.roots[0]);
    this.#ended ??= new EndedSessions(settings, rule.inbox);
    const ended = (await this.#ended.fitting(about))
      .filter(({ cwd }) => folders.allow(cwd));
    const author = ended.find(({ match }) => match === "session" || match === "commit");
    const branchClone = author ? undefined : folders.matching(about, "branch");

    for (const { agent, session, cwd, match, limit } of ended) {
      // To be in the right work tree counts for more than to have been in the repository.
      if (match === "place" && branchClone) break;
      if (agent !== rule.agent || !isPlainId(session) || lost.includes(session)) continue;
      if (author && at(author.cwd).tree !== at(cwd).tree) continue;
      if (!await isOpenInAClient(agent, session)) return { ...at(cwd, session), limit };
    }
    const { path, repo, commit } = about;
    if (!this.#matcher.takesAnyBranch(about)) {
      // A new session must fit as well, or the ping is somebody else's business.
      const fits = (cwd?: string): unknown => cwd && this.#matcher.matchByFolder(about, { cwd });
      const folder = author && !about.only ? author.cwd : [
        author?.cwd,
        folders.matching(about, "branch"),
        path && folders.around(path),
        folders.matching(about, "place"),
      ].find(fits);
      return folder ? at(folder) : undefined;
    }
    const folder = author?.cwd ?? branchClone ?? (path && folders.around(path)) ??
      folders.matching(about, "place") ?? (commit && !repo && await folders.withCommit(commit));
    return folder ? at(folder) : undefined;
  }

  [Symbol.dispose](): void {
    this.#ended?.[Symbol.dispose]();
  }
}
