import { dirname } from "node:path";
import { makeFolder, syncFolder } from "../support/atomic_file.ts";
import { messageOf, unlessMissing, UserError } from "../support/errors.ts";
import { lockFile } from "../support/file_lock.ts";
import { endsInNewline, mendTornTail } from "./torn_tail.ts";

interface Batch extends PromiseWithResolvers<void> {
  text: string;
  appends: number;
}

const OPEN_OPTIONS: Deno.OpenOptions = { read: true, append: true, create: true };
const MAX_BATCH_LENGTH = 16 * 1024 * 1024;
const MAX_TRIES = 5;
const QUICK_SYNC_MS = 1;

const encoder = new TextEncoder();

/** Appends whole lines to a file that other processes append to, rename and delete. */
export class LineAppender {
  #waiting: Batch[] = [];
  #flushing = false;
  /** The file last written, whose folder entry is known to be on disk. */
  #last?: { ino: number | null; end: number };
  #lastSyncMs = Infinity;

  constructor(readonly path: string) {}

  get isIdle(): boolean {
    return !this.#flushing;
  }

  /** Resolves once `lines` are on disk. Lines that wait together share one write and one sync. */
  append(lines: string): Promise<void> {
    let batch = this.#waiting.at(-1);
    if (!batch || batch.text.length > MAX_BATCH_LENGTH) {
      this.#waiting.push(batch = { text: "", appends: 0, ...Promise.withResolvers<void>() });
    }
    batch.text += lines;
    batch.appends++;
    if (!this.#flushing) {
      this.#flushing = true;
      setImmediate(() => this.#flush());
    }
    return batch.promise;
  }

  async #flush(): Promise<void> {
    for (let batch; (batch = this.#waiting.shift());) {
      try {
        const bytes = encoder.encode(batch.text);
        for (let tries = 1; !await this.#commit(bytes, batch.appends === 1); tries++) {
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
  async #commit(bytes: Uint8Array, isAlone: boolean): Promise<boolean> {
    using file = this.#open();
    if (!file.tryLockSync(true)) await lockFile(file, this.path);
    const { size, ino, isFile } = file.statSync();
    if (!isFile) throw new Error("it is not a regular file");
    const isAsWeLeftIt = ino === this.#last?.ino && size === this.#last.end;
    const start = isAsWeLeftIt || endsInNewline(file, size) ? size : await mendTornTail(file);
    let written = 0;
    try {
      while (written < bytes.length) written += file.writeSync(bytes.subarray(written));
      file.unlockSync();
      await this.#sync(file, isAlone);
      if (start === 0 || ino !== this.#last?.ino) syncFolder(dirname(this.path));
      this.#last = { ino, end: start + written };
    } catch (error) {
      takeBack(file, start, written);
      throw error;
    }
    return file.statSync().nlink !== 0;
  }

  /** A lone line on a quick disk is synced here: the way to a thread and back adds a fifth. */
  async #sync(file: Deno.FsFile, isAlone: boolean): Promise<void> {
    const began = performance.now();
    if (isAlone && this.#lastSyncMs < QUICK_SYNC_MS) file.syncDataSync();
    else await file.syncData();
    this.#lastSyncMs = performance.now() - began;
  }
}

/** Removes a write that failed, unless another process has written since. */
function takeBack(file: Deno.FsFile, start: number, written: number): void {
  if (written === 0 || !file.tryLockSync(true)) return;
  if (file.statSync().size === start + written) file.truncateSync(start);
}
