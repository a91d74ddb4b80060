// Writes files and folders so that they survive a crash or a power cut.
import { messageOf, unlessMissing } from "./errors.ts";
import { openRegularFile } from "./files.ts";
import { cString, openLibc } from "./libc.ts";
import { basename, dirname, join } from "./paths.ts";
import { writeAllSync } from "./stdio.ts";

/** Like `mkdir -p`, and each new folder survives a power cut. One that is there keeps its mode. */
export function makeFolder(folder: string, mode = 0o700): void {
  if (unlessMissing(() => Deno.statSync(folder))?.isDirectory) return;
  makeFolder(dirname(folder), mode);
  Deno.mkdirSync(folder, { recursive: true, mode });
  syncFolder(dirname(folder));
}

/**
 * The mode for a new file in a folder that the user may have made for sharing. It is closed to
 * whoever the folder is closed to, and the umask decides the rest.
 */
export function sharedFileMode(folder: string): number {
  const mode = unlessMissing(() => Deno.statSync(folder))?.mode ?? 0;
  return 0o600 | (mode & 0o070 ? 0o060 : 0) | (mode & 0o007 ? 0o006 : 0);
}

interface AtomicWriteOptions {
  /** For a new file. One that is replaced keeps its own mode. */
  mode?: number;
  /** False skips the syncs, for a cache. */
  durable?: boolean;
}

/** Readers see the old content or the new, never a part. A symlink is written through. */
export function writeFileAtomic(
  path: string,
  data: string | Uint8Array,
  { mode = 0o600, durable = true }: AtomicWriteOptions = {},
): void {
  const target = unlessMissing(() => Deno.realPathSync(path)) ?? path;
  const oldMode = unlessMissing(() => Deno.statSync(target))?.mode;
  makeFolder(dirname(target));
  const temporary = join(dirname(target), `.${basename(target).slice(0, 50)}.${Deno.pid}.aw-tmp`);
  try {
    using file = openRegularFile(temporary, { write: true, create: true, truncate: true, mode });
    if (oldMode) Deno.chmodSync(temporary, oldMode & 0o7777);
    writeAllSync(file, data);
    if (durable) syncFileSync(file, temporary);
    Deno.renameSync(temporary, target);
  } catch (error) {
    unlessMissing(() => Deno.removeSync(temporary));
    throw error;
  }
  if (durable) syncFolder(dirname(target));
}

// On macOS Deno syncs with F_FULLFSYNC, which SMB and some other file systems refuse. They take a
// plain fsync, which Deno has no way to ask for.

/** EINVAL, ENOTTY, and each system's numbers for "not supported". */
const REFUSED = Deno.build.os === "darwin" ? /os error (22|25|45|102)\b/ : /os error (22|25|95)\b/;
const O_RDONLY = 0;

/** By its path, since a handle does not tell its descriptor. A sync covers the whole file. */
function plainSync(file: Deno.FsFile, path: string): boolean {
  if (file.statSync().ino !== Deno.statSync(path).ino) return false;
  const libc = openLibc({
    open: { parameters: ["buffer", "i32"], result: "i32" },
    fsync: { parameters: ["i32"], result: "i32" },
    close: { parameters: ["i32"], result: "i32" },
  });
  if (!libc) return false;
  const descriptor = libc.symbols.open(cString(path), O_RDONLY);
  const isSynced = descriptor >= 0 && libc.symbols.fsync(descriptor) === 0;
  if (descriptor >= 0) libc.symbols.close(descriptor);
  libc.close();
  return isSynced;
}

function syncAnotherWay(file: Deno.FsFile, path: string, error: unknown): void {
  if (!REFUSED.test(messageOf(error)) || !plainSync(file, path)) throw error;
}

/** Puts what was written to `file`, which is open at `path`, on disk. */
export function syncFileSync(file: Deno.FsFile, path: string): void {
  try {
    file.syncDataSync();
  } catch (error) {
    syncAnotherWay(file, path, error);
  }
}

/** The same, while the thread goes on. */
export function syncFile(file: Deno.FsFile, path: string): Promise<void> {
  return file.syncData().catch((error) => syncAnotherWay(file, path, error));
}

/** Makes a folder's entries survive a power cut, where its file system can sync a folder at all. */
export function syncFolder(folder: string): void {
  using handle = Deno.openSync(`${folder}/`);
  try {
    handle.syncSync();
  } catch (error) {
    if (!REFUSED.test(messageOf(error))) throw error;
    plainSync(handle, folder);
  }
}
