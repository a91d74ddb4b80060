// A stand-in for GitLab. `forge_stand_in.ts` says how to use it. A check also takes `mayFail`, and
// `child`, which is the name of the job that started its pipeline.
import { ForgeStandIn, hashOf, stamp } from "./forge_stand_in.ts";

const STATUSES = { pending: "running", passed: "success", cancelled: "canceled" };
const VERDICTS = {
  approved: "approved this merge request",
  changes_requested: "requested changes",
};

const user = ({ id, login }) => ({ id, username: login });
const lastOfEach = (items, keyOf) => [...new Map(items.map((it) => [keyOf(it), it])).values()];

export class GitLabStandIn extends ForgeStandIn {
  readonly kind = "gitlab";
  readonly api = `${this.url}/api/v4`;
  protected readonly quotaPrefix = "ratelimit";
  protected readonly isNotModifiedFree = false;
  /** Pipelines then run on a trial merge, and not on the branch's head. */
  hasMergedResults = false;
  #pipelines = [];

  /** A pipeline whose file is wrong, which has no jobs. */
  failToStart(repo: string, sha: string) {
    this.#pipelineOf(this.repo(repo), sha).errors = "jobs:test config contains unknown keys";
  }

  override setCheck(repo: string, sha: string, check) {
    const id = super.setCheck(repo, sha, check);
    const made = this.checks.find((it) => it.id === id);
    this.#pipelineOf(made.repo, sha);
    made.pipeline = this.#pipelineOf(made.repo, sha, made.child);
    return id;
  }

  protected threadOf(comment) {
    return hashOf(`discussion ${comment.first.id}`);
  }

