import { UsageError, UserError } from "../../../support/errors.ts";
import { dirname, resolve } from "../../../support/paths.ts";
import { infoAt } from "../capture/sort_files.ts";
import { outputFields } from "../git.ts";
import { readBlobs } from "../read_objects.ts";
import type { CheckpointSettings } from "../settings.ts";
import { blobOf, parseRawDiff } from "../store/entry.ts";
import { pathWithin, realPath, requireWorkTree } from "../../../support/git.ts";
import { checkpointsLinkedTo, trailersIn } from "./entire.ts";
import { readNotes } from "./git_ai.ts";
import { blame, findCommit, readCommits } from "./history.ts";
import { Inquiry, MAX_FILE_BYTES, MAX_FILE_MIB, MAX_TOTAL_BYTES } from "./inquiry.ts";
import { compareLines, linesOf, pairLines } from "./lines.ts";
import type { Explanation } from "./tally.ts";

export class UnknownCommit extends UserError {}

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
export async function explainFile(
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
