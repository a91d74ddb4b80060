// The one way to run background work. A part says what to do, and this file owns the rest: the
// loop, the back-off, a fault that is logged once, and the part's `Health`.
//
//   await part.repeat(() => part.each(inboxes, (it) => `inbox ${it.name}`, look), { everyMs: 1000 });
import { delay } from "./delay.ts";
import { messageOf, UserError } from "./errors.ts";
import type { Fault, Health } from "./health.ts";
import { log } from "./log.ts";
import { safeLine } from "./terminal.ts";

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 60_000;
const LONGEST_RETRY_AFTER_MS = 3600_000;
const STALLED_AFTER_MS = 120_000;
const PROVEN_AFTER_MS = 5000;
const LONGEST_REST_MS = 10_000;
const REPORT_PROGRESS_EVERY_MS = 5000;
const MAX_ERROR_LENGTH = 400;
/** More faults of one part are retried like these, but neither logged nor listed. */
const MAX_LISTED_FAULTS = 20;
/** The item of a part that ended by itself. It reads as none, and is apart from that of a round. */
const RESTART = " ";

/** A failure that says when to try again, as a `Retry-After` header does. */
export class RetryLater extends UserError {
  constructor(message: string, readonly afterMs: number, hint?: string) {
    super(message, hint);
  }
}

/** How long a failure asks us to wait, which may be 0. */
export function retryAfterOf(thrown: unknown): number {
  return thrown instanceof RetryLater ? Math.min(thrown.afterMs, LONGEST_RETRY_AFTER_MS) : 0;
}

export interface TryOptions {
  /** What is being worked on, such as `inbox bob`. Each item has its own fault and back-off. */
  item?: string;
  /** The pause after a failure doubles up to this. @default 60,000 */
  longestPauseMs?: number;
  /** Work that takes this long with no call of `progress` is a fault. @default 120,000 */
  stalledAfterMs?: number;
  /** Puts a failure into words, with no secret. By default, the error's message and hint. */
  explain?(thrown: unknown): Pick<Fault, "error" | "fix">;
}

interface RepeatOptions extends TryOptions {
  /** The pause after a round. */
  everyMs?: number | (() => number);
  /** Each round waits for the next of these ticks, such as `watchFolder`'s. The last ends them. */
  on?: AsyncIterable<unknown> | Iterable<unknown>;
  /** Rests this many times as long as the round took, up to 10 s, so as not to fill a core. */
  restFactor?: number;
}

interface RunOptions extends Omit<TryOptions, "stalledAfterMs"> {
  /**
   * Work that has lasted this long no longer counts as failing. Where a try can hang for longer,
   * pass `Infinity`, and call `clearFault` once it works. @default 5000
   */
  provenAfterMs?: number;
}

/** What a part and the tasks that it runs `together` have in common. */
interface Status {
  faults: Map<string, Fault & { pauseMs: number; dueAt: number; isListed: boolean }>;
  progressAt: number | null;
  /** When `progress` was last called, by a clock that stands still while a laptop sleeps. */
  movedAt: number;
  /** What the part reports from its own thread, if it has one. */
  remote?: Health;
}

type Work<T> = () => T | Promise<T>;

function explainPlainly(thrown: unknown): Pick<Fault, "error" | "fix"> {
  return { error: messageOf(thrown), fix: thrown instanceof UserError ? thrown.hint : undefined };
}

/** Times, ports and counts differ from try to try, and do not make a fault a new one. */
function withoutFigures(error: string): string {
  return error.replace(/\d+(?:[.:-]\d+)+|\d{4,}|\d+(?= ?m?s\b)/g, "");
}

/** One job of the collector, or of another long-lived command. It ends when `signal` aborts. */
export class Part {
  constructor(
    readonly name: string,
    readonly signal: AbortSignal,
    readonly report: (health: Health) => void = () => {},
    private readonly status: Status = { faults: new Map(), progressAt: null, movedAt: 0 },
  ) {}

