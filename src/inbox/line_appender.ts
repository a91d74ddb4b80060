import { dirname } from "node:path";
import { makeFolder, syncFolder } from "../support/atomic_file.ts";
import { messageOf, unlessMissing, UserError } from "../support/errors.ts";
import { lockFile } from "../support/file_lock.ts";
import { endsInNewline, mendTornTail } from "./torn_tail.ts";

interface Batch extends PromiseWithResolvers<void> {
  text: string;
}

const OPEN_OPTIONS: Deno.OpenOptions = { read: true, append: true, create: true };
const MAX_BATCH_LENGTH = 16 * 1024 * 1024;
const MAX_TRIES = 5;

const encoder = new TextEncoder();

/** Appends whole lines to a file that other processes append to, rename and delete. */
export class LineAppender {
  #waiting: Batch[] = [];
  #flushing = false;
  /** The file whose folder entry is known to be on disk. */
  #syncedInode?: number | null;

  constructor(readonly path: string) {}

  get isIdle(): boolean {
    return !this.#flushing;
  }

  /** Resolves once `lines` are on disk. Lines that wait together share one write and one sync. */
  append(lines: string): Promise<void> {
    let batch = this.#waiting.at(-1);
    if (!batch || batch.text.length > MAX_BATCH_LENGTH) {
      this.#waiting.push(batch = { text: "", ...Promise.withResolvers<void>() });
    }
    batch.text += lines;
    if (!this.#flushing) {
      this.#flushing = true;
      queueMicrotask(() => this.#flush());
    }
    return batch.promise;
  }

  async #flush(): Promise<void> {
    for (let batch; (batch = this.#waiting.shift());) {
      try {
        const bytes = encoder.encode(batch.text);
        for (let tries = 1; !await this.#commit(bytes); tries++) {
          if (tries === MAX_TRIES) throw new Error("it keeps being deleted");
        }
        batch.resolve();
      } catch (error) {
        batch.reject(
          new UserError(
            `cannot write ${this.path}: ${messageOf(error).replace(/: \w+ '.*'$/, "")}`,
            "Check its folder's permissions and the disk's free space.",
          ),
        );
      }
    }
    this.#flushing = false;
  }

  /** Opened afresh for each batch, so that a renamed or replaced file is never written again. */
  #open(): Deno.FsFile {
    const file = unlessMissing(() => Deno.openSync(this.path, OPEN_OPTIONS));
    if (file) return file;
    makeFolder(dirname(this.path));
    return Deno.openSync(this.path, OPEN_OPTIONS);
  }

  /** False if the file lost its last name meanwhile, and took the lines with it. */
  async #commit(bytes: Uint8Array): Promise<boolean> {
    using file = this.#open();
    if (!file.tryLockSync(true)) await lockFile(file, this.path);
    const { size, ino, isFile } = file.statSync();
    if (!isFile) throw new Error("it is not a regular file");
    const start = endsInNewline(file, size) ? size : await mendTornTail(file);
    let written = 0;
    try {
      while (written < bytes.length) written += file.writeSync(bytes.subarray(written));
      file.unlockSync();
      await file.syncData();
      if (start === 0 || ino !== this.#syncedInode) syncFolder(dirname(this.path));
      this.#syncedInode = ino;
    } catch (error) {
      takeBack(file, start, written);
      throw error;
    }
    return file.statSync().nlink !== 0;
  }
}

/** Removes a write that failed, unless another process has written since. */
function takeBack(file: Deno.FsFile, start: number, written: number): void {
  if (written === 0 || !file.tryLockSync(true)) return;
  if (file.statSync().size === start + written) file.truncateSync(start);
}
