// What is worth a ping, and which pings no longer hold: a plain function of what the forge says now
// and what was told before. Checks, feedback and conflicts are weighed apart, so none hides another.
import {
  type Approval,
  approvalOf,
  type Check,
  type Comment,
  type Feedback,
  type InlineComment,
  type PullRequest,
  type Review,
} from "../../pings/forges/forge.ts";
import type { PullRequestSettings, Topic } from "./settings.ts";
import { stateOfChecks } from "./status.ts";
import type { OpenPing, Told } from "./store.ts";

/** Forges give whole seconds. */
const SECOND_MS = 1000;
/** How long a failure waits for the other checks of its commit: one interval, within these. */
const GATHER_MS = { least: 8000, most: 30_000 };
/** With a longer interval, to wait for the next poll would be to wait long. */
const GATHER_UP_TO_INTERVAL_MS = 60_000;
/** A commit that has had no check for this long is not going to get one. */
const NO_CHECKS_AFTER_MS = 120_000;
/** Even a live session is not told at the first start of a failure that is older. */
const OLD_FAILURE_MS = 24 * 3600_000;
/** An approval with no more words than this asks for nothing. */
const MAX_PRAISE_LENGTH = 60;

/** A key that is undefined could not be learned this time, and changes nothing. */
export interface Facts {
  /** Undefined where the branch is gone. */
  head?: string;
  pullRequest?: PullRequest;
  checks?: Check[];
  /** Without drafts, agents' replies, and all that came from people who are not trusted. */
  feedback?: Feedback;
  /** The threads that are resolved, where their comments do not say. */
  resolved?: Set<string>;
  /** `base` is the commit that the head conflicts with. */
  conflict?: false | { base: string };
}

interface Situation extends Pick<PullRequestSettings, "on" | "maxRounds" | "intervalSeconds"> {
  now: number;
  /** Feedback from before this time is old history. */
  since: number;
  /** Set at the first poll of a branch that was there at the first start. */
  firstStart?: { hasLiveSession: boolean };
}

export type News =
  | { kind: "checks" | "gave up"; checks: Check[] }
  /** `comments` are the new and unresolved ones. It is `isNew` unless it merely gained those. */
  | { kind: "review"; review: Review; comments: InlineComment[]; isNew: boolean }
  | { kind: "comment"; comment: Comment }
  | { kind: "conflict" }
  | { kind: "ready" };

interface Decision {
  told: Told;
  /** By subject, the pings to withdraw. They are no longer in `told.open`. */
  over: [string, OpenPing][];
  news: News[];
}

const TOPICS: Partial<Record<News["kind"], Topic>> = {
  "checks": "checks",
  "gave up": "checks",
  "review": "reviews",
  "comment": "comments",
  "conflict": "conflicts",
};

export function nothingTold(): Told {
  return { failures: [], rounds: {}, open: {}, pings: 0 };
}

/** Every review and comment, with the time at which others could first read it. */
export function itemsOf({ reviews, comments }: Feedback): { item: Review | Comment; at: number }[] {
  return [
    ...reviews.flatMap((review) => [
      { item: review, at: review.submittedAt },
      ...review.comments.map((item) => ({
        item,
        at: Math.max(item.createdAt, review.submittedAt),
      })),
    ]),
    ...comments.map((item) => ({ item, at: item.createdAt })),
  ];
}

export function approvalIn({ feedback }: Facts): Approval | undefined {
  return feedback && approvalOf(feedback.reviews);
}

function isGreen({ state }: Check): boolean {
  return state === "passed" || state === "skipped";
}

function isResolved({ isResolved, thread }: Comment, { resolved }: Facts): boolean {
  return isResolved ?? (thread !== undefined && resolved?.has(thread) === true);
}

/** Whether a review asks for something apart from its comments on code. */
export function saysSomething({ state, body }: Review): boolean {
  const words = body.trim().length;
  return state === "changes_requested" || (state === "commented" && words > 0) ||
    (state === "approved" && words > MAX_PRAISE_LENGTH);
}

function isOverruled(review: Review, { reviews }: Feedback): boolean {
  return reviews.slice(reviews.indexOf(review) + 1)
    .some(({ author, state }) => author.login === review.author.login && state === "approved");
}

/** The ids of the reviews and comments that still ask for something. */
function standingFeedback(feedback: Feedback, facts: Facts): Set<string> {
  const reviews = feedback.reviews.filter(({ state }) => state !== "dismissed");
  const comments = [...reviews.flatMap(({ comments }) => comments), ...feedback.comments];
  return new Set([
    ...reviews.filter((it) => saysSomething(it) && !isOverruled(it, feedback)),
    ...comments.filter((it) => !isResolved(it, facts)),
  ].map(({ id }) => id));
}

function isOldFailure({ finishedAt = 0 }: Check, { firstStart, since }: Situation): boolean {
  if (!firstStart) return false;
  return firstStart.hasLiveSession
    ? finishedAt > 0 && finishedAt < since - OLD_FAILURE_MS
    : finishedAt + SECOND_MS <= since;
}

function mayWaitForMore(told: Told, checks: Check[], { now, intervalSeconds }: Situation): boolean {
  const intervalMs = intervalSeconds * 1000;
  if (intervalMs > GATHER_UP_TO_INTERVAL_MS) return false;
  const gatherMs = Math.min(Math.max(intervalMs, GATHER_MS.least), GATHER_MS.most);
  // A poll may come a little early.
  return checks.some(({ state }) => state === "pending") &&
    Math.abs(now - (told.waitingSince ??= now)) < gatherMs - SECOND_MS;
}

