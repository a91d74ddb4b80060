import { fileStamp } from "../../../support/files.ts";
import { fingerprint } from "../../../support/hash.ts";
import type { Observation } from "../observation.ts";
import { LineSplitter } from "../records/split_lines.ts";
import { atStart, type Bookmark } from "./bookmarks.ts";
import { type FileBytes, openBytes } from "./file_bytes.ts";
import type { FoundFile } from "./find_files.ts";
import { jsonObjectIn, recordsOfLine } from "./line_records.ts";
import type { Reader } from "./reader.ts";

const CHUNK_BYTES = 256 * 1024;
const CHECKED_BYTES = 1024;

/** To be stored together. */
export interface Stretch {
  observations: Observation[];
  faults: string[];
  mark: Bookmark;
}

/** Another `parse` may make more of the same lines, so they are read again. */
function versionOf({ parse }: Reader): string {
  return fingerprint(String(parse));
}

/** What a bookmark has once the file, as it is now, has been read to its end. */
export function stampOf(reader: Reader, { info }: FoundFile): string {
  return `${fileStamp(info)} ${versionOf(reader)}`;
}

function tailAt(reader: Reader, bytes: FileBytes, offset: number): string {
  const length = Math.min(offset, CHECKED_BYTES);
  const ends = [0, offset - length].map((from) => bytes.at(from, length).toBase64());
  return fingerprint(versionOf(reader) + ends);
}

/** What is new since `known`. A file that was cut short or rewritten is read from its start. */
export function* readFile(reader: Reader, file: FoundFile, known?: Bookmark): Generator<Stretch> {
  using bytes = openBytes(file.path);
  const goesOn = known && known.tail === tailAt(reader, bytes, known.offset);
  // It was looked for under another name, and only its inode was found, which files reuse.
  if (!goesOn && file.isStray) return;
  const mark = { ...goesOn ? known : atStart(file.inode, ""), path: file.origin, stamp: "" };
  if (mark.bad_lines === 0) mark.last_fault = null;
  const splitter = new LineSplitter(mark.offset > 0 ? bytes.at(0, 2) : undefined);
  const placeOf = (text = ""): string => fingerprint(mark.head + text);

  for (let position = mark.offset, isAtEnd = false; !isAtEnd;) {
    const chunk = bytes.at(position, CHUNK_BYTES);
    position += chunk.length;
    isAtEnd = chunk.length < CHUNK_BYTES;
    const [observations, faults]: [Observation[], string[]] = [[], []];
    for (const { text, bytes: length } of splitter.push(chunk)) {
      mark.offset += length;
      mark.line++;
      if (text?.trim() === "") continue;
      mark.head = placeOf(text);
      const found = recordsOfLine(reader, file, text, mark.head);
      observations.push(...found.observations);
      if (!found.fault) continue;
      mark.bad_lines++;
      faults.push(mark.last_fault = `line ${mark.line}: ${found.fault}`);
    }
    if (isAtEnd) {
      // A last line with no newline may be half written. If it is whole it counts, and only once.
      const { text } = splitter.end();
      if (text?.trim() && (jsonObjectIn(text) || file.path !== file.origin)) {
        observations.push(...recordsOfLine(reader, file, text, placeOf(text)).observations);
      } else if (text?.trimEnd().includes("\r")) {
        faults.push(mark.last_fault = "its lines end in CR alone, and not in a newline");
      }
      mark.stamp = stampOf(reader, file);
    }
    yield { observations, faults, mark: { ...mark, tail: tailAt(reader, bytes, mark.offset) } };
  }
}