  get health(): Health {
    const { progressAt, remote } = this.status;
    const faults = [...this.status.faults.values().take(MAX_LISTED_FAULTS), ...remote?.faults ?? []]
      .map(({ item, error, fix, since, retry_at }) => ({ item, error, fix, since, retry_at }));
    const ownProgress = progressAt === null ? null : new Date(progressAt).toISOString();
    return {
      part: this.name,
      state: faults.length > 0 ? "failing" : "ok",
      progress_at: remote ? remote.progress_at : ownProgress,
      faults,
    };
  }

  /** Takes in what this part reports from its own thread. */
  mirror(remote: Health | undefined): void {
    this.status.remote = remote;
    this.report(this.health);
  }

  /** For work that takes long: says that it is still getting somewhere. */
  progress(): void {
    this.status.movedAt = performance.now();
    this.#noteProgress();
  }

  /** Marks the item as failing, logs that unless it is known, and gives the pause before a retry. */
  noteFault(thrown: unknown, options: TryOptions = {}): number {
    const { item = "", longestPauseMs = LONGEST_PAUSE_MS, explain = explainPlainly } = options;
    const { faults } = this.status;
    const known = faults.get(item);
    const { error: words, fix } = explain(thrown);
    const error = safeLine(words, MAX_ERROR_LENGTH);
    const pauseMs = Math.min(known ? known.pauseMs * 2 : FIRST_PAUSE_MS, longestPauseMs);
    // Hosts that lost a service together must not all come back together.
    const waitMs = Math.max(retryAfterOf(thrown), Math.round(pauseMs * (1 - Math.random() / 4)));
    const isListed = known?.isListed ?? faults.size < MAX_LISTED_FAULTS;
    if (isListed && (!known || withoutFigures(known.error) !== withoutFigures(error))) {
      log.warn(`${this.name} failed, and will try again`, {
        item: item.trim() || undefined,
        error,
        fix,
      });
    }
    const dueAt = Date.now() + waitMs;
    const since = known?.since ?? new Date().toISOString();
    const retry_at = new Date(dueAt).toISOString();
    faults.set(item, { item: item.trim(), error, fix, since, retry_at, pauseMs, dueAt, isListed });
    this.report(this.health);
    return waitMs;
  }

  clearFault(item = ""): void {
    const known = this.status.faults.get(item);
    if (!known) return;
    this.status.faults.delete(item);
    if (known.isListed) log.info(`${this.name} works again`, { item: item.trim() || undefined });
    this.report(this.health);
  }

  /**
   * Tries once, and never rejects. It gives undefined where the work failed, or was left out since
   * the item failed a moment ago.
   */
  async attempt<T>(work: Work<T>, options: TryOptions = {}): Promise<T | undefined> {
    const waitMs = (this.status.faults.get(options.item ?? "")?.dueAt ?? 0) - Date.now();
    // A wait longer than any that we set means that the clock was put back.
    if (waitMs > 0 && waitMs <= LONGEST_RETRY_AFTER_MS) return undefined;
    const outcome = await this.#try(work, options);
    return "value" in outcome ? outcome.value : undefined;
  }

  /** Tries until it works. It gives undefined where the part was stopped first. */
  async retry<T>(work: Work<T>, options: TryOptions = {}): Promise<T | undefined> {
    while (true) {
      const outcome = await this.#try(work, options);
      if ("value" in outcome) return outcome.value;
      await delay(outcome.waitMs, this.signal);
      if (this.signal.aborted) return undefined;
    }
  }

  /** Attempts each item in turn, so that one which fails does not hold up the rest. */
  async each<Item>(
    items: Iterable<Item>,
    nameOf: (item: Item) => string,
    work: (item: Item) => unknown,
    options: TryOptions = {},
  ): Promise<void> {
    for (const item of items) {
      if (this.signal.aborted) return;
      await this.attempt(() => work(item), { ...options, item: nameOf(item) });
      this.status.movedAt = performance.now();
    }
  }

