// Learns why checks failed: their step, the telling lines of their logs, and how the base fares.
import { maskAndCap } from "../../activity/journal/mask.ts";
import { type LogExcerpt, MAX_EXCERPT_BYTES } from "../../pings/forges/excerpt.ts";
import type { Branch, Check, Forge } from "../../pings/forges/forge.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { RetryLater } from "../../support/supervise.ts";
import { type RunningThread, startThread } from "../../support/thread.ts";

/** Further failures of one ping are only named. */
export const MAX_LOGS = 4;
/** Of all the excerpts in one ping, so that it reaches the model whole. */
const MAX_BYTES = 5600;

export interface Failure {
  check: Check;
  step?: string;
  /** From its log, or else what it says of itself. Like `log`, it is masked. */
  excerpt?: string;
  log?: string;
  isRedOnBase: boolean;
}

/** A failure is worth telling without these details. Only a rate limit is waited out. */
async function ifPossible<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof RetryLater) throw error;
  }
}

async function redNamesOn(forge: Forge, base: Branch): Promise<string[]> {
  const sha = await forge.branchHead(base);
  const checks = sha ? await forge.checks(base.repo, sha) : [];
  // A check's key may hold the event that ran it, which is another for a pull request.
  return checks.filter(({ state }) => state === "failed").map(({ name }) => name);
}

type LogCalls = typeof import("./log_worker.ts").calls;

async function excerptOn(
  thread: RunningThread<LogCalls>,
  log: ReadableStream<Uint8Array>,
  maxBytes: number,
): Promise<LogExcerpt> {
  const reader = log.getReader();
  try {
    return await thread.call("excerpt", async () => (await reader.read()).value, maxBytes);
  } finally {
    await reader.cancel().catch(() => {});
  }
}

export async function explainFailures(
  forge: Forge,
  checks: Check[],
  base: Branch | undefined,
): Promise<Failure[]> {
  // It starts up while the forge answers.
  using thread = checks.some(({ job }) => job)
    ? startThread<LogCalls>(moduleUrl("./log_worker.ts", import.meta.url))
    : undefined;
  const redOnBase = base && await ifPossible(() => redNamesOn(forge, base));
  const isRedOnBase = ({ name }: Check): boolean => redOnBase?.includes(name) ?? false;
  // The room goes to those that have a log, and that this branch broke.
  const rank = (check: Check): number => (check.job ? 0 : 2) + (isRedOnBase(check) ? 1 : 0);
  const share = Math.floor(MAX_BYTES / Math.min(checks.length, MAX_LOGS));
  const maxExcerptBytes = Math.min(share, MAX_EXCERPT_BYTES);
  const failures: Failure[] = [];
  for (const check of checks.toSorted((a, b) => rank(a) - rank(b))) {
    const failure: Failure = { check, isRedOnBase: isRedOnBase(check) };
    if (failures.push(failure) > MAX_LOGS) continue;
    failure.step = await ifPossible(() => forge.failingStep(check));
    const read = await ifPossible(async () => {
      const log = thread && await forge.log(check);
      return log && await excerptOn(thread, log, maxExcerptBytes);
    });
    failure.log = read?.log;
    failure.excerpt = read?.excerpt || maskAndCap(check.summary?.trim() ?? "", maxExcerptBytes);
  }
  return failures;
}
