// How often a branch is polled, and for how long it is followed.
import { stateOfChecks } from "./status.ts";
import type { Followed } from "./store.ts";

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;

/** Once nothing has changed for this long, a poll comes after this many intervals. */
type Pace = [quietMs: number, intervals: number][];

const SLOWEST = 20;
const WHILE_CHECKS_RUN: Pace = [[2 * HOUR_MS, 4], [DAY_MS, 10]];
const WITH_PULL_REQUEST: Pace = [[15 * MINUTE_MS, 2], [HOUR_MS, 4], [DAY_MS, 10]];
const WITH_NONE: Pace = [[5 * MINUTE_MS, 2], [15 * MINUTE_MS, 4], [HOUR_MS, SLOWEST]];

/** A pull request that no session uses, and in which nothing happens, is let go after this. */
const ABANDONED_MS = 30 * DAY_MS;
/** A forge may take a moment to show a push, and until then the branch seems to be over. */
const PUSH_SHOWS_WITHIN_MS = 2 * MINUTE_MS;
const UNREAD_MS = 90 * DAY_MS;

export function isDue(
  { seen, endedAt, changedAt, hasLiveSession, pushedAt, ownCommits }: Followed,
  polledAt: number | undefined,
  now: number,
  intervalMs: number,
): boolean {
  // Rounds do not come on the dot, and the clock may have been put back.
  const intervals = Math.round(Math.abs(now - (polledAt ?? -Infinity)) / intervalMs);
  if (endedAt !== undefined) {
    if (seen?.head !== ownCommits[0] && Math.abs(now - pushedAt) < PUSH_SHOWS_WITHIN_MS) {
      return true;
    }
    // A pull request that was closed may be opened again, with no push to tell us.
    const mayComeBack = hasLiveSession && !seen?.isDefaultBranch &&
      seen?.pullRequest?.state !== "merged";
    return mayComeBack && intervals >= SLOWEST;
  }
  const isRunning = seen?.checks.some(({ state }) => state === "pending");
  const pace = isRunning ? WHILE_CHECKS_RUN : seen?.pullRequest ? WITH_PULL_REQUEST : WITH_NONE;
  return intervals >= (pace.findLast(([quietMs]) => now - changedAt >= quietMs)?.[1] ?? 0);
}

/** A push to the default branch from long before it was followed is history, whatever came of it. */
export function isOldPush({ pushedAt, since, seen }: Followed): boolean {
  return seen!.isDefaultBranch && !seen!.pullRequest && pushedAt < since - DAY_MS;
}

/** Whether there is nothing more to wait for, by a poll that was just made. A push starts it anew. */
export function hasRunItsCourse(followed: Followed, now: number): boolean {
  const { told, ownCommits, isInUse } = followed;
  const { head, pullRequest, isDefaultBranch, checks } = followed.seen!;
  if (!head) return true;
  if (pullRequest) return pullRequest.state !== "open";
  if (isInUse && !isDefaultBranch) return false;
  // What is left is followed only for the sake of its last push from here.
  if (!ownCommits.includes(head) || isOldPush(followed)) return true;
  const isSettled = !["failed", "pending"].includes(stateOfChecks(checks));
  return told.commit === head && now - told.commitAt! >= (isSettled ? HOUR_MS : DAY_MS);
}

/** For a branch that no recent session uses. */
export function isForgotten({ endedAt, changedAt, seen, outbox }: Followed, now: number): boolean {
  if (endedAt !== undefined) return outbox.length === 0 && now - endedAt > DAY_MS;
  if (!seen) return now - changedAt > ABANDONED_MS;
  // Quiet counts only as far as a poll has seen it, unless every poll fails.
  return seen.at - changedAt > ABANDONED_MS || now - seen.at > UNREAD_MS;
}
