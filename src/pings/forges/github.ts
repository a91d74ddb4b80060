// GitHub, with Enterprise Server and ghe.com. A poll asks only for what answers 200 or 304, since a
// "not modified" is free and a 404 is not.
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
  summaryOf,
  text,
  time,
} from "./answers.ts";
import { type Api, step, steps, unless } from "./api.ts";
import {
  type Branch,
  type Check,
  type Comment,
  type Feedback,
  type Forge,
  ForgeFault,
  type InlineComment,
  type PullRequest,
  type PullRequestId,
  type Quota,
  type Repository,
  type Review,
  type User,
} from "./forge.ts";
import { Facts, Recent } from "./recent.ts";

const MAX_THREAD_PAGES = 10;

const THREADS_QUERY = `query($owner: String!, $name: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $name) { pullRequest(number: $number) {
    reviewThreads(first: 100, after: $after) {
      pageInfo { hasNextPage endCursor }
      nodes { isResolved comments(first: 1) { nodes { fullDatabaseId } } }
    }
  } }
}`;

const REVIEWER_QUERY = `query($id: ID!) {
  node(id: $id) { ... on PullRequestReview { authorCanPushToRepository } }
}`;

const CHECK_STATES = new Map<unknown, Check["state"]>([
  ["success", "passed"],
  ["failure", "failed"],
  ["error", "failed"],
  ["timed_out", "failed"],
  ["action_required", "failed"],
  ["startup_failure", "failed"],
  ["cancelled", "cancelled"],
  ["stale", "cancelled"],
  ["neutral", "skipped"],
  ["skipped", "skipped"],
]);

const REVIEW_STATES = new Map<unknown, Review["state"]>([
  ["APPROVED", "approved"],
  ["CHANGES_REQUESTED", "changes_requested"],
  ["DISMISSED", "dismissed"],
  ["PENDING", "pending"],
]);

/** One run of a workflow of GitHub Actions. */
interface Run {
  id: string;
  suite: string;
  /** Its name and its event. Jobs of two workflows may have one name. */
  workflow: string;
  name: string;
  hasFailed: boolean;
  url?: string;
}

function at(value: unknown, ...keys: string[]): unknown {
  return keys.reduce((inner, key) => fieldsOf(inner)[key], value);
}

function userOf(value: unknown): User {
  const { id, login, type } = fieldsOf(value);
  return { id: idOf(id), login: stringOf(login) ?? "ghost", isBot: type === "Bot" };
}

function pullRequestOf(json: unknown): PullRequest {
  const pull = fieldsOf(json);
  const branchOf = (side: unknown): Branch => ({
    repo: text(at(side, "repo", "full_name")),
    branch: text(at(side, "ref")),
  });
  const base = branchOf(pull.base);
  const hasConflict = pull.mergeable === false || pull.mergeable_state === "dirty";
  return {
    repo: base.repo,
    number: countOf(pull.number),
    url: linkOf(pull.html_url) ?? "",
    title: text(pull.title),
    author: userOf(pull.user),
    state: pull.merged_at ? "merged" : pull.state === "closed" ? "closed" : "open",
    isDraft: pull.draft === true,
    head: { ...branchOf(pull.head), sha: text(at(pull.head, "sha")) },
    base,
    mergeable: hasConflict ? "no" : pull.mergeable === true ? "yes" : "unknown",
    createdAt: time(pull.created_at),
    updatedAt: time(pull.updated_at),
    closedAt: timeOf(pull.closed_at),
  };
}

/** A check run, or the job of Actions that has the same id. `owner` is its app or its workflow. */
function checkOf(run: Fields, owner: string, jobsRepo?: string): Check {
  const { title, summary, text: details } = fieldsOf(run.output);
  return {
    key: `${owner} / ${text(run.name)}`,
    name: text(run.name),
    id: idOf(run.id),
    state: run.status === "completed" && CHECK_STATES.get(run.conclusion) || "pending",
    url: linkOf(run.html_url),
    summary: summaryOf(title, summary, details),
    job: jobsRepo ? { repo: jobsRepo, id: idOf(run.id) } : undefined,
    startedAt: timeOf(run.started_at),
    finishedAt: timeOf(run.completed_at),
  };
}

