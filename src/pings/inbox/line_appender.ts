import { messageOf, UserError } from "../../support/errors.ts";
import { dirname } from "../../support/paths.ts";
import { syncFile, syncFileSync, syncFolder } from "../../support/atomic_file.ts";
import { KeptFile } from "./kept_file.ts";
import { endsInNewline, mendTornTail } from "./torn_tail.ts";

interface Batch extends PromiseWithResolvers<void> {
  text: string;
  appends: number;
}

const KEEP_OPEN_MS = 1000;
/** macOS tells watchers of a change only once the file is closed. */
const MAY_STAY_OPEN = Deno.build.os !== "darwin";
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
  #file: KeptFile;
  #closer?: ReturnType<typeof setTimeout>;

  constructor(readonly path: string) {
    this.#file = new KeptFile(path);
  }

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
    const isFirstUse = this.#last === undefined;
    for (let batch; (batch = this.#waiting.shift());) {
      try {
        const bytes = encoder.encode(batch.text);
        for (let tries = 1; !await this.#commit(bytes, batch.appends === 1); tries++) {
          if (tries === MAX_TRIES) throw new Error("it keeps being deleted");
        }
        if (MAY_STAY_OPEN) this.#file.rest();
        else this.#file.close();
        batch.resolve();
      } catch (error) {
        this.#file.close();
        batch.reject(
          new UserError(
            `cannot write ${this.path}: ${
              messageOf(error).replace(/: \w+ '.*'$/, "").replace(`${this.path} is`, "it is")
            }`,
            "Check its folder's permissions and the disk's free space.",
          ),
        );
      }
    }
    this.#flushing = false;
    if (isFirstUse) this.#file.close();
    else this.#closeLater();
  }

  /** Opening costs a tenth of a lone request, so a file that is in steady use stays open. */
  #closeLater(): void {
    if (this.#closer) return;
    this.#closer = setTimeout(() => {
      this.#closer = undefined;
      if (!this.#flushing) this.#file.close();
    }, KEEP_OPEN_MS);
    Deno.unrefTimer(this.#closer);
  }

  /** False if the file lost its last name meanwhile, and took the lines with it. */
  async #commit(bytes: Uint8Array, isAlone: boolean): Promise<boolean> {
    const { file, info: { size, ino } } = await this.#file.lock();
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
    if (isAlone && this.#lastSyncMs < QUICK_SYNC_MS) syncFileSync(file, this.path);
    else await syncFile(file, this.path);
    this.#lastSyncMs = performance.now() - began;
  }
}

/** Removes a write that failed, unless another process has written since. */
function takeBack(file: Deno.FsFile, start: number, written: number): void {
  if (written === 0 || !file.tryLockSync(true)) return;
  if (file.statSync().size === start + written) file.truncateSync(start);
}
