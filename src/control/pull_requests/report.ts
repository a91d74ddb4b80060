// What the commands and the dashboard add to the poller's status: costs, sessions and a few words.
import type { DatabaseSync } from "node:sqlite";
import { ownIdOf } from "../../activity/journal/database.ts";
import { branchCosts } from "../../activity/reports/costs.ts";
import type { Session } from "../../activity/reports/sessions.ts";
import { type Spend, sumSpend } from "../../activity/reports/spend.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { isSameRepo } from "../../support/repo_name.ts";
import { type BranchStatus, type PullRequestStatus, pullRequestStatus } from "./status.ts";

export type StatusSettings = Parameters<typeof pullRequestStatus>[0];

/** For a view of other things too, which a damaged store must not hide. */
export function statusOrFault(settings: StatusSettings): PullRequestStatus {
  try {
    return pullRequestStatus(settings);
  } catch (error) {
    const fix = error instanceof UserError ? error.hint : undefined;
    const fault = { repo: "", error: messageOf(error), fix, is_warning: false };
    return { is_polling: false, followed: [], ended: [], faults: [fault] };
  }
}

interface Standing {
  label: string;
  tone: "bad" | "warn" | "busy" | "good" | "plain";
}

/** The first thing that stands between a branch and its merge. */
export function standingOf({ state, checks, review, mergeable, draft }: BranchStatus): Standing {
  if (state === "merged" || state === "closed") return { label: state, tone: "plain" };
  if (mergeable === false) return { label: "conflict", tone: "bad" };
  if (checks === "failed") return { label: "checks failed", tone: "bad" };
  if (review === "changes_requested") return { label: "changes requested", tone: "warn" };
  if (checks === "pending") return { label: "checks running", tone: "busy" };
  if (draft) return { label: "draft", tone: "plain" };
  if (review === "approved") return { label: "approved", tone: "good" };
  return checks === "passed"
    ? { label: "checks passed", tone: "good" }
    : { label: state, tone: "plain" };
}

export type PricedBranch = BranchStatus & { spend: Spend };

/** Each gets its rows of `costs --by branch`. A fork's clone may call either repository `origin`. */
export function withSpend(db: DatabaseSync, branches: BranchStatus[]): PricedBranch[] {
  const rows = branchCosts(db, branches.map(({ local_branch }) => local_branch));
  return branches.map((it) => {
    const own = rows.filter(({ key, repo }) =>
      key === it.local_branch && repo &&
      [it.repo, it.head_repo, ...it.other_repos].some((name) => isSameRepo(name, repo))
    );
    return { ...it, spend: sumSpend(own) };
  });
}

/** The keys of `prs --json` that tell how it stands. */
type PullRequestBrief =
  & Pick<BranchStatus, "repo" | "number" | "url" | "branch" | "state" | "checks" | "review">
  & Pick<BranchStatus, "mergeable">;

export function briefOf(status: BranchStatus): PullRequestBrief {
  const { repo, number, url, branch, state, checks, review, mergeable } = status;
  return { repo, number, url, branch, state, checks, review, mergeable };
}

export interface HasPullRequest {
  /** Of several, the one on the branch that the session is on. */
  pull_request?: PullRequestBrief & { standing: Standing };
}

export function withPullRequests<Row extends Session>(
  settings: StatusSettings,
  sessions: Row[],
): (Row & HasPullRequest)[] {
  const open = statusOrFault(settings).followed.filter(({ number }) => number !== null);
  return sessions.map((session) => {
    const own = open.filter((it) => it.sessions.includes(ownIdOf(session)));
    const shown = own.find((it) => it.local_branch === session.branch) ?? own.at(-1);
    if (!shown) return session;
    return { ...session, pull_request: { ...briefOf(shown), standing: standingOf(shown) } };
  });
}
