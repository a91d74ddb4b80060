export interface Line {
  /** Without its newline, and valid only until the next line is read. Absent if it is too long. */
  bytes?: Uint8Array;
  start: number;
  /** Just past the newline: where to pick up next time. */
  end: number;
}

const CHUNK_BYTES = 256 * 1024;
const NEWLINE = 10;

/** Up to `length` bytes from `offset`. */
export function readAt(file: Deno.FsFile, offset: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  file.seekSync(offset, Deno.SeekMode.Start);
  let filled = 0;
  while (filled < length) {
    const count = file.readSync(bytes.subarray(filled));
    if (count === null) break;
    filled += count;
  }
  return bytes.subarray(0, filled);
}

/**
 * Streams the finished lines from `offset` on. An unfinished last line is left for later.
 * Whoever reads many files, one after another, saves time by passing the same `buffer`.
 */
export function* readLines(
  file: Deno.FsFile,
  offset: number,
  maxBytes: number,
  buffer: Uint8Array = new Uint8Array(CHUNK_BYTES),
): Generator<Line> {
  let held = 0;
  let start = offset;
  let position = offset;
  while (true) {
    if (held > maxBytes) held = 0;
    if (held === buffer.length) {
      const larger = new Uint8Array(held * 2);
      larger.set(buffer);
      buffer = larger;
    }
    file.seekSync(position, Deno.SeekMode.Start);
    const count = file.readSync(buffer.subarray(held));
    if (count === null) return;
    const chunk = buffer.subarray(0, held + count);
    const base = position - held;
    position += count;
    let from = 0;
    for (let at = chunk.indexOf(NEWLINE, held); at >= 0; at = chunk.indexOf(NEWLINE, from)) {
      const end = base + at + 1;
      yield {
        bytes: end - 1 - start > maxBytes ? undefined : chunk.subarray(from, at),
        start,
        end,
      };
      start = end;
      from = at + 1;
    }
    buffer.copyWithin(0, from, chunk.length);
    held = chunk.length - from;
  }
}
