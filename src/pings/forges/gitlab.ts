// GitLab. Its merge requests are our pull requests, and its projects our repositories.
import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  timeOf,
} from "../../support/json_values.ts";
import {
  idOf,
  isSameName,
  linkOf,
  newestOfEach,
  openOrNewest,
  resolvedAmong,
  summaryOf,
  text,
  time,
} from "./answers.ts";
import { type Api, step, unless } from "./api.ts";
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
import { Facts, Recent } from "./recent.ts";

const DEVELOPER = 30;
/** GitLab's own limit for pipelines within pipelines. */
const MAX_CHILD_DEPTH = 2;
/** The notes of a review are written one after another when it is sent. */
const ONE_REVIEW_MS = 10_000;
/** A line such as `/merge` in a note is a command, which GitLab would carry out as the user. */
const QUICK_ACTION = /^([^\S\n]*)(\/\w+)(?=\s|$)/gm;

const CHECK_STATES = new Map<unknown, Check["state"]>([
  ["success", "passed"],
  ["failed", "failed"],
  ["canceled", "cancelled"],
  ["canceling", "cancelled"],
  ["skipped", "skipped"],
  ["manual", "skipped"],
]);

interface Project extends Omit<Repository, "isRenamed"> {
  id: string;
}

interface Pipeline {
  id: string;
  project: string;
  sha: string;
  ref: string;
  hasFailed: boolean;
  url?: string;
  errors?: string;
}

interface MergeRequest extends Omit<PullRequest, "repo" | "head" | "base"> {
  source: { project: string; branch: string; sha: string };
  target: { project: string; branch: string };
  pipeline?: Pipeline;
}

interface Note extends Comment, Partial<Pick<InlineComment, "path" | "line" | "commit">> {
  thread: string;
  number: string;
  isSystem: boolean;
}

function userOf(value: unknown): User {
  const { id, username, bot } = fieldsOf(value);
  return { id: idOf(id), login: stringOf(username) ?? "ghost", isBot: bot === true };
}

function projectOf(json: unknown): Project {
  const project = fieldsOf(json);
  return {
    id: idOf(project.id),
    repo: text(project.path_with_namespace),
    url: linkOf(project.web_url) ?? "",
    defaultBranch: text(project.default_branch),
    parent: stringOf(fieldsOf(project.forked_from_project).path_with_namespace),
  };
}

function pipelineOf(pipeline: Fields): Pipeline {
  return {
    id: idOf(pipeline.id),
    project: idOf(pipeline.project_id),
    sha: text(pipeline.sha),
    ref: text(pipeline.ref),
    hasFailed: pipeline.status === "failed",
    url: linkOf(pipeline.web_url),
    errors: summaryOf(pipeline.yaml_errors),
  };
}

function mergeableOf(request: Fields): PullRequest["mergeable"] {
  const { merge_status, detailed_merge_status: detail, has_conflicts } = request;
  if (/check(?:ed|ing)?\b|preparing/.test(`${text(merge_status)} ${text(detail)}`)) {
    return "unknown";
  }
  // `has_conflicts` is also true of a branch with no commits.
  if (detail === "conflict" || (has_conflicts && detail !== "commits_status")) return "no";
  return "yes";
}

function mergeRequestOf(json: unknown): MergeRequest {
  const request = fieldsOf(json);
  const { state, head_pipeline } = request;
  return {
    number: countOf(request.iid),
    url: linkOf(request.web_url) ?? "",
    title: text(request.title),
    author: userOf(request.author),
    state: state === "merged" || state === "closed" ? state : "open",
    isDraft: request.draft === true,
    source: {
      project: idOf(request.source_project_id),
      branch: text(request.source_branch),
      sha: text(request.sha),
    },
    target: { project: idOf(request.target_project_id), branch: text(request.target_branch) },
    pipeline: head_pipeline ? pipelineOf(fieldsOf(head_pipeline)) : undefined,
    mergeable: mergeableOf(request),
    createdAt: time(request.created_at),
    updatedAt: time(request.updated_at),
    closedAt: timeOf(request.merged_at ?? request.closed_at),
  };
}

