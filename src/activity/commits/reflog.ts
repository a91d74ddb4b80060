// A work tree's `logs/HEAD`, in which git notes each move of HEAD, with its time and its cause.
import { readAt } from "../../support/read_lines.ts";

/** A commit that was made in a work tree, and not merely fetched or checked out there. */
export interface ReflogCommit {
  id: string;
  /** In milliseconds, though git keeps whole seconds. */
  at: number;
  subject: string;
}

/** Where a reflog ended at some time. `git gc` writes it anew, under another inode. */
export interface ReflogEnd {
  ino: number | null;
  size: number;
}

/** About 20,000 moves. */
const MAX_BYTES = 4 * 1024 * 1024;

const ENTRY = /^[\da-f]{40,64} ([\da-f]{40,64}) [^\t\n]*> (\d+) [+-]\d{4}\t([^\n]*?): (.*)$/gm;
const MAKES_COMMIT =
  /^(?:commit(?: \([\w-]+\))?|cherry-pick|revert|am)$|\((?:pick|reword|edit|squash|fixup|continue|merge)\)$/;

export function reflogPath(gitDir: string): string {
  return `${gitDir}/logs/HEAD`;
}

function statOf(gitDir: string): Deno.FileInfo | undefined {
  try {
    const info = Deno.statSync(reflogPath(gitDir));
    return info.isFile ? info : undefined;
  } catch {
    return undefined;
  }
}

export function reflogEnd(gitDir: string): ReflogEnd {
  const { ino = null, size = 0 } = statOf(gitDir) ?? {};
  return { ino, size };
}

/** Whether the reflog has only grown since `end`. */
export function hasGrownFrom(end: ReflogEnd, now: ReflogEnd): boolean {
  return end.size === 0 || (end.ino === now.ino && end.size <= now.size);
}

function readText(gitDir: string, offset = 0, end = Infinity): string {
  const size = Math.min(end, statOf(gitDir)?.size ?? 0);
  if (size <= offset) return "";
  const start = Math.max(offset, size - MAX_BYTES);
  try {
    using file = Deno.openSync(reflogPath(gitDir));
    return new TextDecoder().decode(readAt(file, start, size - start));
  } catch {
    return "";
  }
}

/** A move from one branch to another. A detached HEAD is called `HEAD`. */
export interface BranchSwitch {
  at: number;
  from: string;
  to: string;
}

const SWITCH =
  /> (\d+) [+-]\d{4}\t(?:checkout: moving from (\S+) to |Branch: renamed refs\/heads\/(\S+) to refs\/heads\/)(\S+)$/gm;

/** The switches, oldest first, and the time from which on they are known. */
export function readSwitches(gitDir: string): { switches: BranchSwitch[]; since?: number } {
  const text = readText(gitDir);
  const named = (name: string) => /^[\da-f]{7,64}$|[~^]/.test(name) ? "HEAD" : name;
  const switches = Array.from(text.matchAll(SWITCH), ([, seconds, left, renamed, to]) => (
    { at: Number(seconds) * 1000, from: named(left ?? renamed), to: named(to) }
  ));
  const first = /> (\d+) [+-]\d{4}\s/.exec(text);
  return { switches, since: first ? Number(first[1]) * 1000 : undefined };
}

/** The commits between two offsets, oldest first. */
export function readReflog(gitDir: string, offset = 0, end = Infinity): ReflogCommit[] {
  return [...readText(gitDir, offset, end).matchAll(ENTRY)]
    .filter(([, , , action, subject]) =>
      subject.startsWith("Merge made by") ||
      (MAKES_COMMIT.test(action) && subject !== "fast-forward")
    )
    .map(([, id, seconds, , subject]) => ({ id, at: Number(seconds) * 1000, subject }));
}

/** Those of `commits` that were made between two times, as far as whole seconds can tell. */
export function madeBetween(commits: ReflogCommit[], from: number, to: number): ReflogCommit[] {
  return commits.filter(({ at }) => at > from - 1000 && at <= to);
}
