// Who wrote the lines of a commit or a file, by this machine's checkpoints, shares and other tools.

import { UsageError, UserError } from "../../../support/errors.ts";
import { pathWithin, realPath, requireWorkTree, type WorkTree } from "../../../support/git.ts";
import { dirname, resolve } from "../../../support/paths.ts";
import { infoAt } from "../capture/storable_files.ts";
import { type Git, gitIn, outputFields, readBlobs } from "../git.ts";
import type { CheckpointSettings } from "../settings.ts";
import { blobOf, parseRawDiff } from "../store/entries.ts";
import { blame, findCommit, readCommits } from "./history.ts";
import { compareLines, type Line, linesOf, pairLines } from "./lines.ts";
import { type FileVersion, Matcher } from "./match.ts";
import {
  checkpointsLinkedTo,
  FETCH_ENTIRE,
  type Participant,
  readCheckpoints,
  readNotes,
  trailersIn,
} from "./other_tools.ts";
import { readShares, type Share } from "./shares.ts";
import { type Explanation, Tally } from "./tally.ts";
import { type Author, OwnWritings, sharedWritings } from "./writings.ts";

const MAX_FILE_MIB = 16;
const MAX_FILE_BYTES = MAX_FILE_MIB * 1024 * 1024;
const MAX_TOTAL_BYTES = 128 * 1024 * 1024;

/** How many other files are looked into for each, to see if lines were moved from there. */
const MAX_ORIGINS = 200;

interface AskedFile extends FileVersion {
  /** The indexes of the lines in question. */
  asked: readonly number[];
}

