import { historyFiles } from "../../activity/intake/own_work/history_files.ts";
import { findFiles } from "../../activity/intake/readers/find_files.ts";
import type { JournalSettings } from "../../activity/journal/settings.ts";
import { counted } from "../../support/format.ts";
import { statOf } from "../../support/files.ts";

export interface ReadersOverview {
  /** `found` is how many files match now. */
  readers?: { name: string; files: string[]; parse: boolean; found: number }[];
  /** The history files that are there now. */
  shell?: string[];
  git?: true;
}

export function readersOverview({ activity }: JournalSettings): ReadersOverview {
  return {
    readers: activity.readers?.map(({ name, files, hasParse }) => (
      { name, files, parse: hasParse, found: findFiles(files).files.length }
    )),
    shell: activity.shell && historyFiles(activity.shell).map(({ path }) => path).filter(statOf),
    git: activity.git,
  };
}

export function describeReaders({ readers = [], shell, git }: ReadersOverview): [string, string][] {
  const lines = readers.map(({ name, files, parse, found }): [string, string] => [
    "reader",
    `${name}: ${files.join(", ")}${parse ? ", with parse" : ""} (${counted(found, "file")} now)`,
  ]);
  if (shell) lines.push(["shell", shell.join(", ") || "no history file was found"]);
  if (git) lines.push(["git", "your commits, in the repositories where sessions ran"]);
  return lines;
}