function statusOf(status: Fields): Check {
  const state = CHECK_STATES.get(status.state) ?? "pending";
  return {
    key: text(status.context),
    name: text(status.context),
    id: idOf(status.id),
    state,
    url: linkOf(status.target_url),
    summary: summaryOf(status.description),
    finishedAt: state === "pending" ? undefined : timeOf(status.updated_at),
  };
}

function runOf(run: Fields): Run {
  // `name` can be set for each run, so the file tells better which workflow it is.
  const file = text(run.path).split("@")[0].split("/").at(-1) || text(run.name);
  return {
    id: idOf(run.id),
    suite: idOf(run.check_suite_id),
    workflow: `${file} (${text(run.event)})`,
    name: text(run.name) || file,
    hasFailed: run.conclusion === "failure" || run.conclusion === "startup_failure",
    url: linkOf(run.html_url),
  };
}

/** A workflow whose file is wrong fails with no job to show for it. */
function failedStartOf({ id, workflow, name, url }: Run): Check {
  const summary = "The workflow failed before any job started. Its file may have an error.";
  return { key: workflow, name, id, state: "failed", url, summary };
}

function inlineOf(comment: Fields): InlineComment {
  return {
    ...commentOf("inline", comment, userOf(comment.user)),
    thread: idOf(comment.in_reply_to_id ?? comment.id),
    path: text(comment.path),
    line: comment.subject_type !== "file" && countOf(comment.original_line) || undefined,
    diffHunk: stringOf(comment.diff_hunk),
    commit: stringOf(comment.original_commit_id),
  };
}

function reviewOf(review: Fields): Review {
  return {
    id: `review:${idOf(review.id)}`,
    author: userOf(review.user),
    state: REVIEW_STATES.get(review.state) ?? "commented",
    body: text(review.body),
    url: linkOf(review.html_url) ?? "",
    commit: stringOf(review.commit_id),
    comments: [],
    submittedAt: time(review.submitted_at),
  };
}

const repoPath = (repo: string): string => `/repos/${steps(repo)}`;
const pullPath = ({ repo, number }: PullRequestId): string =>
  `${repoPath(repo)}/pulls/${step(number)}`;
const commentsPath = ({ repo, number }: PullRequestId): string =>
  `${repoPath(repo)}/issues/${step(number)}/comments`;
const jobPath = ({ repo, id }: NonNullable<Check["job"]>): string =>
  `${repoPath(repo)}/actions/jobs/${step(id)}`;
const writerKey = (repo: string, { login }: User): string => `${repo} ${login}`.toLowerCase();

export class GitHub implements Forge {
  readonly kind = "github";
  #writers = new Facts<boolean>();
  /** Lists that this token may not read. Each refusal costs quota. */
  #refused = new Facts<true>();
  /** GraphQL's id of one review by each reviewer. */
  #reviewBy = new Recent<string>(2000);

