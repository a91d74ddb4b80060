import { makeFolder, sharedFileMode } from "../../support/atomic_file.ts";
import { unlessMissing } from "../../support/errors.ts";
import { waitForLock } from "../../support/store/lock.ts";
import { openRegularFile } from "../../support/files.ts";
import { dirname } from "../../support/paths.ts";
import { Turns } from "../../support/delay.ts";
import { endsInNewline } from "./torn_tail.ts";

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

export interface LockedFile {
  file: Deno.FsFile;
  info: Deno.FileInfo;
}

/** A file kept open for appending, but only for as long as `path` still leads to it. */
export class KeptFile {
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