/** What explaining a commit and explaining a file have in common. */
class Inquiry {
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

class UnknownCommit extends UserError {}

/** Who wrote the lines that a commit adds to its first parent. */
export async function explainCommit(
  settings: CheckpointSettings,
  folder: string,
  revision: string,
  signal?: AbortSignal,
): Promise<Explanation & { commit: string }> {
  const inquiry = new Inquiry(settings, requireWorkTree(folder), signal);
  const { git, tally, tree } = inquiry;
  const commit = await findCommit(git, revision);
  if (!commit) {
    throw new UnknownCommit(
      `there is no file or commit "${revision}" in ${tree.root}`,
      "Give a commit, a FILE or FILE:LINE. A commit made elsewhere must be fetched first.",
    );
  }
  const range = commit.parent
    ? [commit.parent, commit.id]
    : ["--root", "--no-commit-id", commit.id];
  const changes = parseRawDiff(outputFields(await git(["diff-tree", "-r", "-z", "-M", ...range])))
    .filter(({ before, after }) => ![before, after].some((it) => it?.startsWith("160000")));
  const ids = changes.flatMap(({ before, after }) =>
    [blobOf(before) ?? [], blobOf(after) ?? []].flat()
  );
  const blobs = await readBlobs(git, ids, MAX_FILE_BYTES, MAX_TOTAL_BYTES);
  const files = changes.filter(({ before, after }) =>
    [before, after].every((it) => it === null || blobs.has(blobOf(it)!))
  ).map(({ path, from, before, after }) => {
    const [old, lines] = [before, after].map((it) => linesOf(blobs.get(blobOf(it) ?? "")));
    const { added: asked, removed } = compareLines(old, lines);
    return {
      path,
      names: new Set([path, from]),
      lines,
      asked,
      removed,
      writtenBy: () => commit.at,
    };
  });
  if (files.length < changes.length) {
    tally.notes.push(
      `Files too large to read, or not in this clone: ${changes.length - files.length}.`,
    );
  }

  const trailers = trailersIn(commit.message);
  const [{ authors, matcher }, notes, checkpoints] = await Promise.all([
    inquiry.match(files, commit.id),
    readNotes(git, [commit.id]),
    checkpointsLinkedTo(git, commit.id).then((linked) => inquiry.entire([...trailers, ...linked])),
  ]);
  for (const [index, { path, names, asked, removed }] of files.entries()) {
    for (const at of asked) {
      tally.addLine(authors[index][at] ?? notes.get(commit.id)?.(path, at + 1), path, at + 1);
    }
    for (const line of removed) {
      const remover = matcher.removerOf(names, line, commit.at);
      if (remover) tally.add(remover).removed++;
    }
  }
  for (const { author } of [...checkpoints.values()].flat()) {
    if (tally.lacksPrompts(author)) tally.add(author);
  }
  inquiry.addSharedMakers(new Set([commit.id]));
  return { commit: commit.id, ...tally.result() };
}

/** Who wrote the lines from `first` to `last` of a file, as it is in the work tree. */
async function explainFile(
  settings: CheckpointSettings,
  file: string,
  [first, last]: readonly number[] = [],
): Promise<Explanation> {
  const real = realPath(file);
  const inquiry = new Inquiry(settings, requireWorkTree(dirname(real)));
  const { git, tally, tree } = inquiry;
  const path = pathWithin(tree.root, real)!;
  const info = infoAt(real);
  if (!info?.isFile || info.size > MAX_FILE_BYTES) {
    throw new UsageError(
      `${file} is not a file of at most ${MAX_FILE_MIB} MiB`,
      "Name one that is.",
    );
  }
  const lines = linesOf(Deno.readFileSync(real));
  if (first < 1 || last < first || last > lines.length) {
    const wanted = first === last ? `line ${first}` : `lines ${first} to ${last}`;
    throw new UsageError(`${path} has no ${wanted}`, `Its lines are 1 to ${lines.length}.`);
  }
  const asked = [...lines.keys()].slice((first ?? 1) - 1, last);

  const [inHead, committed] = await Promise.all([
    blame(git, path),
    readBlobs(git, [`HEAD:${path}`], MAX_FILE_BYTES),
  ]);
  const origins = pairLines(linesOf(committed.get(`HEAD:${path}`)), lines)
    .map((at) => at === undefined ? undefined : inHead[at]);
  const commits = await readCommits(git, [...new Set(origins.flatMap((it) => it?.commit ?? []))]);
  const { authors: [authors] } = await inquiry.match([{
    names: new Set([path, ...origins.flatMap((it) => it?.path ?? [])]),
    lines,
    asked,
    writtenBy: (at) => commits.get(origins[at]?.commit ?? "")?.at ?? Infinity,
  }]);

  const open = asked.flatMap((at) => authors[at] ? [] : origins[at] ?? []);
  const pathIn = new Map(open.map(({ commit, path }) => [commit, path]));
  const trailersOf = (id: string): string[] => trailersIn(commits.get(id)?.message ?? "");
  const [notes, checkpoints] = await Promise.all([
    readNotes(git, [...pathIn.keys()]),
    inquiry.entire([...pathIn.keys()].flatMap(trailersOf)),
  ]);
  for (const at of asked) {
    const origin = origins[at];
    const noted = origin && notes.get(origin.commit)?.(origin.path, origin.line);
    tally.addLine(authors[at] ?? noted, path, at + 1);
  }
  for (const [commit, name] of pathIn) {
    for (const { author, files } of trailersOf(commit).flatMap((id) => checkpoints.get(id) ?? [])) {
      if ((files.length === 0 || files.includes(name)) && tally.lacksPrompts(author)) {
        tally.add(author);
      }
    }
  }
  return tally.result();
}

/** `target` is `FILE`, `FILE:LINE` or `FILE:FIRST-LAST` as seen from `folder`, or else a commit. */
export function explain(
  settings: CheckpointSettings,
  folder: string,
  target: string,
): Promise<Explanation> {
  const isThere = (name: string): boolean => name !== "" && !!infoAt(resolve(folder, name));
  if (isThere(target) && !infoAt(resolve(folder, target))!.isDirectory) {
    return explainFile(settings, resolve(folder, target));
  }
  const [, name = "", first, last = first] = /^(.+):(\d+)(?:-(\d+))?$/s.exec(target) ?? [];
  if (!isThere(name)) {
    // A branch may have a folder's name.
    return explainCommit(settings, folder, target).catch((error) => {
      if (!(error instanceof UnknownCommit) || !isThere(target)) throw error;
      throw new UsageError(`${target} is a folder`, "Name a file in it.");
    });
  }
  return explainFile(settings, resolve(folder, name), [Number(first), Number(last)]);
}
