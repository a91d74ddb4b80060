// Looking at files and folders, and opening them, where they may be missing or not what they seem.
import { unlessMissing, UserError } from "./errors.ts";

/** Undefined for what is missing, or may not be looked at. */
export function statOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined;
  }
}

/** Changes when a file is written or replaced. Deno gives `ctime` in whole seconds only. */
export function fileStamp({ ino, size, birthtime, mtime, ctime }: Deno.FileInfo): string {
  return `${ino}:${size}:${birthtime?.getTime()}:${mtime?.getTime()}:${ctime?.getTime()}`;
}

/** The stamp of whatever `path` leads to, which may be nothing. */
export function pathStamp(path: string): string {
  try {
    return fileStamp(Deno.statSync(path));
  } catch {
    return "missing";
  }
}

/** What is in a folder. A missing one is empty, and any other fault is thrown. */
export function listFolder(folder: string): Deno.DirEntry[] {
  return unlessMissing(() => [...Deno.readDirSync(folder)]) ?? [];
}

/** For a search through other programs' folders, where one that cannot be read is passed over. */
export function listFolderIfReadable(folder: string): Deno.DirEntry[] {
  try {
    return listFolder(folder);
  } catch {
    return [];
  }
}

// Opening a pipe or a device can wait for ever, and no signal ends that wait. Whatever lies in a
// folder that others write to is opened through these.

function refuseSpecialFile(path: string): void {
  if (unlessMissing(() => Deno.statSync(path))?.isFile === false) {
    throw new UserError(`${path} is not a regular file`, "Move it away.");
  }
}

/** `Deno.openSync`, which refuses a pipe, device, socket or folder. */
export function openRegularFile(path: string, options?: Deno.OpenOptions): Deno.FsFile {
  refuseSpecialFile(path);
  return Deno.openSync(path, options);
}

/** For reading. Undefined where there is no regular file. */
export function openIfRegular(path: string): Deno.FsFile | undefined {
  return unlessMissing(() => Deno.statSync(path).isFile ? Deno.openSync(path) : undefined);
}

/** To lock or sync it. Undefined where there is no folder. */
export function openIfFolder(path: string): Deno.FsFile | undefined {
  return unlessMissing(() => Deno.statSync(path).isDirectory ? Deno.openSync(path) : undefined);
}

/** `Deno.readTextFileSync`, which refuses a pipe, device, socket or folder. */
export function readRegularText(path: string): string {
  refuseSpecialFile(path);
  return Deno.readTextFileSync(path);
}

/**
 * Creates an empty file for its owner alone. One that is there is not even opened, since closing
 * it would drop SQLite's locks. SQLite gives its side files the same mode.
 */
export function createPrivately(path: string): void {
  try {
    Deno.openSync(path, { createNew: true, write: true, mode: 0o600 }).close();
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

/** Such as `/dev/null` or `/dev/fd/2`. `/dev/shm` is an ordinary folder, which may hold a project. */
export function isDevice(path: string): boolean {
  return path.startsWith("/dev/") && !path.startsWith("/dev/shm/");
}

/** `existsSync` of `node:fs` would load much of Deno's layer for Node. */
export function exists(path: string): boolean {
  return statOf(path) !== undefined;
}