/** A job, a job that starts another pipeline, or a status that an outside service posted. */
function checkOf(job: Fields): Check {
  const state = CHECK_STATES.get(job.status) ?? "pending";
  return {
    key: text(job.name),
    name: text(job.name),
    id: idOf(job.id),
    state: state === "failed" && job.allow_failure ? "skipped" : state,
    url: linkOf(job.web_url ?? job.target_url),
    summary: summaryOf(job.description, job.failure_reason),
    startedAt: timeOf(job.started_at),
    finishedAt: timeOf(job.finished_at),
  };
}

function notesOf(discussion: Fields): Note[] {
  const notes = listOf(discussion.notes);
  const position = fieldsOf(notes[0]?.position);
  const path = stringOf(position.new_path) ?? stringOf(position.old_path);
  return notes.map((note) => ({
    id: `${path ? "inline" : "comment"}:${idOf(note.id)}`,
    number: idOf(note.id),
    isSystem: note.system === true,
    author: userOf(note.author),
    body: text(note.body),
    url: "",
    thread: idOf(discussion.id),
    isResolved: note.resolved === true,
    path,
    line: countOf(position.new_line ?? position.old_line) || undefined,
    commit: stringOf(position.head_sha),
    createdAt: time(note.created_at),
    updatedAt: time(note.updated_at),
  }));
}

function reviewsAmong(notes: Note[]): Review[] {
  const reviews: Review[] = [];
  const lastBy = new Map<string, Review>();
  for (const { number, isSystem: _, path, ...note } of notes) {
    if (!path) continue;
    const { author, url, commit, createdAt } = note;
    let review = lastBy.get(author.id);
    if (!review || createdAt - review.submittedAt > ONE_REVIEW_MS) {
      const id = `review:${number}`;
      const submittedAt = createdAt;
      review = { id, author, state: "commented", body: "", url, commit, comments: [], submittedAt };
      reviews.push(review);
      lastBy.set(author.id, review);
    }
    review.comments.push({ ...note, path });
  }
  return reviews;
}

const projectPath = (repo: string): string => `/projects/${step(repo)}`;
const requestPath = ({ repo, number }: PullRequestId): string =>
  `${projectPath(repo)}/merge_requests/${step(number)}`;

