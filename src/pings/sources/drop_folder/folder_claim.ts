import { makeFolder } from "../../../support/atomic_file.ts";
import { messageOf, UserError } from "../../../support/errors.ts";
import { openIfFolder } from "../../../support/files.ts";
import { folderIdentity } from "../../../support/watch_folder.ts";

function tryLock(handle: Deno.FsFile): boolean {
  try {
    return handle.tryLockSync(true);
  } catch {
    // Some network file systems have no locks, which is no reason to deliver nothing.
    return true;
  }
}

/** Keeps a second collector off a drop folder. The lock is on the folder, so it leaves no file. */
export class FolderClaim implements Disposable {
  #handle?: Deno.FsFile;
  #identity?: string;

  constructor(readonly path: string) {
    try {
      makeFolder(path);
    } catch (error) {
      throw new UserError(
        `cannot make the drop folder ${path}: ${messageOf(error)}`,
        "Check its permissions, or change sources.drop_folder.path in the config.",
      );
    }
    this.renew();
  }

  /** Claims the folder anew if it was made again. False while there is none. */
  renew(): boolean {
    const identity = folderIdentity(this.path);
    if (identity !== undefined && identity === this.#identity) return true;
    this[Symbol.dispose]();
    this.#handle = openIfFolder(this.path);
    if (!this.#handle) return false;
    if (!tryLock(this.#handle)) {
      this[Symbol.dispose]();
      throw new UserError(
        `another collector is already watching the drop folder ${this.path}`,
        "Stop it, or give this one a folder of its own in sources.drop_folder.path.",
      );
    }
    this.#identity = identity;
    return true;
  }

  [Symbol.dispose](): void {
    this.#handle?.close();
    this.#handle = this.#identity = undefined;
  }
}
