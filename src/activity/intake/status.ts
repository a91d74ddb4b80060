// How the readers, the shell histories and the repositories that the journal follows are doing.
import type { DatabaseSync } from "node:sqlite";
import { statOf } from "../../support/files.ts";
import { tildePath } from "../../support/folders.ts";
import { counted, formatCount } from "../../support/format.ts";
import type { Privacy } from "../journal/privacy.ts";
import type { JournalSettings } from "../journal/settings.ts";
import { type HistoryFile, historyFiles, type ShellSettings } from "./own_work/history_files.ts";
import { repositoriesOf } from "./own_work/own_commits.ts";
import { readProgress } from "./own_work/progress.ts";
import type { HistoryPlace } from "./own_work/read_history.ts";
import { findFiles, type Found, MAX_ENTRIES } from "./readers/find_files.ts";
import { type Bookmark, bookmarksOf, type ReaderSettings } from "./readers/reader.ts";

/** How one of the things that the journal follows is doing, for `doctor` and the dashboard. */
export interface SourceStatus {
  name: string;
  /** What there is, in a few words. */
  detail: string;
  problem?: { message: string; fix: string };
}

function problemOf(
  reader: ReaderSettings,
  { files, isCut }: Found,
  marks: Bookmark[],
): SourceStatus["problem"] {
  const key = `activity.readers.${reader.name}`;
  if (isCut) {
    const message = `only ${formatCount(MAX_ENTRIES)} names are looked through`;
    return { message, fix: `Make ${key}.files narrower.` };
  }
  if (files.length === 0) {
    const message = `nothing matches ${reader.files.map(tildePath).join(" or ")}`;
    return { message, fix: `If the agent has run, correct ${key}.files.` };
  }
  const faulty = marks.findLast(({ last_fault }) => last_fault);
  if (!faulty) return undefined;
  const { path } = files.find(({ inode }) => inode === faulty.inode) ?? faulty;
  const message = `${tildePath(path)}: ${faulty.last_fault}`;
  if (!faulty.last_fault!.startsWith("line")) return { message, fix: "Mend or move that file." };
  const fix = reader.hasParse
    ? `Mend ${key}.parse`
    : `If its lines are no records, add ${key}.parse`;
  return { message, fix: `${fix}. The files are then read again.` };
}

export function readerStatus(db: DatabaseSync, reader: ReaderSettings): SourceStatus {
  const found = findFiles(reader.files);
  const marks = bookmarksOf(db, reader.name);
  const total = (key: "line" | "bad_lines"): number => marks.reduce((sum, it) => sum + it[key], 0);
  const bad = total("bad_lines") > 0 ? `, ${formatCount(total("bad_lines"))} left out` : "";
  return {
    name: reader.name,
    detail: `${counted(found.files.length, "file")}, ${counted(total("line"), "line")} read${bad}`,
    problem: problemOf(reader, found, marks),
  };
}

const KEEPS_TIMES = {
  bash: `Add to ~/.bashrc: HISTTIMEFORMAT='%F %T '; PROMPT_COMMAND+=$'\\nhistory -a'`,
  zsh: "Add to ~/.zshrc: setopt EXTENDED_HISTORY INC_APPEND_HISTORY_TIME",
};

function historyProblem(db: DatabaseSync, { shell, path }: HistoryFile): SourceStatus["problem"] {
  if (!statOf(path)?.isFile) {
    return { message: "there is no such file", fix: `Correct activity.shell.${shell}.` };
  }
  const { error, place } = readProgress<HistoryPlace>(db, path) ?? {};
  if (error) return { message: error, fix: "Check that you may read it." };
  if (!place?.isUndated || shell === "fish") return undefined;
  const message = "it keeps no times, so only new commands are read, and dated when it is written";
  return { message, fix: KEEPS_TIMES[shell] };
}

export function shellStatuses(db: DatabaseSync, shells: ShellSettings): SourceStatus[] {
  const statuses = historyFiles(shells).filter(({ path }) => shells !== true || statOf(path))
    .map((it) => ({ name: it.shell, detail: tildePath(it.path), problem: historyProblem(db, it) }));
  if (statuses.length > 0) return statuses;
  const message = "none is in its usual place";
  const fix = 'Name yours: activity: { shell: { zsh: "PATH" } }';
  return [{ name: "shell", detail: "no history", problem: { message, fix } }];
}

function gitStatus(db: DatabaseSync, privacy: Privacy): SourceStatus {
  const roots = repositoriesOf(db, privacy).map(([root]) => root);
  const [problem] = roots.flatMap((root) => {
    const { error } = readProgress(db, root) ?? {};
    const fix = "See that `git log` and `git config user.email` work there.";
    return error ? [{ message: `${tildePath(root)}: ${error}`, fix }] : [];
  });
  const detail = `${roots.length} ${roots.length === 1 ? "repository" : "repositories"}`;
  return { name: "git", detail, problem };
}

export function followsAnything({ activity }: JournalSettings): boolean {
  return Boolean(activity.readers || activity.shell || activity.git);
}

/** Of `activity.readers`, `activity.shell` and `activity.git`. */
export function followedStatuses(db: DatabaseSync, { activity }: JournalSettings): SourceStatus[] {
  return [
    ...(activity.readers ?? []).map((reader) => readerStatus(db, reader)),
    ...activity.shell ? shellStatuses(db, activity.shell) : [],
    ...activity.git ? [gitStatus(db, activity)] : [],
  ];
}
