// Ways to wait, and to let others go first.

/** Resolves after `ms`, or at once when `signal` aborts. It never rejects. */
export function delay(ms: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    // A timer past 2^31 ms would fire at once.
    const timer = setTimeout(finish, Math.min(ms, 2 ** 31 - 1));
    signal?.addEventListener("abort", finish);
  });
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => signal.addEventListener("abort", () => resolve()));
}

/** Waits for `work`, but for `ms` at most. */
export async function within(ms: number, work: Promise<unknown>): Promise<void> {
  const ended = new AbortController();
  try {
    await Promise.race([work, delay(ms, ended.signal)]);
  } finally {
    ended.abort();
  }
}

/** The result of `work`, or `error` thrown once it has taken `ms`. */
export async function withDeadline<T>(work: Promise<T>, ms: number, error: Error): Promise<T> {
  // Not `setTimeout`, whose first use loads Node's timers: a quarter of Deno's start-up.
  const timeout = AbortSignal.timeout(ms);
  const late = Promise.withResolvers<never>();
  const giveUp = (): void => late.reject(error);
  timeout.addEventListener("abort", giveUp);
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    timeout.removeEventListener("abort", giveUp);
  }
}

const ITEMS_PER_TURN = 1000;

/** Lets the requests and signals that wait go first. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** `for (const item of items) visit(item)`, which lets requests and signals in as it goes. */
export async function forEachPaced<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % ITEMS_PER_TURN === 0) await nextTurn();
  }
}

/** Lets only so many go at once, and the rest in the order in which they came. */
export class Turns {
  #waiting = new Set<() => void>();

  constructor(private free: number) {}

  /** Undefined where a turn is free at once. */
  take(): Promise<void> | undefined {
    if (this.free === 0) return new Promise((resolve) => this.#waiting.add(resolve));
    this.free--;
  }

  give(): void {
    const [next] = this.#waiting;
    if (this.#waiting.delete(next)) next();
    else this.free++;
  }
}
