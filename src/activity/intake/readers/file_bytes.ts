import { gunzipSync } from "node:zlib";
import { openRegularFile } from "../../../support/files.ts";
import { readAt } from "../../../support/read_lines.ts";

const MAX_UNPACKED_MIB = 256;

/** A file's content, unpacked if it is gzipped. */
export interface FileBytes extends Disposable {
  at(offset: number, length: number): Uint8Array;
}

function unpack(file: Deno.FsFile): Uint8Array {
  const maxOutputLength = MAX_UNPACKED_MIB * 1024 * 1024;
  const { size } = file.statSync();
  try {
    if (size > maxOutputLength) throw new RangeError();
    return gunzipSync(readAt(file, 0, size), { maxOutputLength });
  } catch (error) {
    throw new Error(
      error instanceof RangeError
        ? `it unpacks to more than ${MAX_UNPACKED_MIB} MiB; unpack it with gunzip`
        : "it is not whole gzip",
    );
  }
}

export function openBytes(path: string): FileBytes {
  const file = openRegularFile(path);
  if (!path.endsWith(".gz")) {
    return {
      at: (offset, length) => readAt(file, offset, length),
      [Symbol.dispose]: () => file.close(),
    };
  }
  using packed = file;
  const bytes = unpack(packed);
  return { at: (offset, length) => bytes.subarray(offset, offset + length), [Symbol.dispose]() {} };
}
