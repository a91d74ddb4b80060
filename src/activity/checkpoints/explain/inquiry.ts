import { infoAt } from "../capture/sort_files.ts";
import { type Git, gitIn } from "../git.ts";
import { readBlobs } from "../read_objects.ts";
import type { CheckpointSettings } from "../settings.ts";
import { pathWithin, realPath, type WorkTree } from "../../../support/git.ts";
import { FETCH_ENTIRE, type Participant, readCheckpoints } from "./entire.ts";
import { type Line, linesOf } from "./lines.ts";
import { type FileVersion, Matcher } from "./match.ts";
import { readShares, type Share } from "./shares.ts";
import { Tally } from "./tally.ts";
import { type Author, OwnWritings, sharedWritings } from "./writings.ts";

export const MAX_FILE_MIB = 16;
export const MAX_FILE_BYTES = MAX_FILE_MIB * 1024 * 1024;
export const MAX_TOTAL_BYTES = 128 * 1024 * 1024;

/** How many other files are looked into for each, to see if lines were moved from there. */
const MAX_ORIGINS = 200;

export interface AskedFile extends FileVersion {
  /** The indexes of the lines in question. */
  asked: readonly number[];
}

/** What explaining a commit and explaining a file have in common. */
export class Inquiry {
  readonly git: Git;
  readonly tally = new Tally();
  shares: Share[] = [];

  constructor(
    private readonly settings: CheckpointSettings,
    readonly tree: WorkTree,
    private readonly signal?: AbortSignal,
  ) {
    this.git = gitIn(tree.root, { signal });
  }

  /** Who wrote each line of these files, as they are in `commit`, or else in the work tree. */
  async match(
    files: readonly AskedFile[],
    commit?: string,
  ): Promise<{ authors: (Author | undefined)[][]; matcher: Matcher }> {
    const askedOf = ({ lines, asked }: AskedFile): Line[] => asked.map((at) => lines[at]);
    using own = new OwnWritings(this.settings, this.tree, this.signal);
    const [written, { shares, unreadable }] = await Promise.all([
      own.about(
        new Set(files.flatMap(({ names }) => [...names])),
        new Set(files.flatMap(askedOf).filter(({ weight }) => weight > 0).map(({ hash }) => hash)),
      ),
      readShares(this.git),
    ]);
    this.shares = shares;
    for (const { ref, reason } of unreadable.slice(0, 10)) {
      this.tally.notes.push(`${ref} was skipped: ${reason}.`);
    }
    const matcher = new Matcher([...written, ...sharedWritings(shares, written)]);
    const authors = files.map((file) => matcher.authorsOf(file, new Map()));
    const origins = files.map((file, index) => {
      const unknown = file.asked.filter((at) => !authors[index][at]).map((at) => file.lines[at]);
      return matcher.originsOf(file.names, unknown).slice(0, MAX_ORIGINS);
    });
    const left = await this.#linesIn(new Set(origins.flat()), commit);
    for (const [index, paths] of origins.entries()) {
      if (paths.length === 0) continue;
      const sources = new Map(paths.map((path) => [path, left.get(path)!]));
      authors[index] = matcher.authorsOf(files[index], sources);
    }
    return { authors, matcher };
  }

  async #linesIn(paths: ReadonlySet<string>, commit?: string): Promise<Map<string, Line[]>> {
    const names = commit ? [...paths].map((path) => `${commit}:${path}`) : [];
    const blobs = await readBlobs(this.git, names, MAX_FILE_BYTES, MAX_TOTAL_BYTES);
    const inWorkTree = (path: string): Uint8Array | undefined => {
      // A share can name any path at all.
      const file = realPath(`${this.tree.root}/${path}`);
      const info = pathWithin(this.tree.root, file) && infoAt(file);
      return info && info.isFile && info.size <= MAX_FILE_BYTES
        ? Deno.readFileSync(file)
        : undefined;
    };
    return new Map(
      [...paths].map((path) => [path, linesOf(blobs.get(`${commit}:${path}`) ?? inWorkTree(path))]),
    );
  }

  /** The sessions of Entire's checkpoints, with a note on those that are not in this clone. */
  async entire(ids: readonly string[]): Promise<Map<string, Participant[]>> {
    const found = await readCheckpoints(this.git, [...new Set(ids)]);
    const missing = [...new Set(ids)].filter((id) => !found.has(id));
    if (missing.length > 0) {
      const names = missing.slice(0, 5).join(", ");
      this.tally.notes.push(`This clone lacks Entire's checkpoint ${names}. Try: ${FETCH_ENTIRE}`);
    }
    return found;
  }

  /** Adds the shared sessions that made one of these commits, and of which no line is known. */
  addSharedMakers(commits: ReadonlySet<string>): void {
    for (const { agent, session: id, turns, commits: made = [] } of this.shares) {
      if (!made.some((it) => commits.has(it)) || !this.tally.lacksPrompts({ agent, id })) continue;
      const prompts = turns.flatMap(({ prompt }) => prompt ?? []);
      this.tally.add({ agent, id, source: "share", prompts, at: 0 });
    }
  }
}
