import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import { createZstdDecompress } from "node:zlib";
import { MAX_LINE_BYTES, parseLine } from "../../../agents/log_files.ts";
import type { Fields } from "../../../support/json_values.ts";

const NEWLINE = 10;

/** The records of a log that is packed with Zstandard, a few at a time. */
export async function* packedRecords(path: string): AsyncGenerator<Fields[]> {
  const source = createReadStream(path);
  const unpacked = source.pipe(createZstdDecompress({ chunkSize: 256 * 1024 }));
  source.on("error", (error) => unpacked.destroy(error));
  let pieces: Uint8Array[] = [];
  let length = 0;

  function hold(piece: Uint8Array): void {
    length += piece.length;
    if (length > MAX_LINE_BYTES) pieces = [];
    else pieces.push(piece);
  }

  function finishLine(): Fields[] {
    const record = parseLine(Buffer.concat(pieces));
    pieces = [];
    length = 0;
    return record ? [record] : [];
  }

  try {
    for await (const chunk of unpacked as AsyncIterable<Uint8Array>) {
      const records: Fields[] = [];
      let from = 0;
      for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, from)) {
        hold(chunk.subarray(from, at));
        records.push(...finishLine());
        from = at + 1;
      }
      hold(chunk.subarray(from));
      yield records;
    }
    yield finishLine();
  } finally {
    source.destroy();
  }
}
