import { decodeText } from "../support/decode_text.ts";
import { unlessMissing } from "../support/errors.ts";
import { listFolderIfReadable, openIfRegular } from "../support/files.ts";
import { type Fields, isFields, listOf } from "../support/json_values.ts";
import { basename } from "../support/paths.ts";
import { readLines } from "../support/read_lines.ts";

export const MAX_LINE_BYTES = 32 * 1024 * 1024;
const MAX_DOCUMENT_MIB = 64;

const utf8 = new TextDecoder();

function parseRecord(text: string): Fields | undefined {
  try {
    const value = JSON.parse(text);
    return isFields(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined for a line that is no JSON object, was too long to keep, or is not wanted. */
export function parseLine(
  bytes: Uint8Array | undefined,
  isUnwanted?: (line: string) => boolean,
): Fields | undefined {
  if (!bytes?.length) return undefined;
  const line = utf8.decode(bytes);
  return isUnwanted?.(line) ? undefined : parseRecord(line);
}

/** The records of a file of JSON lines, for a reader that must look into a second file. */
export function* recordsIn(path: string): Generator<Fields> {
  using file = openIfRegular(path);
  for (const { bytes } of file ? readLines(file, 0, MAX_LINE_BYTES) : []) {
    const record = parseLine(bytes);
    if (record) yield record;
  }
}

/** The text of a log that can only be read whole. Undefined while it is missing. */
export function readWhole(path: string): string | undefined {
  return unlessMissing(() => {
    const { isFile, size } = Deno.statSync(path);
    if (!isFile) return undefined;
    if (size > MAX_DOCUMENT_MIB * 1024 * 1024) {
      throw new Error(`${path} is larger than ${MAX_DOCUMENT_MIB} MiB`);
    }
    return decodeText(Deno.readFileSync(path));
  });
}

/** A file that is one JSON object. Undefined while it is missing or half written. */
export function readDocument(path: string): Fields | undefined {
  return parseRecord(readWhole(path) ?? "");
}

/** The objects of a file that is one JSON list. None while it is missing or half written. */
export function readList(path: string): Fields[] {
  return listOf(parseRecord(`{"list":${readWhole(path)}}`)?.list);
}

/** A log's name without its folder and its ending. */
export function stemOf(path: string): string {
  return basename(path).replace(/\.jsonl?(?:\.zst)?$/, "");
}

/** The files in `folder`, down to `depth` levels. */
export function filesUnder(folder: string, depth: number, found: string[] = []): string[] {
  for (const { name, isFile, isDirectory } of listFolderIfReadable(folder)) {
    // A symlink may be either. The depth puts an end to a loop of them.
    if (!isDirectory) found.push(`${folder}/${name}`);
    if (!isFile && depth > 1) filesUnder(`${folder}/${name}`, depth - 1, found);
  }
  return found;
}
