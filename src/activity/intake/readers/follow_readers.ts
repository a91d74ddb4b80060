import type { DatabaseSync } from "node:sqlite";
import { delay } from "../../../support/delay.ts";
import { messageOf } from "../../../support/errors.ts";
import { log } from "../../../support/log.ts";
import { inTransaction } from "../../../support/store/database.ts";
import type { Part } from "../../../support/supervise.ts";
import type { Privacy } from "../../journal/privacy.ts";
import { IntakeStore } from "../store/intake_store.ts";
import { findFiles, findRenamed, type FoundFile } from "./find_files.ts";
import { readFile, stampOf, type Stretch } from "./read_file.ts";
import {
  atStart,
  type Bookmark,
  bookmarksOf,
  forgetBookmark,
  type Reader,
  saveBookmark,
} from "./reader.ts";

const MAX_LOGGED_FAULTS = 10;

/** One file that cannot be read holds up no other, and is tried again when it changes. */
function* stretchesOf(reader: Reader, file: FoundFile, known?: Bookmark): Generator<Stretch> {
  try {
    for (const stretch of readFile(reader, file, known)) {
      known = stretch.mark;
      yield stretch;
    }
  } catch (error) {
    const fault = `cannot be read: ${messageOf(error)}`;
    const mark = { ...known ?? atStart(file.inode, file.origin), stamp: stampOf(reader, file) };
    yield { observations: [], faults: [fault], mark: { ...mark, last_fault: fault } };
  }
}

/** Stores what is new in one reader's files. Any number may run, in any process. */
export async function followReader(
  db: DatabaseSync,
  privacy: Privacy,
  reader: Reader,
  part?: Part,
): Promise<void> {
  const marks = new Map(bookmarksOf(db, reader.name).map((mark) => [mark.inode, mark]));
  const { files } = findFiles(reader.files);
  const lost = new Map(marks);
  for (const { inode } of files) lost.delete(inode);
  let logged = 0;
  for (const file of [...findRenamed([...lost.values()]), ...files]) {
    const known = marks.get(file.inode);
    if (known?.stamp === stampOf(reader, file)) {
      lost.delete(file.inode);
      continue;
    }
    for (const { observations, faults, mark } of stretchesOf(reader, file, known)) {
      lost.delete(file.inode);
      inTransaction(db, () => {
        if (observations.length > 0) new IntakeStore(db, privacy).add(observations);
        saveBookmark(db, reader.name, mark);
      });
      for (const error of faults) {
        if (logged++ >= MAX_LOGGED_FAULTS) break;
        log.warn("a reader left something out", { reader: reader.name, file: file.path, error });
      }
      // Lets an order to stop come through.
      if (part) await delay(0);
      if (part?.signal.aborted) return;
      part?.progress();
    }
  }
  for (const inode of lost.keys()) forgetBookmark(db, reader.name, inode);
}

/** Once, for a command. A reader that fails holds up neither the others nor the command. */
export async function followReaders(
  db: DatabaseSync,
  privacy: Privacy,
  readers: readonly Reader[],
): Promise<void> {
  for (const reader of readers) {
    await followReader(db, privacy, reader).catch((error) => {
      log.warn("a reader failed", { reader: reader.name, error: messageOf(error) });
    });
  }
}
