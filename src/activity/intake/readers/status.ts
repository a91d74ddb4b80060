import type { DatabaseSync } from "node:sqlite";
import { tildePath } from "../../../support/folders.ts";
import { counted, formatCount } from "../../../support/format.ts";
import type { SourceStatus } from "../source_status.ts";
import { type Bookmark, bookmarksOf } from "./bookmarks.ts";
import { findFiles, type Found, MAX_ENTRIES } from "./find_files.ts";
import type { ReaderSettings } from "./reader.ts";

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
