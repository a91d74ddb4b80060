// A look outside the poller's rounds, for the dry run and for an agent that asks. It stores nothing.
import { approvalOf, type Forge, type PullRequest, type Review } from "../../pings/forges/forge.ts";
import { Forges } from "../../pings/forges/forges.ts";
import { messageOf } from "../../support/errors.ts";
import { repositoryAt } from "../../support/git.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { branchesToFollow, hostOf, keyOf, otherReposOf, type PushedBranch } from "./branches.ts";
import { statusOrFault } from "./report.ts";
import type { PullRequestSettings } from "./settings.ts";
import { type BranchStatus, stateOfChecks } from "./status.ts";

type Settings = DeliverySettings & { pullRequests: PullRequestSettings };

const PATIENCE_MS = 20_000;
const MAX_BRANCHES = 5;

/** Its requests end when a person or an agent would no longer wait. */
export function forgesForNow({ hosts }: PullRequestSettings): Forges {
  return new Forges({ hosts, signal: AbortSignal.timeout(PATIENCE_MS) });
}

export interface DryRunBranch {
  repo: string;
  branch: string;
  sessions: string[];
  /** Null where the host is no known forge, and the branch is therefore not followed. */
  forge: string | null;
}

/** What would be followed. It asks no forge. */
export async function dryRun(settings: Settings): Promise<DryRunBranch[]> {
  const forges = new Forges({ hosts: settings.pullRequests.hosts });
  const found: DryRunBranch[] = [];
  for (const { repo, branch, sessions } of await branchesToFollow(settings)) {
    found.push({ repo, branch, sessions, forge: (await locate(forges, repo))?.forge.kind ?? null });
  }
  return found;
}

/** As an SSH address, since the host may be an alias in `~/.ssh/config`. */
export function locate(forges: Forges, repo: string): ReturnType<Forges["locate"]> {
  return forges.locate(repo).then((found) => found ?? forges.locate(`ssh://${repo}`));
}

async function pullRequestOf(forge: Forge, repo: string, pushed: PushedBranch) {
  const { parent, repo: path } = await forge.repository(repo);
  const others = otherReposOf(pushed).map((it) => it.slice(it.indexOf("/") + 1));
  let ended: PullRequest | undefined;
  for (const into of new Set([parent ?? path, path, ...others])) {
    const found = await forge.findPullRequest(into, { repo: path, branch: pushed.branch });
    if (found?.state === "open") return await forge.pullRequest(found);
    // One that has ended may be of an earlier branch of that name.
    if (found && pushed.ownCommits.includes(found.head.sha)) ended ??= found;
  }
  return ended;
}

async function trustedReviews(forge: Forge, pull: PullRequest, trust: string[]): Promise<Review[]> {
  const trusted: Review[] = [];
  for (const review of (await forge.feedback(pull)).reviews) {
    const isNamed = trust.some((login) =>
      login.toLowerCase() === review.author.login.toLowerCase()
    );
    if (isNamed || await forge.mayWrite(pull.repo, review.author)) trusted.push(review);
  }
  return trusted;
}

/** None of it is written by people who are not trusted. */
type Told = Omit<
  BranchStatus,
  | "title"
  | "sessions"
  | "head_repo"
  | "other_repos"
  | "local_branch"
  | "git_folder"
  | "untrusted"
  | "given_up"
  | "polled_at"
>;

async function ask(
  forges: Forges,
  { trust }: PullRequestSettings,
  pushed: PushedBranch,
  last?: BranchStatus,
): Promise<Told> {
  const located = await locate(forges, pushed.repo);
  if (!located) throw new Error(`${hostOf(pushed.repo)} is not under sources.pull_requests.hosts`);
  const { forge, repo } = located;
  const { branch } = pushed;
  const pull = await pullRequestOf(forge, repo, pushed);
  const head = pull?.head.sha ?? await forge.branchHead({ repo, branch });
  const checks = head ? await forge.checks(pull?.repo ?? repo, head, pull) : [];
  // Gitea also says no while it is still checking, so only a conflict that was confirmed counts.
  const isSure = forge.kind === "github" || forge.kind === "gitlab" ||
    (last?.mergeable === false && last.head === head);
  return {
    repo: `${forge.host}/${pull?.repo ?? repo}`,
    number: pull?.number ?? null,
    url: pull?.url ?? null,
    branch,
    base: pull?.base.branch ?? null,
    head: head ?? null,
    state: pull?.state ?? "pushed",
    draft: pull?.isDraft ?? false,
    checks: stateOfChecks(checks),
    review: pull ? approvalOf(await trustedReviews(forge, pull, trust)) : "none",
    mergeable: pull?.mergeable === "yes" ? true : pull?.mergeable === "no" && isSure ? false : null,
    check_runs: checks.map(({ name, state, url }) => ({ name, state, url: url ?? null })),
  };
}

export type BranchNow = Partial<Told> & {
  /** Where the forge could not be asked: why, and when the rest was last true. */
  error?: string;
  as_of?: string | null;
};

/** The branches of a session, or of the folder where it is, as the forge has them at this moment. */
export async function branchesNow(
  settings: Settings,
  { session, cwd }: { session?: string; cwd?: string },
): Promise<BranchNow[]> {
  const here = cwd ? repositoryAt(cwd) : undefined;
  const isHere = (it: PushedBranch): boolean =>
    it.gitFolder === here?.commonDir && it.localBranch === here.branch;
  const own = (await branchesToFollow(settings))
    .filter((it) => isHere(it) || (session && it.sessions.includes(session)))
    .sort((a, b) => +isHere(b) - +isHere(a) || b.pushedAt - a.pushedAt);
  const { followed, ended } = statusOrFault(settings);
  const forges = forgesForNow(settings.pullRequests);
  const found: BranchNow[] = [];
  for (const pushed of own.slice(0, MAX_BRANCHES)) {
    const last = [...followed, ...ended]
      .find(({ head_repo, branch }) => keyOf({ repo: head_repo, branch }) === keyOf(pushed));
    try {
      found.push(await ask(forges, settings.pullRequests, pushed, last));
    } catch (error) {
      const { repo, branch } = last ?? pushed;
      const { number, url, head, state, checks, review, mergeable, check_runs } = last ?? {};
      const known = { number, url, head, state, checks, review, mergeable, check_runs };
      found.push({ repo, branch, error: messageOf(error), as_of: last?.polled_at, ...known });
    }
  }
  return found;
}
