// Whether pull requests can be followed. The collector's word counts for what it polls, since it may
// have a token that this shell lacks. About the rest, the forge is asked.
import type { ResolvedConfig } from "../../config/resolved.ts";
import { branchesToFollow, hostedAddress, hostOf } from "../../control/pull_requests/branches.ts";
import { forgesForNow } from "../../control/pull_requests/look_now.ts";
import { pullRequestStatus, type RepositoryFault } from "../../control/pull_requests/status.ts";
import { type Forge, ForgeFault } from "../../pings/forges/forge.ts";
import { messageOf } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { repositoryAt } from "../../support/git.ts";
import { repoName } from "../../support/repo_name.ts";
import { START } from "./collector.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

const MAX_REPOSITORIES = 10;
const TRY_AGAIN = "The collector tries again by itself.";

function ofCollector({ repo, error, fix = TRY_AGAIN, is_warning }: RepositoryFault): Finding {
  const message = !repo || error.includes(repo) ? error : `${repo}: ${error}`;
  return (is_warning ? warning : broken)(message, fix);
}

/** A laptop is often offline, and a rate limit passes. */
function ofError(error: unknown): Finding {
  const isLasting = error instanceof ForgeFault && error.kind !== "unreachable";
  const fix = error instanceof ForgeFault && error.hint || TRY_AGAIN;
  return (isLasting ? broken : warning)(messageOf(error), fix);
}

/** Reads what the poller reads, so that a missing scope shows. */
async function checkRepository(forge: Forge, path: string): Promise<Finding> {
  const { repo, isRenamed, defaultBranch: branch } = await forge.repository(path);
  await forge.findPullRequest(repo, { repo, branch });
  const head = await forge.branchHead({ repo, branch });
  if (head) await forge.checks(repo, head);
  return isRenamed
    ? warning(`${forge.host}/${path} is now ${repo}`, "Point the clone there: git remote set-url")
    : ok(`${forge.host}/${repo} can be read`);
}

function remotesHere(): string[] {
  return repositoryAt(".")?.names.flatMap((it) => hostedAddress(it) ?? []) ?? [];
}

export async function checkPullRequests({ settings }: ResolvedConfig): Promise<Finding[]> {
  const { pullRequests } = settings;
  if (!pullRequests) return [];
  const { is_polling, followed, faults } = pullRequestStatus(settings);
  const open = followed.filter(({ number }) => number !== null).length;
  const others = followed.length - open;
  const more = `, and ${others} pushed ${others === 1 ? "branch" : "branches"} with none`;
  const findings = [
    is_polling
      ? ok(`following ${counted(open, "pull request")}${others > 0 ? more : ""}`)
      : broken("no collector follows them", START),
    ...faults.map(ofCollector),
  ];

  const polled = is_polling ? followed.filter((it) => it.polled_at).map((it) => it.head_repo) : [];
  const known = [...polled, ...faults.map(({ repo }) => repo)];
  const pushed = (await branchesToFollow(settings)).map(({ remote }) => remote);
  const remotes = [...new Set([...pushed, ...remotesHere()])]
    .filter((it) => !known.includes(repoName(it)!));
  const forges = forgesForNow(pullRequests);
  const logins = new Map<Forge, boolean>();
  const isLoggedIn = async (forge: Forge): Promise<boolean> => {
    if (logins.has(forge)) return logins.get(forge)!;
    const finding = await forge.me().then(({ login }) => ok(`${forge.host}: as ${login}`), ofError);
    const isServed = polled.some((it) => hostOf(it) === forge.host);
    if (finding.status === "ok" || !isServed) findings.push(finding);
    logins.set(forge, finding.status === "ok");
    return finding.status === "ok";
  };
  for (const remote of remotes.slice(0, MAX_REPOSITORIES)) {
    const repo = repoName(remote)!;
    const found = await forges.locate(remote);
    if (!found) {
      const fix = "Log in to it with gh, glab or tea, or add it to sources.pull_requests.hosts.";
      findings.push(warning(`${hostOf(repo)} is no known forge, so ${repo} is not followed`, fix));
    } else if (await isLoggedIn(found.forge)) {
      findings.push(await checkRepository(found.forge, found.repo).catch(ofError));
    }
  }
  for (const host of Object.keys(pullRequests.hosts)) {
    const forge = known.some((it) => hostOf(it) === host) ? undefined : await forges.open(host);
    if (forge) await isLoggedIn(forge);
  }
  // One fault of a host may have been met at each of its repositories.
  return findings.filter(({ message }, index) =>
    !findings.slice(0, index).some((earlier) => earlier.message.includes(message))
  );
}
