// One of `activity.readers`, and how far it has read each of its files.
import type { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../../support/store/database.ts";
import type { ParseLine } from "./public_types.ts";

/** What plain data can say of one of `activity.readers`. */
export interface ReaderSettings {
  name: string;
  /** Absolute paths or globs. */
  files: string[];
  hasParse: boolean;
}

export interface Reader extends ReaderSettings {
  parse?: ParseLine;
}

/** A row of `followed_files`: how far a file has been read. */
export interface Bookmark {
  inode: string;
  path: string;
  head: string;
  tail: string;
  offset: number;
  line: number;
  stamp: string;
  bad_lines: number;
  last_fault: string | null;
}

const COLUMNS = [
  "inode",
  "path",
  "head",
  "tail",
  "offset",
  "line",
  "stamp",
  "bad_lines",
  "last_fault",
] as const;

export function atStart(inode: string, path: string): Bookmark {
  const nothingRead = { head: "", tail: "", offset: 0, line: 0, stamp: "" };
  return { inode, path, ...nothingRead, bad_lines: 0, last_fault: null };
}

/** The one saved last is last. */
export function bookmarksOf(db: DatabaseSync, reader: string): Bookmark[] {
  return rowsOf(db, `SELECT ${COLUMNS} FROM followed_files WHERE reader = ? ORDER BY id`, [reader]);
}

export function forgetBookmark(db: DatabaseSync, reader: string, inode: string): void {
  rowsOf(db, "DELETE FROM followed_files WHERE reader = ? AND inode = ?", [reader, inode]);
}

/** The caller holds the transaction. */
export function saveBookmark(db: DatabaseSync, reader: string, mark: Bookmark): void {
  forgetBookmark(db, reader, mark.inode);
  rowsOf(
    db,
    `INSERT INTO followed_files (reader, ${COLUMNS}) VALUES (?, ${COLUMNS.map(() => "?")})`,
    [reader, ...COLUMNS.map((column) => mark[column])],
  );
}
