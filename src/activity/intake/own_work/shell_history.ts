import type { DatabaseSync } from "node:sqlite";
import { localDay } from "../../../support/calendar.ts";
import { messageOf } from "../../../support/errors.ts";
import { pathStamp } from "../../../support/files.ts";
import { expandPath } from "../../../support/folders.ts";
import { fingerprint } from "../../../support/hash.ts";
import { splitWords } from "../../../support/shell_words.ts";
import { columnOf, inTransaction } from "../../../support/store/database.ts";
import { maskAndCap } from "../../journal/mask.ts";
import { exclusionTest, type Privacy } from "../../journal/privacy.ts";
import type { Observation } from "../observation.ts";
import { IntakeStore } from "../store/intake_store.ts";
import {
  type HistoryFile,
  historyFiles,
  type ShellName,
  type ShellSettings,
} from "./history_files.ts";
import { admitOwn, readProgress, saveProgress } from "./progress.ts";
import { type HistoryNews, type HistoryPlace, readHistory } from "./read_history.ts";

const MAX_COMMAND = 2000;
/** Few enough that other writers of the journal get their turn. */
const AT_ONCE = 2000;

type Entries = HistoryNews["entries"];

/** A history does not say where a command ran, so `exclude` can go only by the paths in it. */
function privateTest(privacy: Privacy): (command: string) => boolean {
  const isExcluded = exclusionTest(privacy);
  const namesExcluded = (command: string): boolean =>
    splitWords(command.slice(0, MAX_COMMAND).replace(/[;&|<>()=]/g, " "))
      .some((word) => isExcluded(expandPath(word.replace(/^\$HOME\b/, "~"), "/")));
  return (command) =>
    command.startsWith(" ") || privacy.exclude.length > 0 && namesExcluded(command);
}

function storeCommands(
  db: DatabaseSync,
  privacy: Privacy,
  shell: ShellName,
  entries: Entries,
): void {
  const store = new IntakeStore(db, privacy);
  const isPrivate = privateTest(privacy);
  for (const { command, at, durationMs, isUndated } of entries) {
    if (isPrivate(command)) continue;
    // Not within a session, since the day that a time falls on changes with the time zone.
    const id = isUndated ? undefined : fingerprint(shell + at + maskAndCap(command, MAX_COMMAND));
    const isKnown = "SELECT 1 FROM events WHERE at = ? AND kind = 'tool' AND call_id = ?";
    if (id && columnOf(db, isKnown, [at, id]).length > 0) continue;
    const seen: Observation = {
      observer: "record",
      agent: "shell",
      session: `${shell}-${localDay(at)}`,
      title: `Your commands in ${shell}`,
      at,
      call: { id, name: "shell", input: { command } },
      // No history tells how a command ended, and so it has no outcome.
      result: { failed: false, isRunning: true, output: "", durationMs },
    };
    const row = admitOwn(store, seen);
    if (row) store.addRows(row, seen);
  }
  store.finish();
}

function followHistory(db: DatabaseSync, privacy: Privacy, file: HistoryFile): void {
  const { shell, path } = file;
  const stamp = pathStamp(path);
  const known = readProgress<HistoryPlace>(db, path);
  if (known?.stamp === stamp) return;
  let news: HistoryNews;
  try {
    news = readHistory(file, known?.place);
  } catch (error) {
    return saveProgress(db, path, { stamp, place: known?.place, error: messageOf(error) });
  }
  const dated = news.entries.filter(({ isUndated }) => !isUndated);
  for (let from = 0; from < dated.length; from += AT_ONCE) {
    inTransaction(db, () => storeCommands(db, privacy, shell, dated.slice(from, from + AT_ONCE)));
  }
  inTransaction(db, () => {
    // Nothing tells the undated from their repeats, so only one process may store them.
    if (readProgress(db, path)?.stamp !== known?.stamp) return;
    const undated = news.entries.filter(({ isUndated }) => isUndated);
    if (undated.length > 0) storeCommands(db, privacy, shell, undated);
    saveProgress(db, path, {
      stamp: news.isUnsettled ? `${stamp} unsettled` : stamp,
      place: news.place,
    });
  });
}

/** Stores the commands that are new. Any number may run. */
export function followShells(db: DatabaseSync, privacy: Privacy, shells: ShellSettings): void {
  for (const file of historyFiles(shells)) followHistory(db, privacy, file);
}
