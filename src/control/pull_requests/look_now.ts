// A look outside the poller's rounds, for the dry run and for an agent that asks. It stores nothing.
import type { Check, Forge } from "../../pings/forges/forge.ts";
import { Forges } from "../../pings/forges/forges.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import { messageOf } from "../../support/errors.ts";
import { repositoryAt } from "../../support/git.ts";
import { load } from "../../support/own_files.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { branchesToFollow, hostOf, keyOf, type PushedBranch } from "./branches.ts";
import { approvalIn, nothingTold } from "./decide.ts";
import { gatherFacts, headOf } from "./facts.ts";
import { statusOrFault } from "./report.ts";
import type { PullRequestSettings } from "./settings.ts";
import { type BranchStatus, stateOfChecks } from "./status.ts";
import type { Followed } from "./store.ts";

type Settings = DeliverySettings & { pullRequests: PullRequestSettings };

const PATIENCE_MS = 20_000;
const MAX_BRANCHES = 5;
const DAY_MS = 24 * 3600_000;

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

/** A session that merely sits on the default branch has nothing there to wait for. */
function isIdleDefault({ gitFolder, branch, pushedAt }: PushedBranch): boolean {
  const head = readTextIfAny(`${gitFolder}/refs/remotes/origin/HEAD`)?.trim();
  return head === `ref: refs/remotes/origin/${branch}` && pushedAt < Date.now() - DAY_MS;
}

function isOf(pushed: PushedBranch): (status: BranchStatus) => boolean {
  return ({ head_repo, branch }) => keyOf({ repo: head_repo, branch }) === keyOf(pushed);
}

/** What would be followed. It asks no forge, so it knows of a merge only if the poller does. */
export async function dryRun(settings: Settings): Promise<DryRunBranch[]> {
  const forges = new Forges({ hosts: settings.pullRequests.hosts });
  const { ended } = statusOrFault(settings);
  const found: DryRunBranch[] = [];
  for (const pushed of await branchesToFollow(settings)) {
    if (isIdleDefault(pushed) || ended.some(isOf(pushed))) continue;
    const { repo, branch, sessions, remote } = pushed;
    found.push({
      repo,
      branch,
      sessions,
      forge: (await forges.locate(remote))?.forge.kind ?? null,
    });
  }
  return found;
}

/** None of it is written by people who are not trusted. */
type Told =
  & Omit<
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
  >
  & { failures?: Explained[] };

interface Explained {
  name: string;
  step?: string;
  excerpt: string;
}

/** A webhook's ping stands for the poller's and has no log, so this is where an agent gets one. */
async function explained(forge: Forge, checks: Check[]): Promise<Explained[] | undefined> {
  const failed = checks.filter(({ state }) => state === "failed");
  if (failed.length === 0) return undefined;
  const { explainFailures } = await load<typeof import("./failures.ts")>(
    "./failures.ts",
    import.meta.url,
  );
  // A rate limit must not cost the rest of the answer.
  const failures = await explainFailures(forge, failed, undefined).catch(() => []);
  return failures.flatMap(({ check, step, excerpt }) =>
    excerpt ? { name: check.name, step, excerpt } : []
  );
}

/** By the poller's own rules, as at its first poll of the branch. */
async function ask(
  forges: Forges,
  trust: string[],
  pushed: PushedBranch,
  readsLogs: boolean,
): Promise<Told> {
  const own = await forges.locate(pushed.remote);
  if (!own) throw new Error(`${hostOf(pushed.repo)} is not under sources.pull_requests.hosts`);
  const { forge } = own;
  const others = await Promise.all(pushed.otherRemotes.map((it) => forges.locate(it)));
  const otherRepos = others.flatMap((it) =>
    it?.forge === forge && it.repo !== own.repo ? it.repo : []
  );
  const place = { forge, repository: await forge.repository(own.repo), otherRepos };
  const now = Date.now();
  const followed: Followed = {
    ...pushed,
    ...{ since: now, changedAt: now, isFromFirstStart: false, isInUse: true },
    ...{ told: nothingTold(), outbox: [] },
  };
  const top = await headOf(place, followed);
  const { facts, faults } = await gatherFacts(place, followed, top, { trust, now });
  if (faults.length > 0) throw faults[0];
  const { head, pullRequest: pull, checks = [], conflict } = facts;
  return {
    repo: `${forge.host}/${pull?.repo ?? place.repository.repo}`,
    number: pull?.number ?? null,
    url: pull?.url ?? null,
    branch: pushed.branch,
    base: pull?.base.branch ?? null,
    head: head ?? null,
    state: pull?.state ?? "pushed",
    draft: pull?.isDraft ?? false,
    checks: stateOfChecks(checks),
    review: approvalIn(facts) ?? "none",
    mergeable: conflict === undefined ? null : !conflict,
    check_runs: checks.map(({ name, state, url }) => ({ name, state, url: url ?? null })),
    failures: readsLogs ? await explained(forge, checks) : undefined,
  };
}

type BranchNow = Partial<Told> & {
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
    const last = [...followed, ...ended].find(isOf(pushed));
    try {
      found.push(await ask(forges, settings.pullRequests.trust, pushed, pushed === own[0]));
    } catch (error) {
      const { repo, branch } = last ?? pushed;
      const { number, url, head, state, checks, review, mergeable, check_runs } = last ?? {};
      const known = { number, url, head, state, checks, review, mergeable, check_runs };
      found.push({ repo, branch, error: messageOf(error), as_of: last?.polled_at, ...known });
    }
  }
  return found;
}
