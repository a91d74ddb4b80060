// Asks a forge about one branch. Each question is one that the forge can answer for free when
// nothing has changed; those that always cost are asked only when something has.
import {
  type Comment,
  type Feedback,
  type Forge,
  ForgeFault,
  type PullRequest,
  type Repository,
  type Review,
  type User,
} from "../../pings/forges/forge.ts";
import { isAgentReply } from "../../pings/senders/reply_mark.ts";
import { safeLine } from "../../support/terminal.ts";
import { type Facts, itemsOf } from "./decide.ts";
import { conflictingFiles } from "./local_git.ts";
import type { Followed, Seen, UntrustedFeedback } from "./store.ts";

const MAX_UNTRUSTED_LISTED = 20;
const UNTRUSTED_TEXT_LENGTH = 300;
/** Gitea says "not mergeable" also while it is still checking. */
const DOUBT_CONFLICT_MS = 5000;

/** Gives undefined in place of a fault that a retry would not mend. */
async function ifAllowed<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    const isLasting = error instanceof ForgeFault &&
      ["not_found", "missing_scope", "refused", "bad_answer"].includes(error.kind);
    if (isLasting) return undefined;
    throw error;
  }
}

/** One branch's place at its forge. */
export interface Place {
  forge: Forge;
  repository: Repository;
  /** The clone's other remotes at that forge. */
  otherRepos: string[];
}

async function findPullRequests(
  { forge, repository, otherRepos }: Place,
  it: Followed,
): Promise<PullRequest[]> {
  const { repo, parent, defaultBranch } = repository;
  const head = { repo, branch: it.branch };
  const found: (PullRequest | undefined)[] = [];
  // A remote that is gone, or is hidden from this token, must not stop the search.
  for (const other of new Set([parent ?? [], otherRepos].flat())) {
    found.push(await ifAllowed(forge.findPullRequest(other, head)));
    if (found.at(-1)?.state === "open") break;
  }
  const isFound = found.at(-1)?.state === "open";
  if (!isFound && it.branch !== defaultBranch) found.push(await forge.findPullRequest(repo, head));
  return found.filter((pullRequest) => pullRequest !== undefined);
}

/** The branch's head commit, and its pull request if it has one. */
export async function headOf(
  place: Place,
  followed: Followed,
): Promise<Pick<Facts, "head" | "pullRequest">> {
  const { forge, repository: { repo } } = place;
  const known = followed.seen?.pullRequest;
  const found = known?.state === "open"
    ? [await forge.pullRequest(known)]
    : await findPullRequests(place, followed);
  const open = found.find(({ state }) => state === "open");
  if (open) return { head: open.head.sha, pullRequest: open };
  if (known?.state === "open") return { head: found[0].head.sha, pullRequest: found[0] };
  const head = await forge.branchHead({ repo, branch: followed.branch });
  // One that ended on another commit belongs to an earlier branch of this name.
  const pullRequest = found.find(({ head: { sha } }) =>
    head ? sha === head : sha === followed.seen?.head || followed.ownCommits.includes(sha)
  );
  return { head, pullRequest };
}

export interface Gathered {
  facts: Facts;
  /** The ids of the feedback whose authors may not write to the repository. */
  untrustedIds?: string[];
  untrusted?: UntrustedFeedback[];
  doubt?: Seen["doubt"];
  /** What kept some of the facts from being learned. */
  faults: unknown[];
}

/** A bot is `name[bot]` in one API and `name` in another, but a person may be called `name` too. */
function isListed({ login, isBot }: User, trust: readonly string[]): boolean {
  const spellings = [login, ...isBot ? [`${login}[bot]`, login.replace(/\[bot\]$/, "")] : []];
  return trust.some((name) => spellings.some((it) => it.toLowerCase() === name.toLowerCase()));
}

function keeping(feedback: Feedback, test: (item: Review | Comment) => boolean): Feedback {
  return {
    reviews: feedback.reviews.filter(test)
      .map((review) => ({ ...review, comments: review.comments.filter(test) })),
    comments: feedback.comments.filter(test),
  };
}

