// A process that waits for an answer holds a lock, which ends with it however it ends. So whoever
// answers can tell that nobody waits any more, even after a SIGKILL.
import { makeFolder } from "../../support/atomic_file.ts";
import { unlessMissing } from "../../support/errors.ts";
import { listFolder } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { join } from "../../support/paths.ts";
import { type Ping, pingKey } from "./ping.ts";

/** No question waits for longer, so its lock has nothing more to tell. */
const KEEP_MS = 8 * 24 * 3600_000;

function folderIn(stateDir: string): string {
  return join(stateDir, "askers");
}

function lockOf(stateDir: string, ping: Ping): string {
  return join(folderIn(stateDir), fingerprint(pingKey(ping)));
}

function removeOld(folder: string): void {
  for (const { name } of listFolder(folder)) {
    const path = join(folder, name);
    unlessMissing(() => {
      if (Date.now() - Number(Deno.statSync(path).mtime) > KEEP_MS) Deno.removeSync(path);
    });
  }
}

/** Says that this process waits for the answer to `ping`, until the result is disposed of. */
export function markWaiting(stateDir: string, ping: Ping): Disposable | undefined {
  const path = lockOf(stateDir, ping);
  using held = new DisposableStack();
  try {
    makeFolder(folderIn(stateDir));
    removeOld(folderIn(stateDir));
    // It gets its name only once it is locked, or it would read as abandoned for a moment.
    const draft = `${path}.new`;
    held.use(Deno.openSync(draft, { write: true, create: true, mode: 0o600 })).lockSync(true);
    Deno.renameSync(draft, path);
  } catch {
    // The question works without it, and still ends at its deadline.
    return undefined;
  }
  held.defer(() => unlessMissing(() => Deno.removeSync(path)));
  return held.move();
}

/** False where that cannot be known, as for a question that was asked on another host. */
export function isAskerGone(stateDir: string, ping: Ping): boolean {
  try {
    using file = Deno.openSync(lockOf(stateDir, ping));
    return file.tryLockSync(false);
  } catch {
    return false;
  }
}