export class GitLab implements Forge {
  readonly kind = "gitlab";
  #projects = new Facts<Project>();
  #writers = new Facts<boolean>();
  #bots = new Recent<boolean>(2000);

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
    const { id: _, ...project } = this.#projects.set(repo, await this.#readProject(repo));
    return { ...project, isRenamed: !isSameName(project.repo, repo) };
  }

  async branchHead({ repo, branch }: Branch): Promise<string | undefined> {
    const path = `${projectPath(repo)}/repository/branches/${step(branch)}`;
    const read = (json: unknown): string => text(fieldsOf(fieldsOf(json).commit).id);
    const sha = await unless([404], this.api.get(path, read));
    // A project that is gone is a fault, and a branch that is gone is none.
    if (!sha) await this.#project(repo);
    return sha || undefined;
  }

  async findPullRequest(repo: string, head: Branch): Promise<PullRequest | undefined> {
    const { id } = await this.#project(head.repo);
    const rows = await this.api.list(`${projectPath(repo)}/merge_requests`, mergeRequestOf, {
      query: { source_branch: head.branch, state: "all" },
      pages: 3,
    });
    const found = openOrNewest(
      rows.filter(({ source }) => source.project === id && source.branch === head.branch),
    );
    // What a list says of conflicts may be old.
    return found && await this.pullRequest({ repo, number: found.number });
  }

  async pullRequest(id: PullRequestId): Promise<PullRequest> {
    const { source, target, pipeline: _, ...request } = await this.#mergeRequest(id);
    const { repo } = await this.#project(id.repo);
    const fork = source.project === target.project
      ? repo
      : source.project && (await unless([404], this.#project(source.project)))?.repo;
    return {
      ...request,
      repo,
      head: { repo: fork ?? "", branch: source.branch, sha: source.sha },
      base: { repo, branch: target.branch },
    };
  }

  async checks(repo: string, sha: string, pullRequest?: PullRequestId): Promise<Check[]> {
    const pipeline = pullRequest && await this.#headPipeline(pullRequest, sha) ||
      await this.#newestPipeline(repo, sha);
    // Even a status from outside makes a pipeline.
    if (!pipeline) return [];
    const project = pipeline.project || repo;
    const jobs = await this.#jobs({ ...pipeline, project }, 0);
    const statuses = await this.api.list(
      `${projectPath(project)}/repository/commits/${step(sha)}/statuses`,
      (status) => ({ check: checkOf(status), pipeline: idOf(status.pipeline_id) }),
    );
    // That list also has the jobs of every pipeline of the commit. Those come with no link.
    const names = new Set(jobs.map(({ name }) => name.split(" / ")[0]));
    for (const { name } of jobs) names.add(name);
    const outside = statuses.filter((it) =>
      !names.has(it.check.name) && (it.check.url || it.pipeline === pipeline.id)
    );
    const checks = newestOfEach([...jobs, ...outside.map(({ check }) => check)]);
    if (checks.length > 0 || !pipeline.hasFailed) return checks;
    const { id, url, errors = "The pipeline failed before any job started." } = pipeline;
    return [{ key: "pipeline", name: "pipeline", id, state: "failed", url, summary: errors }];
  }

  async failingStep({ job }: Check): Promise<string | undefined> {
    if (!job) return undefined;
    const path = `${projectPath(job.repo)}/jobs/${step(job.id)}`;
    return await unless([403, 404], this.api.get(path, (json) => stringOf(fieldsOf(json).stage)));
  }

  async log({ job }: Check): Promise<ReadableStream<Uint8Array> | undefined> {
    return job && await this.api.log(`${projectPath(job.repo)}/jobs/${step(job.id)}/trace`);
  }

  async feedback(id: PullRequestId): Promise<Feedback> {
    const notes = await this.#notes(id);
    const written = notes.filter(({ isSystem }) => !isSystem);
    const reviews = [...reviewsAmong(written), ...await this.#verdicts(id, notes)];
    for (const { author } of [...written, ...reviews]) author.isBot = await this.#isBot(author);
    return {
      reviews: reviews.sort((a, b) => a.submittedAt - b.submittedAt),
      comments: written.filter(({ path }) => !path).map(({ number: _, isSystem: __, ...it }) => it),
    };
  }

  async resolvedThreads(id: PullRequestId): Promise<Set<string>> {
    const notes = (await this.#notes(id)).filter(({ isSystem }) => !isSystem);
    // A thread is as resolved as its last note.
    return resolvedAmong([...new Map(notes.map((note) => [note.thread, note])).values()]);
  }

  async mayWrite(repo: string, user: User): Promise<boolean> {
    return !!user.id && await this.#writers.ask(`${repo} ${user.id}`, async () => {
      const path = `${projectPath(repo)}/members/all/${step(user.id)}`;
      const read = (json: unknown): number => countOf(fieldsOf(json).access_level);
      return (await unless([403, 404], this.api.get(path, read)) ?? 0) >= DEVELOPER;
    });
  }

  async reply(
    id: PullRequestId,
    words: string,
    thread?: string,
  ): Promise<Pick<Comment, "id" | "url">> {
    const body = words.replaceAll("\r", "").replace(QUICK_ACTION, "$1\\$2");
    const page = await this.#page(id);
    const inThread = thread && await unless(
      [404],
      this.api.post(`${requestPath(id)}/discussions/${step(thread)}/notes`, { body }),
    );
    const note = fieldsOf(inThread || await this.api.post(`${requestPath(id)}/notes`, { body }));
    const kind = note.type === "DiffNote" ? "inline" : "comment";
    return { id: `${kind}:${idOf(note.id)}`, url: `${page}#note_${idOf(note.id)}` };
  }

  async #readProject(repo: string): Promise<Project> {
    const project = await this.api.get(projectPath(repo), projectOf);
    if (!project.repo) throw this.api.badAnswer("a project");
    return project;
  }

  #project(repo: string): Promise<Project> {
    return this.#projects.ask(repo, () => this.#readProject(repo));
  }

  async #page({ repo, number }: PullRequestId): Promise<string> {
    return `${(await this.#project(repo)).url}/-/merge_requests/${number}`;
  }

  async #mergeRequest(id: PullRequestId): Promise<MergeRequest> {
    const request = await this.api.get(requestPath(id), mergeRequestOf);
    if (!request.number) throw this.api.badAnswer("a merge request");
    return request;
  }

  /** Just after a push, the merge request still names the pipeline of the commit before. */
  async #headPipeline(id: PullRequestId, sha: string): Promise<Pipeline | undefined> {
    const { pipeline } = await this.#mergeRequest(id);
    if (!pipeline || pipeline.sha === sha) return pipeline;
    if (!/^refs\/merge-requests\/\d+\/(?:merge|train)$/.test(pipeline.ref)) return undefined;
    // It runs on a trial merge, of which the head is a parent.
    const parents = await unless(
      [404],
      this.api.get(
        `${projectPath(pipeline.project || id.repo)}/repository/commits/${step(pipeline.sha)}`,
        (json) => [fieldsOf(json).parent_ids].flat(),
      ),
    );
    return parents?.includes(sha) ? pipeline : undefined;
  }

  async #newestPipeline(repo: string, sha: string): Promise<Pipeline | undefined> {
    const path = `${projectPath(repo)}/pipelines`;
    return (await this.api.list(path, pipelineOf, { query: { sha }, pages: 1 }))[0];
  }

  /** With those of the pipelines that it started. */
  async #jobs({ id, project }: Pipeline, depth: number): Promise<Check[]> {
    const path = `${projectPath(project)}/pipelines/${step(id)}`;
    const checks: Check[] = await this.api.list(
      `${path}/jobs`,
      (job) => ({ ...checkOf(job), job: { repo: project, id: idOf(job.id) } }),
    );
    const bridges = await this.api.list(`${path}/bridges`, (bridge) => ({
      check: checkOf(bridge),
      mayFail: bridge.allow_failure === true,
      child: pipelineOf(fieldsOf(bridge.downstream_pipeline)),
    }));
    for (const { check, mayFail, child } of bridges) {
      const isRead = child.id && child.project && !mayFail && depth < MAX_CHILD_DEPTH;
      const jobs = isRead && await unless([403, 404], this.#jobs(child, depth + 1)) || [];
      if (jobs.length === 0) checks.push(check);
      for (const job of jobs) {
        const name = `${check.name} / ${job.name}`;
        checks.push({ ...job, key: name, name });
      }
    }
    return checks;
  }

  async #notes(id: PullRequestId): Promise<Note[]> {
    const page = await this.#page(id);
    const discussions = await this.api.list(`${requestPath(id)}/discussions`, notesOf);
    return discussions.flat().map((note) => ({ ...note, url: `${page}#note_${note.number}` }))
      .sort((a, b) => a.createdAt - b.createdAt || Number(a.number) - Number(b.number));
  }

  /** Who approves or asks for changes now. GitLab's own note on that gives an id and a time. */
  async #verdicts(id: PullRequestId, notes: Note[]): Promise<Review[]> {
    const url = await this.#page(id);
    const told = (words: string): Note[] =>
      notes.filter(({ isSystem, body }) => isSystem && body.startsWith(words));
    const verdict = (author: User, state: Review["state"], among: Note[]): Review => {
      const note = among.findLast((note) => note.author.id === author.id);
      const id = `review:${note?.number ?? `${state}-${author.id}`}`;
      return { id, author, state, body: "", url, comments: [], submittedAt: note?.createdAt ?? 0 };
    };
    const approvers = await unless(
      [403, 404],
      this.api.get(
        `${requestPath(id)}/approvals`,
        (json) => listOf(fieldsOf(json).approved_by).map(({ user }) => userOf(user)),
      ),
    );
    const requests = told("requested changes");
    const reviewers = requests.length === 0 ? [] : await this.api.list(
      `${requestPath(id)}/reviewers`,
      ({ user, state }) => ({ user: userOf(user), objects: state === "requested_changes" }),
    );
    return [
      ...(approvers ?? []).map((user) => verdict(user, "approved", told("approved this"))),
      ...reviewers.filter(({ objects }) => objects)
        .map(({ user }) => verdict(user, "changes_requested", requests)),
    ];
  }

  /** A note does not tell its author's type. */
  async #isBot({ id }: User): Promise<boolean> {
    if (!id) return false;
    const isBot = this.#bots.get(id) ??
      (await unless([403, 404], this.api.get(`/users/${step(id)}`, userOf)))?.isBot ?? false;
    this.#bots.set(id, isBot);
    return isBot;
  }
}
