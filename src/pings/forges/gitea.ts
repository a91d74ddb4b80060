// Gitea and Forgejo. Their versions differ in the routes that they have, so where one may be
// missing we try it, and go on without it.
import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  timeOf,
} from "../../support/json_values.ts";
import {
  commentOf,
  idOf,
  isSameName,
  linkOf,
  newestOfEach,
  openOrNewest,
  repositoryOf,
  resolvedAmong,
  summaryOf,
  text,
  time,
} from "./answers.ts";
import { type Api, step, steps, unless } from "./api.ts";
import type {
  Branch,
  Check,
  Comment,
  Feedback,
  Forge,
  InlineComment,
  PullRequest,
  PullRequestId,
  Quota,
  Repository,
  Review,
  User,
} from "./forge.ts";
import { Facts } from "./recent.ts";

const NO_SUCH_ROUTE = [404, 405];
/** No list can be asked for one branch, so we read the ones that changed last. */
const PAGES_SEARCHED = { open: 10, closed: 1 };
const WRITE_LEVELS = ["write", "admin", "owner"];
const JOB_LINK = /\/actions\/runs\/(\d+)\/jobs\/(\d+)(?:\/attempt\/\d+)?$/;

const CHECK_STATES = new Map<unknown, Check["state"]>([
  ["success", "passed"],
  ["failure", "failed"],
  ["error", "failed"],
  ["warning", "skipped"],
  ["skipped", "skipped"],
]);

const REVIEW_STATES = new Map<unknown, Review["state"]>([
  ["APPROVED", "approved"],
  ["REQUEST_CHANGES", "changes_requested"],
  ["PENDING", "pending"],
]);

interface Job {
  id: string;
  link: string;
  failingStep?: string;
}

function userOf(value: unknown): User {
  const { id, login } = fieldsOf(value);
  // Accounts have no type here. The one that Actions use has this id.
  return { id: idOf(id), login: stringOf(login) ?? "ghost", isBot: id === -2 };
}

function branchOf(side: unknown): Branch {
  // `ref` stops being the branch's name once that is deleted.
  const { repo, label } = fieldsOf(side);
  return { repo: text(fieldsOf(repo).full_name), branch: text(label) };
}

function pullRequestOf(json: unknown): PullRequest {
  const pull = fieldsOf(json);
  const base = branchOf(pull.base);
  const isDraft = pull.draft === true || /^(?:WIP:|\[WIP\])/i.test(text(pull.title));
  const state = pull.merged ? "merged" : pull.state === "closed" ? "closed" : "open";
  return {
    repo: base.repo,
    number: countOf(pull.number),
    url: linkOf(pull.html_url) ?? "",
    title: text(pull.title),
    author: userOf(pull.user),
    state,
    isDraft,
    head: { ...branchOf(pull.head), sha: text(fieldsOf(pull.head).sha) },
    base,
    mergeable: pull.mergeable ? "yes" : state === "open" ? "no" : "unknown",
    createdAt: time(pull.created_at),
    updatedAt: time(pull.updated_at),
    closedAt: timeOf(pull.closed_at),
  };
}

function reviewOf(review: Fields): Review {
  return {
    id: `review:${idOf(review.id)}`,
    author: userOf(review.user),
    state: review.dismissed ? "dismissed" : REVIEW_STATES.get(review.state) ?? "commented",
    body: text(review.body),
    url: linkOf(review.html_url) ?? "",
    commit: stringOf(review.commit_id),
    comments: [],
    submittedAt: time(review.submitted_at),
  };
}

/** A comment has no parent. An answer joins the review of what it answers, on the same line. */
function inlineCommentsOf(json: unknown, review: string): InlineComment[] {
  const firstAt = new Map<string, Fields>();
  return listOf(json).sort((a, b) => countOf(a.id) - countOf(b.id)).map((comment) => {
    const place = JSON.stringify([comment.path, comment.position, comment.original_position]);
    const first = firstAt.get(place) ?? comment;
    firstAt.set(place, first);
    return {
      ...commentOf("inline", comment, userOf(comment.user)),
      thread: `${review}/${idOf(first.id)}`,
      isResolved: !!first.resolver,
      path: text(comment.path),
      line: countOf(comment.position) || countOf(comment.original_position) || undefined,
      diffHunk: stringOf(comment.diff_hunk),
      commit: stringOf(comment.commit_id),
    };
  });
}

function teamOf({ id, permission, units_map }: Fields): { id: string; mayWrite: boolean } {
  const level = text(fieldsOf(units_map)["repo.code"] ?? permission);
  return { id: idOf(id), mayWrite: WRITE_LEVELS.includes(level) };
}

function jobOf(job: Fields): Job {
  const failed = listOf(job.steps).find(({ conclusion }) => conclusion === "failure");
  return { id: idOf(job.id), link: text(job.html_url), failingStep: stringOf(failed?.name) };
}

const repoPath = (repo: string): string => `/repos/${steps(repo)}`;
const pullPath = ({ repo, number }: PullRequestId): string =>
  `${repoPath(repo)}/pulls/${step(number)}`;
