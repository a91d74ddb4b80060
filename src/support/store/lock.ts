// Waiting for a file's lock. A lock ends with its handle or its process, so none is left behind.
// The hook loads this file, so it knows nothing of SQLite.
import { delay } from "../delay.ts";
import { unlessMissing, UserError } from "../errors.ts";

export const LOCK_TIMEOUT_MS = 10_000;

interface LockWait {
  /** `Infinity` waits until `signal` aborts. @default LOCK_TIMEOUT_MS */
  timeoutMs?: number;
  signal?: AbortSignal;
}

/**
 * Calls `attempt` until it gives something, and gives that. Undefined if the signal aborts first;
 * a time-out is an error that names `path`. It polls, since a blocking wait cannot be given up.
 */
export async function waitForLock<Held>(
  path: string,
  attempt: () => Held | false | undefined | Promise<Held | false | undefined>,
  { timeoutMs = LOCK_TIMEOUT_MS, signal }: LockWait = {},
): Promise<Held | undefined> {
  const began = Date.now();
  for (let tries = 1; !signal?.aborted; tries++) {
    const held = await attempt();
    if (held) return held;
    const waited = Date.now() - began;
    if (waited > timeoutMs) throw lockedTooLong(path, timeoutMs);
    // Most locks are held for one write. A wait without end may last for days, and must cost little.
    const isLong = timeoutMs === Infinity && waited > 1000;
    await delay(isLong ? 200 : Math.min(tries, 10), signal);
  }
}

function lockedTooLong(path: string, timeoutMs: number): UserError {
  return new UserError(
    `another process has kept ${path} locked for ${timeoutMs / 1000} s`,
    "Try again, or end that process.",
  );
}

/** Takes the exclusive lock of a file or folder that is open already. */
export async function lockFile(file: Deno.FsFile, path: string, timeoutMs?: number): Promise<void> {
  await waitForLock(path, () => file.tryLockSync(true), { timeoutMs });
}

/**
 * Takes the lock of the file at `path`, which is created if need be, for use with `using`.
 * Undefined if the signal aborts first.
 */
export function takeLock(
  path: string,
  wait?: { timeoutMs?: number; signal?: undefined },
): Promise<Disposable>;
export function takeLock(path: string, wait: LockWait): Promise<Disposable | undefined>;
export async function takeLock(path: string, wait?: LockWait): Promise<Disposable | undefined> {
  using opened = new DisposableStack();
  const file = opened.use(Deno.openSync(path, { append: true, create: true, mode: 0o600 }));
  return await waitForLock(path, () => file.tryLockSync(true) && opened.move(), wait);
}

/** Whether someone holds the exclusive lock of the file at `path` just now. */
export function isLocked(path: string): boolean {
  using file = unlessMissing(() => Deno.openSync(path));
  return file !== undefined && !file.tryLockSync(false);
}
