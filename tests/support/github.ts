// A stand-in for GitHub. `forge_stand_in.ts` says how to use it. Its answers hold only the fields
// that matter here, and tests/outside/peers checks those against GitHub's own description.
import { ForgeStandIn, stamp } from "./forge_stand_in.ts";

const CONCLUSIONS = {
  passed: "success",
  failed: "failure",
  cancelled: "cancelled",
  skipped: "skipped",
};

const user = ({ id, login, isBot }) => ({ id, login, type: isBot ? "Bot" : "User" });
const lastOfEach = (items, keyOf) => [...new Map(items.map((it) => [keyOf(it), it])).values()];

export class GitHubStandIn extends ForgeStandIn {
  readonly kind = "github";
  readonly api: string;
  protected readonly quotaPrefix = "x-ratelimit";
  protected readonly isNotModifiedFree = true;
  /** Such a token may not read check runs. */
  isFineGrained = false;
  graphqlQuota = { ...this.quota };
  #runs = [];

  constructor({ isEnterprise = false } = {}) {
    super();
    this.api = isEnterprise ? `${this.url}/api/v3` : this.url;
    const graphql = isEnterprise ? "^/api/graphql" : "^/graphql";
    this.routes.push(["POST", graphql, (_, { body }) => this.#graphql(body.variables)]);
  }

  /** A run of a workflow whose file is wrong, which has no jobs. */
  failToStart(repo: string, sha: string, workflow = "ci") {
    this.#runOf({ repo: this.repo(repo), sha, workflow, event: "push" });
  }

  override setCheck(repo: string, sha: string, check) {
    const id = super.setCheck(repo, sha, check);
    const made = this.checks.find((it) => it.id === id);
    if (!made.isStatus) made.run = this.#runOf(made);
    return id;
  }

  protected threadOf(comment) {
    return String(comment.first.id);
  }

  protected override quotaFor({ path }) {
    return path.endsWith("/graphql") ? this.graphqlQuota : this.quota;
  }

  #inRepo = [
    ["GET", "", ({ repo }) => ({
      ...this.#repoJson(repo),
      ...repo.parent && { parent: this.#repoJson(repo.parent) },
    })],
    [
      "GET",
      "/git/matching-refs/heads/*start",
      ({ repo, start }) =>
        [...repo.branches].filter(([name]) => name.startsWith(start))
          .map(([name, sha]) => ({ ref: `refs/heads/${name}`, object: { type: "commit", sha } })),
    ],
    ["GET", "/pulls", ({ repo }, request) => {
      const { head = "", state = "open" } = request.query;
      const pulls = repo.pulls.map((pull) => this.#pullJson(pull)).reverse()
        .filter((it) => state === "all" || it.state === state)
        .filter((it) => !head.includes(":") || it.head.label.toLowerCase() === head.toLowerCase());
      return this.page(request, pulls);
    }],
    ["GET", "/pulls/:number", ({ pull }) => ({
      ...this.#pullJson(pull),
      mergeable: pull.hasConflict === null ? null : !pull.hasConflict,
      mergeable_state: { null: "unknown", true: "dirty", false: "clean" }[pull.hasConflict],
    })],
    ["GET", "/commits/:sha/status", ({ repo, sha }, request) => {
      const all = this.checks.filter((it) => it.repo === repo && it.sha === sha && it.isStatus);
      const statuses = lastOfEach(all, ({ name }) => name).map((it) => ({
        id: it.id,
        context: it.name,
        state: { passed: "success", pending: "pending" }[it.state] ?? "failure",
        description: it.summary ?? null,
        target_url: it.url ?? `https://ci.example/${it.id}`,
        updated_at: stamp(it.finishedAt ?? it.startedAt),
      }));
      return this.page(request, statuses, (statuses) => ({ state: "pending", sha, statuses }));
    }],
    ["GET", "/commits/:sha/check-runs", ({ repo, sha }, request) => {
      if (this.isFineGrained) return this.refuse(403, "Resource not accessible by this token");
      const runs = this.#runsAt(repo, sha).flatMap((run) => this.#jobsOf(run)).map((it) => ({
        ...this.#checkJson(it),
        app: { slug: "github-actions" },
        check_suite: { id: it.run.suite },
        output: { title: null, summary: it.summary ?? null, text: null },
      }));
      return this.page(request, runs.reverse(), (check_runs) => ({ check_runs }));
    }],
    ["GET", "/actions/runs", ({ repo }, request) => {
      const runs = this.#runsAt(repo, request.query.head_sha).map((run) => {
        const states = this.#jobsOf(run).map(({ state }) => state);
        const end = states.length === 0 || states.includes("failed") ? "failure" : "success";
        return {
          id: run.id,
          name: run.workflow,
          path: `.github/workflows/${run.workflow}.yml`,
          event: run.event,
          check_suite_id: run.suite,
          conclusion: states.includes("pending") ? null : end,
          html_url: `${this.url}/${repo.name}/actions/runs/${run.id}`,
        };
      });
      return this.page(request, runs.reverse(), (workflow_runs) => ({ workflow_runs }));
    }],
    ["GET", "/actions/runs/:id/jobs", ({ id }, request) => {
      const jobs = this.#jobsOf(this.#runs.find((run) => run.id === Number(id)));
      return this.page(request, jobs.map((it) => this.#jobJson(it)), (jobs) => ({ jobs }));
    }],
    ["GET", "/actions/jobs/:id", ({ id }) => this.#check(id) && this.#jobJson(this.#check(id))],
    ["GET", "/actions/jobs/:id/logs", ({ id }) => this.logOf(this.#check(id))],
    [
      "GET",
      "/pulls/:number/reviews",
      ({ pull }, request) =>
        this.page(request, pull.reviews.map((it) => this.#reviewJson(pull, it))),
    ],
    [
      "GET",
      "/pulls/:number/comments",
      ({ pull }, request) =>
        this.page(request, pull.inline.map((it) => this.#inlineJson(pull, it))),
    ],
    [
      "GET",
      "/issues/:number/comments",
      ({ pull }, request) =>
        this.page(request, pull.comments.map((it) => this.#commentJson(pull, it))),
    ],
    ["POST", "/issues/:number/comments", ({ repo, number, pull }, { body }) => {
      this.comment({ repo: repo.name, number }, body.body, { author: "me" });
      return Response.json(this.#commentJson(pull, pull.comments.at(-1)), { status: 201 });
    }],
    [
      "POST",
      "/pulls/:number/comments/:thread/replies",
      ({ repo, number, pull, thread }, { body }) => {
        if (!pull.inline.some((it) => this.threadOf(it) === thread)) return undefined;
        this.comment({ repo: repo.name, number }, body.body, { author: "me", thread });
        return Response.json(this.#inlineJson(pull, pull.inline.at(-1)), { status: 201 });
      },
    ],
    ["GET", "/collaborators/:login/permission", ({ login }) => {
      if (!this.users.get("me").mayWrite) return this.refuse(403, "Must have push access");
      const found = this.users.get(login);
      return found && !found.isBot ? { permission: found.mayWrite ? "write" : "read" } : undefined;
    }],
  ];

  protected readonly routes = [
    ["GET", "/user", () => user(this.users.get("me"))],
    ...this.#inRepo.flatMap(([method, path, handle]) =>
      ["/repos/:owner/:name", "/repositories/:repoId"].map((start) => [
        method,
        start + path,
        (named, request) => {
          const name = `${named.owner}/${named.name}`;
          const repo = this.repo(named.repoId ?? name);
          const pull = repo?.pulls[named.number - 1];
          if (!repo || (named.number && !pull)) return undefined;
          if (!repo.oldNames.includes(name)) return handle({ ...named, repo, pull }, request);
          const moved = request.path.replace(`/repos/${name}`, `/repositories/${repo.id}`);
          const location = `${this.url}${moved}?${new URLSearchParams(request.query)}`;
          return new Response(null, {
            status: method === "GET" ? 301 : 307,
            headers: { location },
          });
        },
      ])
    ),
  ];

  #graphql({ id, owner, name, number, after }) {
    if (id) {
      const reviews = this.repos.flatMap(({ pulls }) => pulls).flatMap(({ reviews }) => reviews);
      const { author } = reviews.find((review) => `PRR_${review.id}` === id);
      return { data: { node: { authorCanPushToRepository: author.mayWrite } } };
    }
    const all = this.pull({ repo: `${owner}/${name}`, number }).inline.filter((it) =>
      it.first === it
    );
    const end = Number(after) + 100;
    const nodes = all.slice(end - 100, end).map((it) => ({
      isResolved: !!it.isResolved,
      comments: { nodes: [{ fullDatabaseId: String(it.id) }] },
    }));
    const pageInfo = { hasNextPage: end < all.length, endCursor: String(end) };
    return { data: { repository: { pullRequest: { reviewThreads: { pageInfo, nodes } } } } };
  }

  #runOf({ repo, sha, workflow, event }) {
    const known = this.#runsAt(repo, sha).find((it) =>
      it.workflow === workflow && it.event === event
    );
    if (known) return known;
    this.#runs.push({ id: this.nextId(), suite: this.nextId(), repo, sha, workflow, event });
    return this.#runs.at(-1);
  }

  #runsAt(repo, sha) {
    return this.#runs.filter((run) => run.repo === repo && run.sha === sha);
  }

  #jobsOf(run) {
    return lastOfEach(this.checks.filter((it) => it.run === run), ({ name }) => name);
  }

  #check(id) {
    return this.checks.find((it) => it.id === Number(id));
  }

  #repoJson({ id, name }) {
    return { id, full_name: name, html_url: `${this.url}/${name}`, default_branch: "main" };
  }

  #pullUrl({ into, number }) {
    return `${this.url}/${into.name}/pull/${number}`;
  }

  #pullJson(pull) {
    const side = (repo, ref, sha) => {
      return { label: `${repo.name.split("/")[0]}:${ref}`, ref, sha, repo: this.#repoJson(repo) };
    };
    return {
      number: pull.number,
      html_url: this.#pullUrl(pull),
      title: pull.title,
      user: user(pull.author),
      state: pull.state === "open" ? "open" : "closed",
      draft: pull.isDraft,
      head: side(pull.from, pull.branch, pull.sha),
      base: side(pull.into, pull.base, pull.into.branches.get(pull.base)),
      created_at: stamp(pull.createdAt),
      updated_at: stamp(pull.updatedAt),
      closed_at: stamp(pull.closedAt),
      merged_at: pull.state === "merged" ? stamp(pull.closedAt) : null,
    };
  }

  #checkJson(check) {
    return {
      id: check.id,
      name: check.name,
      head_sha: check.sha,
      status: check.state === "pending" ? "in_progress" : "completed",
      conclusion: CONCLUSIONS[check.state] ?? (check.state === "pending" ? null : check.state),
      html_url: `${this.url}/${check.repo.name}/actions/runs/${check.run.id}/job/${check.id}`,
      started_at: stamp(check.startedAt),
      completed_at: stamp(check.finishedAt),
    };
  }

  #jobJson(check) {
    const job = this.#checkJson(check);
    const steps = [
      { number: 1, name: "Set up job", status: "completed", conclusion: "success" },
      { number: 2, name: check.step, status: job.status, conclusion: job.conclusion },
    ];
    return { ...job, steps };
  }

  #reviewJson(pull, review) {
    return {
      id: review.id,
      node_id: `PRR_${review.id}`,
      user: user(review.author),
      state: review.state.toUpperCase(),
      body: review.body,
      html_url: `${this.#pullUrl(pull)}#pullrequestreview-${review.id}`,
      commit_id: review.sha,
      ...review.state !== "pending" && { submitted_at: stamp(review.createdAt) },
    };
  }

  #commentJson(pull, comment, anchor = "issuecomment-") {
    return {
      id: comment.id,
      user: user(comment.author),
      body: comment.body,
      html_url: `${this.#pullUrl(pull)}#${anchor}${comment.id}`,
      created_at: stamp(comment.createdAt),
      updated_at: stamp(comment.updatedAt),
    };
  }

  #inlineJson(pull, comment) {
    return {
      ...this.#commentJson(pull, comment, "discussion_r"),
      pull_request_review_id: comment.review.id,
      path: comment.path,
      original_line: comment.line,
      diff_hunk: comment.diffHunk,
      original_commit_id: comment.sha,
      ...comment.first !== comment && { in_reply_to_id: comment.first.id },
    };
  }
}