  #inProject = [
    ["GET", "", ({ repo }) => ({
      ...this.#projectJson(repo),
      ...repo.parent && { forked_from_project: this.#projectJson(repo.parent) },
    })],
    [
      "GET",
      "/repository/branches/:name",
      ({ repo, name }) =>
        repo.branches.has(name) ? { name, commit: { id: repo.branches.get(name) } } : undefined,
    ],
    ["GET", "/repository/commits/:id", ({ id }) => {
      const { sha } = this.#pipelines.find((it) => it.runsOn === id);
      return { id, parent_ids: [hashOf("main"), sha] };
    }],
    ["GET", "/repository/commits/:sha/statuses", ({ repo, sha }, request) => {
      const all = this.checks.filter((it) => it.repo === repo && it.pipeline.runsOn === sha);
      const statuses = lastOfEach(all, ({ name }) => name).map((it) => {
        const { web_url: _, stage: __, ...status } = this.#jobJson(it);
        const target_url = it.isStatus ? it.url ?? `https://ci.example/${it.id}` : null;
        return { ...status, target_url, description: it.summary, pipeline_id: it.pipeline.id };
      });
      return this.page(request, statuses);
    }],
    ["GET", "/pipelines", ({ repo }, request) => {
      const all = this.#pipelines
        .filter((it) => it.repo === repo && it.runsOn === request.query.sha && !it.child);
      return this.page(request, all.map((it) => this.#pipelineJson(it)).reverse());
    }],
    ["GET", "/pipelines/:id/jobs", ({ repo, id }, request) => {
      const pipeline = this.#pipelines.find((it) => it.id === Number(id) && it.repo === repo);
      const jobs = this.checks.filter((it) => it.pipeline === pipeline && !it.isStatus);
      const newest = lastOfEach(jobs, ({ name }) => name).map((it) => this.#jobJson(it));
      return pipeline && this.page(request, newest.reverse());
    }],
    ["GET", "/pipelines/:id/bridges", ({ id }, request) => {
      const { repo, sha, child } = this.#pipelines.find((it) => it.id === Number(id));
      const children = this.#pipelines.filter((it) =>
        it.repo === repo && it.sha === sha && it.child
      );
      const bridges = children.map((it) => {
        const downstream_pipeline = this.#pipelineJson(it);
        return { id: it.id, name: it.child, status: "success", downstream_pipeline };
      });
      return this.page(request, child ? [] : bridges);
    }],
    [
      "GET",
      "/jobs/:id",
      ({ repo, id }) => this.#job(repo, id) && this.#jobJson(this.#job(repo, id)),
    ],
    ["GET", "/jobs/:id/trace", ({ repo, id }) => this.logOf(this.#job(repo, id))],
    [
      "GET",
      "/members/all/:id",
      ({ id }) =>
        this.#user(id)?.mayWrite ? { ...user(this.#user(id)), access_level: 30 } : undefined,
    ],
    ["GET", "/merge_requests", ({ repo }, request) => {
      const pulls = repo.pulls.filter(({ branch }) => branch === request.query.source_branch);
      return this.page(request, pulls.map((it) => this.#requestJson(it)).reverse());
    }],
    ["GET", "/merge_requests/:number", ({ pull }) => {
      // Until a new commit has a pipeline, the one before stays.
      const pipeline = this.#pipelines.findLast((it) => it.sha === pull.sha && !it.child);
      pull.pipeline = pipeline ?? pull.pipeline;
      const head_pipeline = pull.pipeline ? this.#pipelineJson(pull.pipeline) : null;
      return { ...this.#requestJson(pull), head_pipeline };
    }],
    [
      "GET",
      "/merge_requests/:number/discussions",
      ({ pull }, request) => this.page(request, this.#discussions(pull)),
    ],
    ["GET", "/merge_requests/:number/approvals", ({ pull }) => ({
      approved_by: this.#verdicts(pull).filter(({ state }) => state === "approved")
        .map(({ author }) => ({ user: user(author) })),
    })],
    [
      "GET",
      "/merge_requests/:number/reviewers",
      ({ pull }) =>
        this.#verdicts(pull).map(({ author, state }) => ({
          user: user(author),
          state: state === "approved" ? state : "requested_changes",
        })),
    ],
    ["POST", "/merge_requests/:number/notes", (named, { body }) => this.#post(named, body)],
    [
      "POST",
      "/merge_requests/:number/discussions/:thread/notes",
      (named, { body }) =>
        this.#discussions(named.pull).some(({ id }) => id === named.thread)
          ? this.#post(named, body)
          : undefined,
    ],
  ];

  protected readonly routes = [
    ["GET", "/user", () => ({ ...user(this.users.get("me")), bot: false })],
    ["GET", "/users/:id", ({ id }) => ({ ...user(this.#user(id)), bot: this.#user(id).isBot })],
    ...this.#inProject.map(([method, path, handle]) => [
      method,
      `/projects/:project${path}`,
      (named, request) => {
        const repo = this.repo(named.project);
        const pull = repo?.pulls[named.number - 1];
        if (!repo || (named.number && !pull)) return undefined;
        return handle({ ...named, repo, pull }, request);
      },
    ]),
  ];

  #post({ repo, number, pull, thread }, { body }) {
    const id = this.comment({ repo: repo.name, number }, body, { author: "me", thread });
    const note = [...pull.inline, ...pull.comments].find((it) => it.id === id);
    return Response.json(this.#noteJson(note), { status: 201 });
  }

  #user(id) {
    return this.users.values().find((it) => it.id === Number(id));
  }

  #job(repo, id) {
    return this.checks.find((it) => it.id === Number(id) && it.repo === repo);
  }

  #pipelineOf(repo, sha, child?) {
    const known = this.#pipelines.find((it) =>
      it.repo === repo && it.sha === sha && it.child === child
    );
    if (known) return known;
    const runsOn = this.hasMergedResults ? hashOf(`merge of ${sha}`) : sha;
    this.#pipelines.push({ id: this.nextId(), repo, sha, runsOn, child });
    return this.#pipelines.at(-1);
  }

  #verdicts({ reviews }) {
    return lastOfEach(reviews.filter(({ state }) => VERDICTS[state]), ({ author }) => author.id);
  }

  #discussions({ reviews, inline, comments }) {
    const sent = reviews.filter(({ state }) => state !== "pending");
    const alone = (note) => Object.assign(note, { first: note });
    const notes = [
      ...inline.filter(({ review }) => sent.includes(review)),
      ...comments,
      ...sent.filter(({ body }) => body).map((it) => alone({ ...it, id: it.id + 1e6 })),
      ...sent.filter(({ state }) => VERDICTS[state])
        .map((it) => alone({ ...it, body: VERDICTS[it.state], isSystem: true })),
    ];
    return [...Map.groupBy(notes, (it) => this.threadOf(it))]
      .map(([id, notes]) => ({ id, notes: notes.map((it) => this.#noteJson(it)) }));
  }

  #noteJson({ id, author, body, path, line, sha, first, isSystem, createdAt, updatedAt }) {
    return {
      id,
      type: path ? "DiffNote" : null,
      body,
      author: user(author),
      system: !!isSystem,
      resolvable: !!path,
      resolved: !!first.isResolved,
      ...path && { position: { head_sha: sha, old_path: path, new_path: path, new_line: line } },
      created_at: stamp(createdAt),
      updated_at: stamp(updatedAt),
    };
  }

  #projectJson({ id, name }) {
    return {
      id,
      path_with_namespace: name,
      web_url: `${this.url}/${name}`,
      default_branch: "main",
    };
  }

  #pipelineJson({ id, repo, sha, runsOn, errors }) {
    return {
      id,
      project_id: repo.id,
      sha: runsOn,
      ref: runsOn === sha ? "branch" : "refs/merge-requests/1/merge",
      status: errors ? "failed" : "running",
      yaml_errors: errors ?? null,
      web_url: `${this.url}/${repo.name}/-/pipelines/${id}`,
    };
  }

  #jobJson(check) {
    return {
      id: check.id,
      name: check.name,
      stage: check.step,
      status: STATUSES[check.state] ?? check.state,
      allow_failure: !!check.mayFail,
      web_url: `${this.url}/${check.repo.name}/-/jobs/${check.id}`,
      started_at: stamp(check.startedAt),
      finished_at: stamp(check.finishedAt),
    };
  }

  #requestJson(pull) {
    const [merge_status, detail] = {
      null: ["checking", "checking"],
      true: ["cannot_be_merged", "conflict"],
      false: ["can_be_merged", "mergeable"],
    }[pull.hasConflict];
    return {
      iid: pull.number,
      web_url: `${this.url}/${pull.into.name}/-/merge_requests/${pull.number}`,
      title: pull.title,
      author: user(pull.author),
      state: pull.state === "open" ? "opened" : pull.state,
      draft: pull.isDraft,
      sha: pull.sha,
      source_project_id: pull.from.id,
      source_branch: pull.branch,
      target_project_id: pull.into.id,
      target_branch: pull.base,
      merge_status,
      detailed_merge_status: pull.isDraft ? "draft_status" : detail,
      has_conflicts: !!pull.hasConflict,
      created_at: stamp(pull.createdAt),
      updated_at: stamp(pull.updatedAt),
      merged_at: pull.state === "merged" ? stamp(pull.closedAt) : null,
      closed_at: pull.state === "closed" ? stamp(pull.closedAt) : null,
    };
  }
}