const commentsPath = ({ repo, number }: PullRequestId): string =>
  `${repoPath(repo)}/issues/${step(number)}/comments`;

export class Gitea implements Forge {
  #writers = new Facts<boolean>();

  constructor(private readonly api: Api, readonly kind: "gitea" | "forgejo") {}

  get host(): string {
    return this.api.host;
  }

  get quota(): Quota | undefined {
    return this.api.quota;
  }

  me(): Promise<User> {
    return this.api.get("/user", userOf);
  }

  async repository(repo: string): Promise<Repository> {
    return await this.api.get(repoPath(repo), (json) => repositoryOf(this.api, json, repo));
  }

  async branchHead({ repo, branch }: Branch): Promise<string | undefined> {
    const read = (json: unknown): string => text(fieldsOf(fieldsOf(json).commit).id);
    const sha = await unless(
      [404],
      this.api.get(`${repoPath(repo)}/branches/${steps(branch)}`, read),
    );
    // A repository that is gone is a fault, and a branch that is gone is none.
    if (!sha) await this.repository(repo);
    return sha || undefined;
  }

  async findPullRequest(repo: string, head: Branch): Promise<PullRequest | undefined> {
    const isOwn = isSameName(head.repo, repo);
    for (const [state, pages] of Object.entries(PAGES_SEARCHED)) {
      const query = { state, sort: "recentupdate" };
      const rows = await this.api.list(`${repoPath(repo)}/pulls`, pullRequestOf, { query, pages });
      const found = openOrNewest(
        rows.filter((row) =>
          row.head.branch === head.branch && isSameName(row.head.repo, isOwn ? row.repo : head.repo)
        ),
      );
      if (found) return await this.pullRequest(found);
    }
  }

  async pullRequest(id: PullRequestId): Promise<PullRequest> {
    const pull = await this.api.get(pullPath(id), pullRequestOf);
    if (!pull.number) throw this.api.badAnswer("a pull request");
    return pull;
  }

  async checks(repo: string, sha: string): Promise<Check[]> {
    const read = (status: Fields): Check => {
      const url = linkOf(status.target_url, this.api.base);
      const [, run, job] = JOB_LINK.exec(url ?? "") ?? [];
      // Actions report a job that was cancelled as a failure.
      const isCancelled = run && status.description === "Has been cancelled";
      const state = isCancelled ? "cancelled" : CHECK_STATES.get(status.status) ?? "pending";
      return {
        key: text(status.context),
        name: text(status.context),
        id: idOf(status.id),
        state,
        url,
        summary: summaryOf(status.description),
        job: run ? { repo, id: `${sha}/${run}/${job}` } : undefined,
        finishedAt: state === "pending" ? undefined : timeOf(status.updated_at),
      };
    };
    const path = `${repoPath(repo)}/commits/${step(sha)}/status`;
    return newestOfEach(await this.api.list(path, read, { under: "statuses" }));
  }

