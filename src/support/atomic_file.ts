import { unlessMissing } from "./errors.ts";
import { basename, dirname, join } from "./paths.ts";
import { writeAllSync } from "./stdio.ts";

/** Makes a folder's entries survive a power cut. */
export function syncFolder(folder: string): void {
  using handle = Deno.openSync(folder);
  handle.syncSync();
}

/** Like `mkdir -p`, and each new folder survives a power cut. */
export function makeFolder(folder: string, mode?: number): void {
  if (unlessMissing(() => Deno.statSync(folder))?.isDirectory) return;
  makeFolder(dirname(folder));
  Deno.mkdirSync(folder, { recursive: true, mode });
  syncFolder(dirname(folder));
}

export interface AtomicWriteOptions {
  /** For a new file. One that is replaced keeps its own mode. */
  mode?: number;
  /** False skips the syncs, for a cache. */
  durable?: boolean;
}

/** Readers see the old content or the new, never a part. A symlink is written through. */
export function writeFileAtomic(
  path: string,
  data: string | Uint8Array,
  { mode = 0o644, durable = true }: AtomicWriteOptions = {},
): void {
  const target = unlessMissing(() => Deno.realPathSync(path)) ?? path;
  const oldMode = unlessMissing(() => Deno.statSync(target))?.mode;
  makeFolder(dirname(target));
  const temporary = join(dirname(target), `.${basename(target).slice(0, 50)}.${Deno.pid}.aw-tmp`);
  try {
    using file = Deno.openSync(temporary, { write: true, create: true, truncate: true, mode });
    if (oldMode) Deno.chmodSync(temporary, oldMode & 0o7777);
    writeAllSync(file, data);
    if (durable) file.syncSync();
    Deno.renameSync(temporary, target);
  } catch (error) {
    unlessMissing(() => Deno.removeSync(temporary));
    throw error;
  }
  if (durable) syncFolder(dirname(target));
}
