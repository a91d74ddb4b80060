import { messageOf } from "./errors.ts";
import { type FileEvents, watchFileEvents } from "./file_events.ts";
import { log } from "./log.ts";
import { basename } from "./paths.ts";

interface WatchOptions {
  signal: AbortSignal;
  /** Ticks this often even with no event: some file systems send none. */
  pollMs: number;
  /** How often to check that the folder is still the one being watched. @default 1000 */
  recheckMs?: number;
  /** Which file names matter. All, by default. */
  matches?: (name: string) => boolean;
  /** Asked after each tick: how soon the caller wants another, whatever happens. */
  dueInMs?: () => number | undefined;
}

/** Tells a folder from another of the same path, even where the inode is used again. */
export function folderIdentity(folder: string): string | undefined {
  try {
    const { dev, ino, birthtime } = Deno.statSync(folder);
    return `${dev}:${ino}:${birthtime?.getTime()}`;
  } catch {
    return undefined;
  }
}

/**
 * Ticks once at the start, then whenever `folder` may have changed, until `signal` aborts.
 * Events that come while the caller is busy make one tick. A watcher drops events under
 * load and goes silent once its folder is deleted, so a tick only ever means "look again".
 */
export async function* watchFolder(folder: string, options: WatchOptions): AsyncGenerator<void> {
  const { signal, pollMs, recheckMs = 1000, matches = () => true, dueInMs } = options;
  let watcher: FileEvents | undefined;
  let following: Promise<void> | undefined;
  let watched: string | undefined;
  let changed = true;
  let hasFailed = false;
  let wake = (): void => {};
  const notice = (): void => {
    changed = true;
    wake();
  };

  async function follow(): Promise<void> {
    const events = watcher = watchFileEvents(folder);
    for await (const { kind, paths, flag } of events) {
      if (kind === "access") continue;
      const isFolderItself = paths.some((path) => basename(path) === basename(folder));
      if (isFolderItself && (kind === "remove" || kind === "rename")) watched = "gone";
      if (flag || isFolderItself || paths.some((path) => matches(basename(path)))) notice();
    }
  }

  /** Until the old watcher has ended, a new one on the same path stays silent. */
  async function closeWatcher(): Promise<void> {
    try {
      watcher?.close();
    } catch { /* it ended by itself */ }
    watcher = undefined;
    await following;
  }

  async function rewatch(): Promise<void> {
    const identity = folderIdentity(folder);
    if (identity === watched) return;
    await closeWatcher();
    watched = identity;
    if (identity === undefined) return;
    following = follow().catch((error) => {
      // Each recheck then ticks and tries again: the system may have been out of files.
      watched = "failed";
      if (!hasFailed) {
        log.warn("cannot watch a folder, so polling it", { folder, error: messageOf(error) });
      }
      hasFailed = true;
    });
  }

  const timers = [
    setInterval(() => folderIdentity(folder) !== watched && notice(), recheckMs),
    setInterval(notice, Math.min(pollMs, 2 ** 31 - 1)),
  ];
  let due: ReturnType<typeof setTimeout> | undefined;
  signal.addEventListener("abort", notice);
  try {
    while (true) {
      if (!changed) await new Promise<void>((resolve) => wake = resolve);
      if (signal.aborted) return;
      changed = false;
      await rewatch();
      yield;
      clearTimeout(due);
      const wait = dueInMs?.();
      if (wait !== undefined) due = setTimeout(notice, wait);
    }
  } finally {
    timers.forEach(clearInterval);
    clearTimeout(due);
    signal.removeEventListener("abort", notice);
    await closeWatcher();
  }
}