/** A failure is known by its commit and its check, so a re-run that fails again is no news. */
function newsOfChecks(told: Told, head: string, checks: Check[], situation: Situation): News[] {
  const passed = new Set(checks.filter(({ state }) => state === "passed").map(({ key }) => key));
  told.failures = told.failures.filter((key) => !passed.has(key));
  for (const key of passed) delete told.rounds[key];

  const failed = checks.filter(({ key, state }) =>
    state === "failed" && !told.failures.includes(key)
  );
  told.failures.push(...failed.filter((it) => isOldFailure(it, situation)).map(({ key }) => key));
  const fresh = failed.filter((it) => !isOldFailure(it, situation));
  if (fresh.length > 0 && mayWaitForMore(told, checks, situation)) return [];
  told.waitingSince = undefined;

  for (const { key, name } of fresh) {
    const last = Object.hasOwn(told.rounds, key) ? told.rounds[key] : undefined;
    const count = (last?.count ?? 0) + (last?.commit === head ? 0 : 1);
    told.rounds[key] = { name, count, commit: head };
    told.failures.push(key);
  }
  const roundOf = ({ key }: Check): number => told.rounds[key].count;
  const news = [
    { kind: "checks", checks: fresh.filter((it) => roundOf(it) <= situation.maxRounds) },
    { kind: "gave up", checks: fresh.filter((it) => roundOf(it) === situation.maxRounds + 1) },
  ] satisfies News[];
  return news.filter(({ checks }) => checks.length > 0);
}

function newsOfFeedback(told: Told, feedback: Feedback, facts: Facts, since: number): News[] {
  const items = itemsOf(feedback);
  // After the first reading only ids count, since the forge's clock is not ours.
  const known = new Set(
    told.feedback ?? items.flatMap(({ item, at }) => at < since ? item.id : []),
  );
  told.feedback = [...known.union(new Set(items.map(({ item }) => item.id)))];
  const standing = standingFeedback(feedback, facts);
  const isNews = ({ id }: { id: string }): boolean => standing.has(id) && !known.has(id);
  const reviews = feedback.reviews.flatMap((review): News[] => {
    const comments = review.comments.filter(isNews);
    const isNew = !known.has(review.id);
    return isNews(review) || comments.length > 0
      ? [{ kind: "review", review, comments, isNew }]
      : [];
  });
  const comments = feedback.comments.filter(isNews);
  return [...reviews, ...comments.map((comment): News => ({ kind: "comment", comment }))];
}

function newsOfConflict(told: Told, head: string, { conflict }: Facts, maxRounds: number): News[] {
  if (conflict === false) told.conflict = undefined;
  if (!conflict) return [];
  const last = told.conflict;
  // Where both sides have moved, it may have been clean between two polls.
  const isAnother = !last || (last.head !== head && last.base !== conflict.base);
  if (!isAnother) return [];
  told.conflict = { head, base: conflict.base, count: (last?.count ?? 0) + 1 };
  return told.conflict.count <= maxRounds ? [{ kind: "conflict" }] : [];
}

/** Undefined where that cannot be told just now. */
function isReady(told: Told, facts: Facts, now: number): boolean | undefined {
  const { pullRequest, checks, feedback, conflict } = facts;
  if (!pullRequest || pullRequest.isDraft || conflict) return false;
  if (!checks || !feedback) return undefined;
  const state = stateOfChecks(checks);
  const isGreen = state === "passed" ||
    (state === "none" && now - told.commitAt! >= NO_CHECKS_AFTER_MS);
  if (!isGreen || approvalIn(facts) !== "approved") return false;
  return conflict === false || undefined;
}

function stillHolds({ kind, ids }: OpenPing, before: Told, told: Told, facts: Facts): boolean {
  const { head, checks, feedback } = facts;
  switch (kind) {
    case "checks":
      return head === before.commit &&
        !ids.every((id) => checks?.some((it) => it.key === id && isGreen(it)));
    case "gave up":
      return ids.some((id) => Object.hasOwn(told.rounds, id));
    case "review":
    case "comment":
      return !feedback || !standingFeedback(feedback, facts).isDisjointFrom(new Set(ids));
    case "conflict":
      return told.conflict !== undefined;
    case "ready":
      return told.readyCommit === head;
  }
}

export function decide(before: Told, facts: Facts, situation: Situation): Decision {
  const { head, pullRequest, checks, feedback } = facts;
  const { now, since, on, firstStart, maxRounds } = situation;
  if (!head || (pullRequest && pullRequest.state !== "open")) {
    const { feedback, untrusted, pings } = before;
    const told = { ...nothingTold(), feedback, untrusted, pings };
    return { told, over: Object.entries(before.open), news: [] };
  }

  const told = structuredClone(before);
  if (told.commit !== head) {
    Object.assign(told, { commit: head, commitAt: now, failures: [], waitingSince: undefined });
  }
  const states = newsOfConflict(told, head, facts, maxRounds);
  const ready = isReady(told, facts, now);
  if (ready && told.readyCommit !== head) states.push({ kind: "ready" });
  if (ready !== undefined) told.readyCommit = ready ? head : undefined;
  const news = [
    ...checks ? newsOfChecks(told, head, checks, situation) : [],
    ...feedback ? newsOfFeedback(told, feedback, facts, since) : [],
    // To install this must not resume every session of the last days.
    ...firstStart && !firstStart.hasLiveSession ? [] : states,
  ];

  const over = Object.entries(told.open).filter(([, it]) => !stillHolds(it, before, told, facts));
  for (const [subject] of over) delete told.open[subject];
  const isWanted = ({ kind }: News): boolean => !TOPICS[kind] || on.includes(TOPICS[kind]);
  return { told, over, news: news.filter(isWanted) };
}