  async failingStep(check: Check): Promise<string | undefined> {
    return (await this.#job(check))?.failingStep;
  }

  async log(check: Check): Promise<ReadableStream<Uint8Array> | undefined> {
    if (!check.job) return undefined;
    const { repo, id } = check.job;
    const job = await this.#job(check);
    const log = job && await this.api.log(`${repoPath(repo)}/actions/jobs/${step(job.id)}/logs`);
    // The download beside the API, of a public repository, needs no id and is in every version.
    const [, run, number] = id.split("/");
    const download = `/../../${steps(repo)}/actions/runs/${step(run)}/jobs/${step(number)}/logs`;
    return log ?? await unless([403], this.api.log(download));
  }

  async feedback(id: PullRequestId): Promise<Feedback> {
    const reviews = await this.#reviews(id);
    // This list comes whole, whatever page is asked for.
    const comments = await this.api.get(
      commentsPath(id),
      (json) => listOf(json).map((comment) => commentOf("comment", comment, userOf(comment.user))),
    );
    return { reviews, comments };
  }

  async resolvedThreads(id: PullRequestId): Promise<Set<string>> {
    return resolvedAmong((await this.#reviews(id)).flatMap(({ comments }) => comments));
  }

  async mayWrite(repo: string, user: User): Promise<boolean> {
    if (!(Number(user.id) > 0)) return false;
    return await this.#writers.ask(`${repo} ${user.id}`, async () => {
      const path = `${repoPath(repo)}/collaborators/${step(user.login)}/permission`;
      const read = (json: unknown): string => text(fieldsOf(json).permission);
      const level = await unless([403, 404], this.api.get(path, read));
      return WRITE_LEVELS.includes(level ?? "") || await this.#seemsToWrite(repo, user, !level);
    });
  }

  async reply(
    id: PullRequestId,
    body: string,
    thread?: string,
  ): Promise<Pick<Comment, "id" | "url">> {
    const [review, comment] = thread?.split("/") ?? [];
    let inThread: unknown;
    if (comment) {
      const replies = `${pullPath(id)}/comments/${step(comment)}/replies`;
      const others = `${pullPath(id)}/reviews/${step(review)}/comments`;
      const first = await this.#commentIn(id, review, comment);
      const { path, position: new_position, original_position: old_position } = first ?? {};
      // The first route is that of a recent Gitea, and the second is Forgejo's.
      inThread = first && (await unless(NO_SUCH_ROUTE, this.api.post(replies, { body })) ??
        await unless(
          NO_SUCH_ROUTE,
          this.api.post(others, { body, path, new_position, old_position }),
        ));
      const link = linkOf(first?.html_url);
      // In front, since a reply is known as an agent's by how it ends.
      if (!inThread && link) body = `In reply to <${link}>\n\n${body}`;
    }
    const posted = fieldsOf(inThread ?? await this.api.post(commentsPath(id), { body }));
    const made = commentOf(inThread ? "inline" : "comment", posted, userOf(posted.user));
    return { id: made.id, url: made.url };
  }

  /**
   * Only an admin is told what another user may do, and that leaves out what a team allows. Anyone
   * is told to whom work may be assigned: the writers, and the teams that may only read.
   */
  async #seemsToWrite(repo: string, user: User, wasRefused: boolean): Promise<boolean> {
    const ask = <T>(path: string, read: (json: unknown) => T): Promise<T | undefined> =>
      unless([403, ...NO_SUCH_ROUTE], this.api.get(path, read));
    const isAmong = async (list: string): Promise<boolean> =>
      !!(await ask(`${repoPath(repo)}/${list}`, (json) => listOf(json).map(({ id }) => idOf(id))))
        ?.includes(user.id);
    if (!await isAmong("assignees")) return false;
    const teams = await ask(`${repoPath(repo)}/teams`, (json) => listOf(json).map(teamOf)) ?? [];
    if (teams.every(({ mayWrite }) => mayWrite)) return true;
    // We are told of the members of our own teams, and of the organization's owners.
    for (const { id } of teams.filter(({ mayWrite }) => mayWrite)) {
      if (await ask(`/teams/${step(id)}/members/${step(user.login)}`, userOf)) return true;
    }
    const path = `/users/${step(user.login)}/orgs/${step(repo.split("/")[0])}/permissions`;
    return await ask(path, (json) => fieldsOf(json).is_owner === true) ||
      wasRefused && await isAmong("collaborators");
  }

  async #commentIn(id: PullRequestId, review: string, number: string): Promise<Fields | undefined> {
    return (await this.#commentsOf(id, review)).find((comment) => idOf(comment.id) === number);
  }

  /** None where the review was deleted a moment ago. */
  async #commentsOf(id: PullRequestId, review: string): Promise<Fields[]> {
    const path = `${pullPath(id)}/reviews/${step(review)}/comments`;
    return await unless([404], this.api.get(path, listOf)) ?? [];
  }

  async #reviews(id: PullRequestId): Promise<Review[]> {
    const rows = await this.api.list(`${pullPath(id)}/reviews`, (review) => ({
      review: reviewOf(review),
      number: idOf(review.id),
      isRequest: review.state === "REQUEST_REVIEW",
      hasComments: review.comments_count !== 0,
    }));
    const reviews: Review[] = [];
    for (const { review, number, isRequest, hasComments } of rows) {
      if (isRequest) continue;
      if (hasComments) {
        review.comments = inlineCommentsOf(await this.#commentsOf(id, number), number);
      }
      // A comment's own commit is the one that last changed its line.
      for (const comment of review.comments) comment.commit = review.commit ?? comment.commit;
      reviews.push(review);
    }
    return reviews.sort((a, b) => a.submittedAt - b.submittedAt);
  }

  /** A status links to its job by numbers that count within the repository, and are not its id. */
  async #job({ job }: Check): Promise<Job | undefined> {
    if (!job) return undefined;
    const [sha, runNumber, jobNumber] = job.id.split("/");
    const path = `${repoPath(job.repo)}/actions/runs`;
    const runOf = (json: unknown): Job => jobOf(fieldsOf(json));
    const refusals = [403, ...NO_SUCH_ROUTE];
    const options = { query: { head_sha: sha }, under: "workflow_runs", pages: 2 };
    // Only an owner may list the runs. Others find one where its number is also its id.
    const runs = await unless(refusals, this.api.list(path, runOf, options)) ??
      [await unless(refusals, this.api.get(`${path}/${step(runNumber)}`, runOf))];
    const run = runs.find((it) => it?.link.endsWith(`/actions/runs/${runNumber}`));
    if (!run) return undefined;
    const read = (json: unknown): Job[] => listOf(fieldsOf(json).jobs ?? json).map(jobOf);
    const jobs = await unless(
      refusals,
      this.api.get(`${path}/${step(run.id)}/jobs`, read, { limit: 50 }),
    );
    if (jobs?.some(({ link }) => link)) {
      return jobs.find(({ link }) => link.endsWith(`/runs/${runNumber}/jobs/${jobNumber}`));
    }
    return jobs?.sort((a, b) => Number(a.id) - Number(b.id))[Number(jobNumber)];
  }
}
