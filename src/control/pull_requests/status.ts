// The followed branches and pull requests as of their last poll, for all who show them. It asks no
// forge. Titles, names and feedback are outside text.
import type { Approval, Check } from "../../pings/forges/forge.ts";
import { statOf } from "../../support/files.ts";
import { healthOfPart } from "../../support/health.ts";
import type { PullRequestSettings } from "./settings.ts";
import { databasePath, type Followed, PullRequestStore } from "./store.ts";

/** The poller's row in the collector's table of parts. */
const PART_NAME = "pull requests";

const SHOW_ENDED_MS = 24 * 3600_000;

export interface BranchStatus {
  /** `host/owner/name` of the repository that has the pull request, or else the branch. */
  repo: string;
  /** These four are null for a branch with no pull request. */
  number: number | null;
  url: string | null;
  title: string | null;
  base: string | null;
  /** Its name at the forge. */
  branch: string;
  /** `pushed` is a branch with no pull request. */
  state: "pushed" | "open" | "merged" | "closed";
  draft: boolean;
  checks: "none" | "pending" | "passed" | "failed";
  /** By the people whose feedback counts. */
  review: Approval;
  /** Whether it is free of conflicts, or null where that is not known. */
  mergeable: boolean | null;
  /** The ids that their clients gave them, the most recently used first. */
  sessions: string[];
  /** Where it was pushed, which differs from `repo` for a fork. */
  head_repo: string;
  /** The clone's other remotes, as `host/owner/name`. */
  other_repos: string[];
  head: string | null;
  /** Its name in the clone whose git folder is `git_folder`. */
  local_branch: string;
  git_folder: string;
  check_runs: { name: string; state: Check["state"]; url: string | null }[];
  /** The checks that have failed more than `max_rounds` times, of which no agent hears any more. */
  given_up: string[];
  /** The latest of what reached no agent, since its author may not write to the repository. */
  untrusted: { author: string; text: string; url: string; at: string }[];
  polled_at: string | null;
}

export interface RepositoryFault {
  /** `host/owner/name`, or the folder of a clone. It is empty where the whole poller fails. */
  repo: string;
  error: string;
  fix?: string;
  /** It is polled all the same, as a renamed one is. */
  is_warning: boolean;
}

export interface PullRequestStatus {
  /** Whether a collector is polling. With none, the rest may be out of date. */
  is_polling: boolean;
  followed: BranchStatus[];
  /** The pull requests that were merged or closed in the last day. */
  ended: BranchStatus[];
  faults: RepositoryFault[];
}

export function stateOfChecks(checks: Pick<Check, "state">[]): BranchStatus["checks"] {
  const states = new Set(checks.map(({ state }) => state));
  if (states.has("failed")) return "failed";
  // A cancelled check has yet to pass.
  if (states.has("pending") || states.has("cancelled")) return "pending";
  return states.has("passed") ? "passed" : "none";
}

function statusOf(followed: Followed, maxRounds: number): BranchStatus {
  const { repo, seen, told } = followed;
  const { pullRequest, untrusted = [] } = seen ?? {};
  // These are not asked for once it has ended, so the last that was seen may be long untrue.
  const { checks = [], hasConflict } = (pullRequest?.state ?? "open") === "open" && seen || {};
  return {
    repo: pullRequest ? `${seen!.host}/${pullRequest.repo}` : repo,
    number: pullRequest?.number ?? null,
    url: pullRequest?.url ?? null,
    title: pullRequest?.title ?? null,
    base: pullRequest?.base.branch ?? null,
    branch: followed.branch,
    state: pullRequest?.state ?? "pushed",
    draft: pullRequest?.isDraft ?? false,
    checks: stateOfChecks(checks),
    review: seen?.approval ?? "none",
    mergeable: hasConflict === undefined ? null : !hasConflict,
    sessions: followed.sessions,
    head_repo: repo,
    other_repos: followed.otherRemotes.map((it) => it.split("://")[1]),
    head: seen?.head ?? null,
    local_branch: followed.localBranch,
    git_folder: followed.gitFolder,
    check_runs: checks.map(({ name, state, url }) => ({ name, state, url: url ?? null })),
    given_up: Object.values(told.rounds).filter(({ count }) => count > maxRounds)
      .map(({ name }) => name),
    untrusted: untrusted.map((it) => ({ ...it, at: new Date(it.at).toISOString() })),
    polled_at: seen ? new Date(seen.at).toISOString() : null,
  };
}

/** All is empty where `sources.pull_requests` is not configured. */
export function pullRequestStatus(
  { stateDir, pullRequests }: { stateDir: string; pullRequests?: PullRequestSettings },
): PullRequestStatus {
  const health = pullRequests && healthOfPart(stateDir, PART_NAME);
  const faults = (health?.faults ?? [])
    .map(({ item, error, fix }) => ({ repo: item, error, fix, is_warning: false }));
  const status = { is_polling: health !== undefined, followed: [], ended: [], faults };
  if (!pullRequests || !statOf(databasePath(stateDir))) return status;

  using store = new PullRequestStore(stateDir);
  const branches = [...store.all("branches").values()];
  const warnings = [...store.all("warnings").values()].map((it) => ({ ...it, is_warning: true }));
  const hasJustEnded = ({ endedAt = 0, seen }: Followed): boolean =>
    Date.now() - endedAt < SHOW_ENDED_MS && (seen?.pullRequest?.state ?? "open") !== "open";
  const shown = (it: Followed): BranchStatus => statusOf(it, pullRequests.maxRounds);
  return {
    ...status,
    followed: branches.filter(({ endedAt }) => endedAt === undefined).map(shown),
    ended: branches.filter(hasJustEnded).map(shown),
    faults: [...faults, ...warnings],
  };
}
