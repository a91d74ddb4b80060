// Appending to a file that others write too: mending a last line that was left unfinished, keeping
// the file open, and sharing one sync among the lines that wait.
import {
  makeFolder,
  sharedFileMode,
  syncFile,
  syncFileSync,
  syncFolder,
} from "../../support/atomic_file.ts";
import { delay, Turns } from "../../support/delay.ts";
import { messageOf, unlessMissing, UserError } from "../../support/errors.ts";
import { openRegularFile } from "../../support/files.ts";
import { dirname } from "../../support/paths.ts";
import { readAt } from "../../support/read_lines.ts";
import { waitForLock } from "../../support/store/lock.ts";
import { LINE_OPENING, MAX_LINE_BYTES, parseJsonLine } from "./json_line.ts";

const NEWLINE = 10;
const PAGE_BYTES = 4096;
/** A writer that takes no lock may be mid-line. It has stopped once the file is still this long. */
const STILL_MS = 250;
const MAX_WAIT_MS = 2000;

function endsInNewline(file: Deno.FsFile, size: number): boolean {
  return size === 0 || readAt(file, size - 1, 1)[0] === NEWLINE;
}

/** Where the unfinished last line starts, if it is what a killed write of ours leaves. */
function killedWriteStart(file: Deno.FsFile, size: number): number | undefined {
  // The kernel gives up a write only between two pages.
  if (size % PAGE_BYTES !== 0) return undefined;
  const window = readAt(file, Math.max(0, size - MAX_LINE_BYTES), Math.min(size, MAX_LINE_BYTES));
  const tail = window.subarray(window.lastIndexOf(NEWLINE) + 1);
  const opening = new TextDecoder().decode(tail.subarray(0, LINE_OPENING.length));
  const isOurs = LINE_OPENING.startsWith(opening) && !parseJsonLine(tail).record;
  return isOurs ? size - tail.length : undefined;
}

/**
 * Makes a locked file end in a newline, and returns its size then. What a killed write of ours
 * left was never acknowledged, and is cut off. Anything else is kept, on a line of its own.
 */
async function mendTornTail(file: Deno.FsFile): Promise<number> {
  const began = Date.now();
  let size = file.statSync().size;
  let grewAt = began;
  while (!endsInNewline(file, size)) {
    if (Date.now() - grewAt > STILL_MS || Date.now() - began > MAX_WAIT_MS) {
      const cut = killedWriteStart(file, size);
      if (cut !== undefined && file.statSync().size === size) file.truncateSync(cut);
      else file.writeSync(new Uint8Array([NEWLINE]));
      return file.statSync().size;
    }
    await delay(1);
    const latest = file.statSync().size;
    if (latest !== size) [size, grewAt] = [latest, Date.now()];
  }
  return size;
}

/** Whatever the number of inboxes: this many are written at once, and this many more stay open. */
const MAX_IN_USE = 16;
const MAX_IDLE = 8;
/** A writer holds the lock for one write. After this long, it is taken to be suspended. */
const LOCK_PATIENCE_MS = 250;

const turns = new Turns(MAX_IN_USE);
const idle = new Set<KeptFile>();

function openForAppend(path: string): Deno.FsFile {
  const folder = dirname(path);
  makeFolder(folder);
  return openRegularFile(path, {
    read: true,
    append: true,
    create: true,
    mode: sharedFileMode(folder),
  });
}

interface LockedFile {
  file: Deno.FsFile;
  info: Deno.FileInfo;
}

/** A file kept open for appending, but only for as long as `path` still leads to it. */
class KeptFile {
  #kept?: LockedFile;
  #isInUse = false;
  /** Since when another process has had the lock, each time that we looked. */
  #lockedSince?: number;

  constructor(private readonly path: string) {}

  /**
   * Whatever is at the path now, with its lock taken. The caller unlocks it, and calls `rest` or
   * `close` when done. The lock only guards the cutting of an unfinished line, so a file that has
   * none is given without it where its holder is stuck.
   */
  async lock(): Promise<LockedFile> {
    const locked = await waitForLock(this.path, async () => {
      const turn = this.#isInUse ? undefined : turns.take();
      if (turn) await turn;
      idle.delete(this);
      this.#isInUse = true;
      const locked = this.#tryLock();
      if (!locked) this.rest();
      return locked;
    });
    return locked!;
  }

  /** Lets another file have its turn, and stays open unless too many do. */
  rest(): void {
    if (!this.#isInUse) return;
    this.#isInUse = false;
    if (this.#kept) idle.add(this);
    if (idle.size > MAX_IDLE) idle.values().next().value!.close();
    turns.give();
  }

  close(): void {
    this.#closeFile();
    this.rest();
  }

  #closeFile(): void {
    idle.delete(this);
    this.#kept?.file.close();
    this.#kept = undefined;
  }

  #tryLock(): LockedFile | undefined {
    if (this.#kept?.file.tryLockSync(true)) {
      const { file, info: { dev, ino } } = this.#kept;
      const info = unlessMissing(() => Deno.statSync(this.path));
      this.#lockedSince = undefined;
      if (ino && info?.ino === ino && info.dev === dev) return { file, info };
    }
    this.#closeFile();
    const file = openForAppend(this.path);
    const kept = this.#kept = { file, info: file.statSync() };
    if (file.tryLockSync(true)) {
      this.#lockedSince = undefined;
      return { file, info: file.statSync() };
    }
    const isHolderStuck = Date.now() - (this.#lockedSince ??= Date.now()) > LOCK_PATIENCE_MS;
    return isHolderStuck && endsInNewline(file, kept.info.size) ? kept : undefined;
  }
}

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