  /** Drops the faults of items that are gone, and that will so never be attempted again. */
  forgetFaults(isGone: (item: string) => boolean): void {
    const gone = [...this.status.faults.keys()].filter((item) => item.trim() && isGone(item));
    for (const item of gone) this.status.faults.delete(item);
    if (gone.length > 0) this.report(this.health);
  }

  /** Runs one round after another until the part is stopped. A round that fails is retried. */
  async repeat(round: Work<unknown>, options: RepeatOptions): Promise<void> {
    const { everyMs = 0, on = forever(), restFactor = 0 } = options;
    for await (const _ of on) {
      if (this.signal.aborted) return;
      let restMs = 0;
      await this.retry(async () => {
        const began = performance.now();
        await round();
        restMs = Math.min((performance.now() - began) * restFactor, LONGEST_REST_MS);
      }, options);
      const pauseMs = Math.max(restMs, typeof everyMs === "number" ? everyMs : everyMs());
      if (pauseMs > 0 || !options.on) await delay(pauseMs, this.signal);
    }
  }

  /** For work that should not end, such as a connection: starts it again whenever it does. */
  async keepRunning(work: Work<unknown>, options: RunOptions = {}): Promise<void> {
    const { item, provenAfterMs = PROVEN_AFTER_MS } = options;
    while (!this.signal.aborted) {
      const proven = provenAfterMs < Infinity
        ? setTimeout(() => this.clearFault(item), provenAfterMs)
        : undefined;
      let waitMs = FIRST_PAUSE_MS;
      try {
        await work();
      } catch (error) {
        if (!this.signal.aborted) waitMs = this.noteFault(error, options);
      } finally {
        clearTimeout(proven);
      }
      await delay(waitMs, this.signal);
    }
  }

  /**
   * Runs tasks side by side under this part's name. The first to end or fail stops the others, and
   * this settles as that one did, once all have ended.
   */
  async together(...tasks: ((part: Part) => Promise<unknown>)[]): Promise<void> {
    const ended = new AbortController();
    const signal = AbortSignal.any([this.signal, ended.signal]);
    const part = new Part(this.name, signal, this.report, this.status);
    const running = tasks.map(async (task) => await task(part));
    try {
      await Promise.race(running);
    } finally {
      ended.abort();
      await Promise.allSettled(running);
    }
  }

  /** Keeps another part running, which has its own name and health, and ends with this one. */
  start(name: string, run: (part: Part) => unknown, options?: RunOptions): Promise<void> {
    const part = new Part(name, this.signal, this.report);
    this.report(part.health);
    return part.keepRunning(() => run(part), { item: RESTART, ...options });
  }

  async #try<T>(work: Work<T>, options: TryOptions): Promise<{ value: T } | { waitMs: number }> {
    using _watch = this.#watchForStall(options);
    try {
      const value = await work();
      this.clearFault(options.item);
      this.#noteProgress();
      return { value };
    } catch (error) {
      return { waitMs: this.signal.aborted ? 0 : this.noteFault(error, options) };
    }
  }

  #watchForStall({ item, stalledAfterMs = STALLED_AFTER_MS }: TryOptions): Disposable | undefined {
    if (stalledAfterMs === Infinity) return undefined;
    let isStalled = false;
    const timer = setInterval(() => {
      const wasStalled = isStalled;
      isStalled = performance.now() - this.status.movedAt >= stalledAfterMs;
      if (wasStalled && !isStalled) this.clearFault(item);
      if (wasStalled || !isStalled) return;
      const error = `it has made no progress for ${stalledAfterMs / 1000} s`;
      this.noteFault(new UserError(error, "If this lasts, restart the collector."), { item });
    }, stalledAfterMs);
    return { [Symbol.dispose]: () => clearInterval(timer) };
  }

  /** A busy part gets something done thousands of times a second, and need not report each. */
  #noteProgress(): void {
    const now = Date.now();
    if (Math.abs(now - (this.status.progressAt ?? 0)) < REPORT_PROGRESS_EVERY_MS) return;
    this.status.progressAt = now;
    this.report(this.health);
  }
}

function* forever(): Generator<void> {
  while (true) yield;
}
