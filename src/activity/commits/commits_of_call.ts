import { load } from "../../support/own_files.ts";
import type { ReflogCommit } from "./reflog.ts";
import type { CommitSite } from "./shell_command.ts";

/**
 * Why a commit is put down to a shell call, weakest first. Of two calls that ran at once, the one
 * with the stronger evidence made it.
 * - `time`: it was made during the call, which ran a program that may commit.
 * - `command`: it was made during the call, which ran a git command that commits.
 * - `named`: the call printed its id, or gave its message.
 */
export const EVIDENCE = ["time", "command", "named"] as const;
export type Evidence = typeof EVIDENCE[number];

export interface MadeCommit {
  /** Shortened where only the call's output tells of it. */
  id: string;
  evidence: Evidence;
  folder: string;
}

interface ShellCall {
  /** Undefined where the journal keeps no text. */
  command: string | undefined;
  /** Where it began. */
  cwd: string;
  output: string;
  /** What the reflog of that folder's work tree gained during the call. */
  madeIn(folder: string): ReflogCommit[];
}

/** As in `[main (root-commit) 1a2b3c4] Subject`. The ids that `git log` prints do not match. */
const ANNOUNCED = /\[(?:detached HEAD|[^\s[\]]{1,255})(?: \([^)\n]{1,40}\))? ([\da-f]{7,64})\] /g;

/** A line without any of these runs all its commands in the folder where it began. */
const MAY_CHANGE_FOLDER =
  /\b(?:cd|pushd)\b|\b(?:git|env|sudo|p?npm|poetry|composer)\b.* -[CDd]|--(?:git-dir|chdir|cwd|dir|working-dir)/s;

let reader: Promise<typeof import("./shell_command.ts")> | undefined;

/** The shell's parser is slow to load, and most calls are dealt with before they get here. */
async function sitesOf(command: string | undefined, cwd: string): Promise<CommitSite[]> {
  if (command === undefined) return [{ folder: cwd, isExplicit: false }];
  reader ??= load<typeof import("./shell_command.ts")>("./shell_command.ts", import.meta.url);
  return (await reader).commitSites(command, cwd);
}

/** The folders in which a command line that is about to run may commit. */
export async function foldersToWatch(command: string, cwd: string): Promise<string[]> {
  if (!MAY_CHANGE_FOLDER.test(command)) return [cwd];
  return (await sitesOf(command, cwd)).map(({ folder }) => folder);
}

/** The commits that one shell call made. */
export async function commitsOfCall(
  { command, cwd, output, madeIn }: ShellCall,
): Promise<MadeCommit[]> {
  const announced = Array.from(output.matchAll(ANNOUNCED), ([, id]) => id);
  const staysPut = !MAY_CHANGE_FOLDER.test(command ?? "");
  if (staysPut && announced.length === 0 && madeIn(cwd).length === 0) return [];
  const sites = await sitesOf(command, cwd);
  const logged = sites.flatMap(({ folder, isExplicit }) =>
    madeIn(folder).map(({ id, subject }): MadeCommit => {
      const isNamed = announced.some((start) => id.startsWith(start)) ||
        (isExplicit && subject !== "" && command!.includes(subject));
      return { id, folder, evidence: isNamed ? "named" : isExplicit ? "command" : "time" };
    })
  );
  // The work tree may be gone, keep no reflog, or be named by a variable.
  const folder = sites.find(({ isExplicit }) => isExplicit)?.folder;
  const unlogged = announced.filter((start) => !logged.some(({ id }) => id.startsWith(start)));
  return folder === undefined
    ? logged
    : [...logged, ...unlogged.map((id): MadeCommit => ({ id, folder, evidence: "named" }))];
}