async function gatherFeedback(
  forge: Forge,
  { told, seen }: Followed,
  pullRequest: PullRequest,
  trust: readonly string[],
): Promise<Pick<Gathered, "untrusted" | "untrustedIds"> & Pick<Facts, "feedback" | "resolved">> {
  const isDraft = (item: Review | Comment): boolean => "state" in item && item.state === "pending";
  const all = keeping(
    await forge.feedback(pullRequest),
    (item) => !isDraft(item) && !isAgentReply(item.body),
  );
  const items = itemsOf(all);
  const known = new Set(told.feedback);
  const strangers = new Set(told.untrusted);
  const fresh = items.map(({ item }) => item).filter(({ id }) =>
    !known.has(id) && !strangers.has(id)
  );
  const me = fresh.length > 0 ? await ifAllowed(forge.me()) : undefined;
  for (const { id, author } of fresh) {
    const isTrusted = isListed(author, trust) || author.login === me?.login ||
      await forge.mayWrite(pullRequest.repo, author);
    if (!isTrusted) strangers.add(id);
  }
  // What someone wrote before the user added them to `trust` is passed on then.
  const isStranger = ({ id, author }: Review | Comment): boolean =>
    strangers.has(id) && !isListed(author, trust);
  const feedback = keeping(all, (item) => !isStranger(item));
  const heldBack = items.filter(({ item }) => isStranger(item));

  const open = new Set(Object.values(told.open).flatMap(({ ids }) => ids));
  const hasChanged = pullRequest.updatedAt !== seen?.pullRequest?.updatedAt;
  const mayBeResolved = itemsOf(feedback).some(({ item }) =>
    "thread" in item && item.isResolved === undefined && item.thread !== undefined &&
    (!known.has(item.id) || (hasChanged && open.has(item.id)))
  );
  return {
    feedback,
    resolved: mayBeResolved ? await forge.resolvedThreads(pullRequest) : undefined,
    untrustedIds: heldBack.map(({ item }) => item.id),
    untrusted: heldBack.filter(({ item }) => item.body.trim()).sort((a, b) => a.at - b.at)
      .slice(-MAX_UNTRUSTED_LISTED).map(({ item: { author, body, url }, at }) => ({
        author: author.login,
        text: safeLine(body, UNTRUSTED_TEXT_LENGTH),
        url,
        at,
      })),
  };
}

async function gatherConflict(
  forge: Forge,
  { gitFolder, seen }: Followed,
  pullRequest: PullRequest,
  now: number,
): Promise<Pick<Facts, "conflict"> & Pick<Gathered, "doubt">> {
  const { mergeable, head, isDraft } = pullRequest;
  if (mergeable !== "no") return { conflict: mergeable === "yes" ? false : undefined };
  const base = await forge.branchHead(pullRequest.base) ?? "";
  if (forge.kind === "github" || forge.kind === "gitlab") return { conflict: { base } };

  const commits = `${head.sha} ${base}`;
  const doubt = seen?.doubt?.commits === commits ? { ...seen.doubt } : { commits, since: now };
  if (doubt.isReal === undefined) {
    const files = await conflictingFiles(gitFolder, head.sha, base);
    doubt.isReal = files && files.length > 0;
  }
  // Gitea calls every draft not mergeable, so only git can tell of one.
  const hasLasted = !isDraft && now - doubt.since >= DOUBT_CONFLICT_MS;
  return { conflict: (doubt.isReal ?? (hasLasted || undefined)) && { base }, doubt };
}

/** All the facts of a branch whose head is known. A part that fails leaves the others standing. */
export async function gatherFacts(
  { forge, repository }: Place,
  followed: Followed,
  { head, pullRequest }: Pick<Facts, "head" | "pullRequest">,
  { trust, now }: { trust: readonly string[]; now: number },
): Promise<Gathered> {
  const faults: unknown[] = [];
  const noting = <T>(work: Promise<T>): Promise<T | undefined> =>
    work.catch((fault) => void faults.push(fault));
  if (!head || (pullRequest && pullRequest.state !== "open")) {
    return { facts: { head, pullRequest }, faults };
  }
  // With no pull request, a commit that somebody else pushed is none of our sessions' business.
  const checks = pullRequest || followed.ownCommits.includes(head)
    ? await noting(forge.checks(pullRequest?.repo ?? repository.repo, head, pullRequest))
    : [];
  if (!pullRequest) return { facts: { head, checks }, faults };
  const { feedback, resolved, ...untrusted } =
    await noting(gatherFeedback(forge, followed, pullRequest, trust)) ?? {};
  const { conflict, doubt } = await noting(gatherConflict(forge, followed, pullRequest, now)) ?? {};
  const facts = { head, pullRequest, checks, feedback, resolved, conflict };
  return { facts, ...untrusted, doubt, faults };
}