  constructor(private readonly api: Api) {}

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
    const read = (refs: unknown): string | undefined =>
      stringOf(at(listOf(refs).find(({ ref }) => ref === `refs/heads/${branch}`), "object", "sha"));
    const path = `${repoPath(repo)}/git/matching-refs/heads/${steps(branch)}`;
    // An empty repository answers 409.
    return await unless([409], this.api.get(path, read));
  }

  async findPullRequest(repo: string, head: Branch): Promise<PullRequest | undefined> {
    const label = `${head.repo.split("/")[0]}:${head.branch}`;
    const rows = await this.api.list(
      `${repoPath(repo)}/pulls`,
      (pull) => ({ ...pullRequestOf(pull), label: text(at(pull.head, "label")) }),
      { query: { head: label, state: "all" }, pages: 1 },
    );
    // By the owner and not the whole name, which a rename changes.
    const found = openOrNewest(
      rows.filter((row) =>
        row.head.branch === head.branch && isSameName(row.label, label) &&
        (row.head.repo === row.repo) === isSameName(head.repo, repo)
      ),
    );
    // A list does not tell of conflicts.
    return found && await this.pullRequest(found);
  }

  async pullRequest(id: PullRequestId): Promise<PullRequest> {
    const pull = await this.api.get(pullPath(id), pullRequestOf);
    if (!pull.number || !pull.head.sha) throw this.api.badAnswer("a pull request");
    return pull;
  }

  async checks(repo: string, sha: string): Promise<Check[]> {
    const commit = `${repoPath(repo)}/commits/${step(sha)}`;
    const statuses = await this.api.list(`${commit}/status`, statusOf, { under: "statuses" });
    const checkRuns = await this.#unlessRefused(
      `checks ${repo}`,
      [403],
      () =>
        this.api.list(`${commit}/check-runs`, (run) => {
          const app = text(at(run.app, "slug"));
          const check = checkOf(run, app, app === "github-actions" ? repo : undefined);
          return { check, suite: idOf(at(run.check_suite, "id")) };
        }, { under: "check_runs" }),
    );
    const listRuns = (): Promise<Run[]> =>
      this.api.list(`${repoPath(repo)}/actions/runs`, runOf, {
        query: { head_sha: sha },
        under: "workflow_runs",
      });
    // A fine-grained token may read the jobs of Actions, but not a private repository's checks.
    const runs = checkRuns
      ? await this.#unlessRefused(`actions ${repo}`, [403, 404], listRuns) ?? []
      : await listRuns();
    const byAge = runs.toSorted((a, b) => Number(a.id) - Number(b.id));
    const suites = new Set(runs.map(({ suite }) => suite));
    const checks = (checkRuns ?? []).filter(({ suite }) => !suites.has(suite)).map((it) =>
      it.check
    );
    for (const run of new Map(byAge.map((run) => [run.workflow, run])).values()) {
      const jobs = checkRuns?.filter(({ suite }) => suite === run.suite)
        .map(({ check }) => ({ ...check, key: `${run.workflow} / ${check.name}` })) ??
        await this.api.list(
          `${repoPath(repo)}/actions/runs/${step(run.id)}/jobs`,
          (job) => checkOf(job, run.workflow, repo),
          { under: "jobs" },
        );
      checks.push(...jobs.length === 0 && run.hasFailed ? [failedStartOf(run)] : jobs);
    }
    return newestOfEach([...checks, ...statuses]);
  }

  async failingStep({ job }: Check): Promise<string | undefined> {
    const read = (json: unknown): string | undefined => {
      const all = listOf(at(json, "steps"));
      return stringOf(all.find((it) => CHECK_STATES.get(it.conclusion) === "failed")?.name);
    };
    return job && await unless([403, 404], this.api.get(jobPath(job), read));
  }

  async log({ job }: Check): Promise<ReadableStream<Uint8Array> | undefined> {
    return job && await this.api.log(`${jobPath(job)}/logs`);
  }

  async feedback(id: PullRequestId): Promise<Feedback> {
    const rows = await this.api.list(
      `${pullPath(id)}/reviews`,
      (review) => ({ review: reviewOf(review), node: text(review.node_id) }),
    );
    for (const { review, node } of rows) {
      this.#reviewBy.set(writerKey(id.repo, review.author), node);
    }
    const reviews = new Map(rows.map(({ review }) => [review.id, review]));
    // Asked second, so that no review shows without its comments. Those of a newer one wait.
    const inline = reviews.size === 0 ? [] : await this.api.list(
      `${pullPath(id)}/comments`,
      (it) => ({ comment: inlineOf(it), review: `review:${idOf(it.pull_request_review_id)}` }),
    );
    for (const { comment, review } of inline) reviews.get(review)?.comments.push(comment);
    const comments = await this.api.list(
      commentsPath(id),
      (comment) => commentOf("comment", comment, userOf(comment.user)),
    );
    return {
      reviews: [...reviews.values()].sort((a, b) => a.submittedAt - b.submittedAt),
      comments,
    };
  }

  async resolvedThreads({ repo, number }: PullRequestId): Promise<Set<string> | undefined> {
    const [owner, name] = repo.split("/");
    const resolved = new Set<string>();
    let after: unknown = null;
    for (let page = 0; page < MAX_THREAD_PAGES; page++) {
      const data = await this.#query(THREADS_QUERY, { owner, name, number, after }).catch(() => {});
      const threads = at(data, "repository", "pullRequest", "reviewThreads");
      if (!threads) return undefined;
      for (const { isResolved, comments } of listOf(at(threads, "nodes"))) {
        if (isResolved) resolved.add(idOf(listOf(at(comments, "nodes"))[0]?.fullDatabaseId));
      }
      if (!at(threads, "pageInfo", "hasNextPage")) break;
      after = at(threads, "pageInfo", "endCursor");
    }
    return resolved;
  }

  async mayWrite(repo: string, user: User): Promise<boolean> {
    // An app is never a collaborator, and a deleted account has no id.
    if (user.isBot || !user.id) return false;
    if (isSameName(repo.split("/")[0], user.login)) return true;
    const key = writerKey(repo, user);
    const isWriter = await this.#unlessRefused(
      `writers ${repo}`,
      [403],
      () =>
        this.#writers.ask(key, async () => {
          const path = `${repoPath(repo)}/collaborators/${step(user.login)}/permission`;
          const level = await unless([404], this.api.get(path, (it) => text(at(it, "permission"))));
          return level === "admin" || level === "write";
        }),
    );
    if (isWriter !== undefined) return isWriter;
    // REST tells only those who may push, which the owner of a fork may not. A passing failure is
    // thrown here, since a `false` would keep a maintainer's review from the agent for good.
    const id = this.#reviewBy.get(key);
    return !!id && await this.#writers.ask(key, async () => {
      const data = await this.#query(REVIEWER_QUERY, { id });
      return at(data, "node", "authorCanPushToRepository") === true;
    });
  }

  async reply(
    id: PullRequestId,
    body: string,
    thread?: string,
  ): Promise<Pick<Comment, "id" | "url">> {
    // A thread whose first comment was deleted answers 404.
    const inThread = thread && await unless(
      [404],
      this.api.post(`${pullPath(id)}/comments/${step(thread)}/replies`, { body }),
    );
    const posted = fieldsOf(inThread || await this.api.post(commentsPath(id), { body }));
    const comment = commentOf(inThread ? "inline" : "comment", posted, userOf(posted.user));
    return { id: comment.id, url: comment.url };
  }

  async #unlessRefused<T>(
    key: string,
    statuses: number[],
    ask: () => Promise<T>,
  ): Promise<T | undefined> {
    if (this.#refused.get(key)) return undefined;
    const answer = await unless(statuses, ask());
    if (answer === undefined) this.#refused.set(key, true);
    return answer;
  }

  /** Undefined where GraphQL is refused. It throws only what may pass, such as an outage. */
  async #query(query: string, variables: Fields): Promise<unknown> {
    if (this.#refused.get("graphql")) return undefined;
    const path = new URL(this.api.base).pathname.replace(/(?:\/v3)?\/?$/, "/graphql");
    try {
      return at(await this.api.graphql(path, query, variables), "data");
    } catch (error) {
      const isLasting = error instanceof ForgeFault &&
        ["missing_scope", "not_found", "refused", "bad_answer"].includes(error.kind);
      if (!isLasting) throw error;
      this.#refused.set("graphql", true);
      return undefined;
    }
  }
}
