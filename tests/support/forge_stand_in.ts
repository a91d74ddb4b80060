// What the stand-ins for GitHub and GitLab share: a small forge that a test changes by hand, served
// on loopback with a token, ETags, pages and a quota.
//
//   await using forge = new GitHubStandIn();       // has acme/api, with `main`
//   const sha = forge.push("acme/api", "fix");     // or give the sha of a real commit
//   const pull = forge.open("acme/api", "fix");
//   forge.setCheck("acme/api", sha, { name: "test", state: "failed", log: "boom" });
//   hosts: { "github.com": forge.settings }, with `forge.env` among the variables
//
// `me` holds the token. `me` and `maintainer` may write, and anyone else only after `addUser`.
import { createHash } from "node:crypto";

const HOUR_MS = 3600_000;

export const hashOf = (text: string) => createHash("sha1").update(text).digest("hex");
export const stamp = (ms?: number) => ms ? new Date(ms).toISOString() : null;

function serve(handler) {
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handler);
}

export abstract class ForgeStandIn implements AsyncDisposable {
  abstract readonly kind: string;
  abstract readonly api: string;
  /** `[method, path, handler]`. In a path, `:name` is one step and `*name` is several. */
  protected abstract readonly routes;
  protected abstract readonly quotaPrefix: string;
  protected abstract readonly isNotModifiedFree: boolean;

  /** The one token that is taken. Change it to make the old one expire. */
  token = "stand-in-token-0123456789";
  /** Each is `{method, path, query, headers, body, status, answer}`. */
  readonly requests = [];
  /** The requests to the other server, to which logs redirect. */
  readonly storeRequests = [];
  quota = { limit: 5000, remaining: 5000, resetsAt: Date.now() + HOUR_MS };
  /** How much of the quota was used, over all its periods. */
  spent = 0;
  mostAtOnce = 0;
  /** Where it gives a `Response` for a request, that is the answer. */
  intercept = (_request) => undefined;
  /** The clock for what is made. Replace it to make old history. */
  now = () => Date.now();

  protected repos = [];
  protected users = new Map();
  protected checks = [];
  #lastId = 1000;
  #atOnce = 0;
  #server = serve((raw) => this.#handle(raw));
  #store = serve((raw) => {
    this.storeRequests.push({ url: raw.url, headers: new Headers(raw.headers) });
    const { log } = this.checks.find(({ id }) => raw.url.includes(`/${id}?`));
    return new Response(typeof log === "function" ? log() : log);
  });
  readonly url = `http://127.0.0.1:${this.#server.addr.port}`;
  readonly storeUrl = `http://127.0.0.1:${this.#store.addr.port}`;

  constructor() {
    this.addUser("me", { mayWrite: true });
    this.addUser("maintainer", { mayWrite: true });
    this.addRepo("acme/api");
  }

  /** An entry for the config's `hosts`. */
  get settings() {
    return { kind: this.kind, api: this.api, secret: { env: "FORGE_TOKEN" } };
  }

  get env() {
    return { FORGE_TOKEN: this.token };
  }

  addUser(login: string, { mayWrite = false, isBot = false } = {}) {
    this.users.set(login, {
      id: this.users.get(login)?.id ?? this.nextId(),
      login,
      mayWrite,
      isBot,
    });
  }

  addRepo(name: string, { parent = undefined } = {}) {
    const branches = new Map([["main", hashOf("main")]]);
    const from = parent && this.repo(parent);
    this.repos.push({ id: this.nextId(), name, oldNames: [], parent: from, branches, pulls: [] });
    return name;
  }

  fork(repo: string, owner = "me") {
    return this.addRepo(`${owner}/${repo.split("/").at(-1)}`, { parent: repo });
  }

  /** The old name redirects. */
  rename(repo: string, name: string) {
    const found = this.repo(repo);
    found.oldNames.push(found.name);
    found.name = name;
  }

  deleteRepo(repo: string) {
    this.repos = this.repos.filter((it) => it !== this.repo(repo));
  }

  /** Gives the branch's new head. */
  push(repo: string, branch: string, sha = hashOf(`commit ${this.nextId()}`)) {
    const found = this.repo(repo);
    found.branches.set(branch, sha);
    for (const pull of this.repos.flatMap(({ pulls }) => pulls)) {
      if (pull.from !== found || pull.branch !== branch || pull.state !== "open") continue;
      Object.assign(pull, { sha, updatedAt: this.now() });
    }
    return sha;
  }

  deleteBranch(repo: string, branch: string) {
    this.repo(repo).branches.delete(branch);
  }

  /** Gives `{repo, number}`, which is what the other methods take as `pull`. */
  open(repo: string, branch: string, options = {}) {
    const { from = repo, base = "main", title = `Work on ${branch}`, isDraft = false } = options;
    const into = this.repo(repo);
    const number = into.pulls.length + 1;
    into.pulls.push({
      ...this.#made(options.author ?? "me"),
      ...{ number, into, from: this.repo(from), branch, base, title, isDraft, state: "open" },
      ...{ sha: this.repo(from).branches.get(branch), hasConflict: false },
      ...{ reviews: [], inline: [], comments: [] },
    });
    return { repo, number };
  }

  /** `null` is a forge that has not worked it out yet. */
  conflict(pull, hasConflict: boolean | null = true) {
    this.pull(pull).hasConflict = hasConflict;
  }

  merge(pull) {
    this.#touch(pull, { state: "merged", closedAt: this.now() });
  }

  close(pull) {
    this.#touch(pull, { state: "closed", closedAt: this.now() });
  }

  reopen(pull) {
    this.#touch(pull, { state: "open", closedAt: undefined });
  }

  /**
   * `check` is `{name, state, log?, step?, summary?, workflow?, event?, isStatus?}`, with a state in
   * our words. It ends a pending run of that name, and is else a new run. `log` may be a function
   * that gives a stream. A status is what an outside service posts.
   */
  setCheck(repo: string, sha: string, check) {
    const made = { workflow: "ci", event: "push", step: "Run tests", ...check, sha };
    made.repo = this.repo(repo);
    made.finishedAt = made.state === "pending" ? undefined : this.now();
    const running = this.checks.findLast((it) =>
      ["repo", "sha", "name", "workflow", "event"].every((key) => it[key] === made[key])
    );
    if (running?.state === "pending") return Object.assign(running, made).id;
    this.checks.push({ id: this.nextId(), startedAt: this.now(), ...made });
    return this.checks.at(-1).id;
  }

  /**
   * `state` is in our words, and each of `comments` is `{path, line, body, diffHunk?}`. It gives
   * `{id, threads}`, with each comment's thread as the client names it.
   */
  review(pull, { author = "maintainer", state = "commented", body = "", comments = [] } = {}) {
    const found = this.#touch(pull);
    const review = { ...this.#made(author), state, body, sha: found.sha };
    found.reviews.push(review);
    const threads = comments.map((comment) => {
      const diffHunk = `@@ -0,0 +${comment.line} @@\n+line ${comment.line} of ${comment.path}`;
      const made = { ...this.#made(author), diffHunk, ...comment, review, sha: found.sha };
      found.inline.push(Object.assign(made, { first: made }));
      return this.threadOf(made);
    });
    return { id: review.id, threads };
  }

  /** Sends a review that was pending. */
  submit(pull, review, state = "commented") {
    const found = this.#touch(pull).reviews.find(({ id }) => id === review.id);
    Object.assign(found, { state, createdAt: this.now() });
  }

  /** In the conversation, or in a thread. It gives the comment's number. */
  comment(pull, body: string, { author = "maintainer", thread = undefined } = {}) {
    const found = this.#touch(pull);
    const made = { ...this.#made(author), body };
    const first = [...found.inline, ...found.comments].find((it) => this.threadOf(it) === thread);
    if (first?.path) {
      const review = { ...this.#made(author), state: "commented", body: "", sha: found.sha };
      found.reviews.push(review);
      found.inline.push({ ...first, ...made, review });
    } else found.comments.push(Object.assign(made, { first: first ?? made }));
    return made.id;
  }

  edit(pull, number: number, body: string) {
    const { inline, comments } = this.#touch(pull);
    const comment = [...inline, ...comments].find(({ id }) => id === number);
    Object.assign(comment, { body, updatedAt: this.now() });
  }

  resolve(pull, thread: string, isResolved = true) {
    const { inline, comments } = this.pull(pull);
    [...inline, ...comments].find((it) => this.threadOf(it) === thread).isResolved = isResolved;
  }

  /** What `me` wrote, as `{body, thread}`. Only an answer in a thread has the latter. */
  replies(pull) {
    const { inline, comments } = this.pull(pull);
    return [...inline, ...comments].filter(({ author }) => author.login === "me")
      .sort((a, b) => a.id - b.id)
      .map((it) => ({
        body: it.body,
        thread: it.first === it ? undefined : this.threadOf(it.first),
      }));
  }

  /** Answers the next request with a rate limit's refusal. */
  limitOnce({ status = 429, retryAfter = undefined } = {}) {
    const before = this.intercept;
    this.intercept = () => {
      this.intercept = before;
      const headers = retryAfter ? { "retry-after": String(retryAfter) } : {};
      return Response.json({ message: "A secondary rate limit was hit." }, { status, headers });
    };
  }

  protected abstract threadOf(comment): string;

  protected nextId() {
    return ++this.#lastId;
  }

  /** By its id, its name, or a name that it had. */
  protected repo(key: string) {
    return this.repos.find(({ id, name, oldNames }) =>
      [String(id), name, ...oldNames].some((it) => it.toLowerCase() === key.toLowerCase())
    );
  }

  protected pull({ repo, number }) {
    return this.repo(repo).pulls[number - 1];
  }

  protected refuse(status: number, message = "Not Found") {
    return Response.json({ message }, { status });
  }

  protected logOf(check) {
    if (check?.log === undefined || check.state === "pending") return this.refuse(404);
    const location = `${this.storeUrl}/logs/${check.id}?signature=secret`;
    return new Response(null, { status: 302, headers: { location } });
  }

  /** The page of `items` that the request asks for. */
  protected page(request, items, wrap = (page) => page) {
    const size = Math.min(Number(request.query.per_page ?? 30), 100);
    const page = Number(request.query.page ?? 1);
    const next = `${this.url}${request.path}?${new URLSearchParams({
      ...request.query,
      page: page + 1,
    })}`;
    const headers = items.length > page * size ? { link: `<${next}>; rel="next"` } : {};
    return Response.json(wrap(items.slice((page - 1) * size, page * size)), { headers });
  }

  protected quotaFor(_request) {
    return this.quota;
  }

  #made(login: string) {
    if (!this.users.has(login)) this.addUser(login, { isBot: login.endsWith("[bot]") });
    const now = this.now();
    return { id: this.nextId(), author: this.users.get(login), createdAt: now, updatedAt: now };
  }

  #touch(pull, changes = {}) {
    return Object.assign(this.pull(pull), { updatedAt: this.now() }, changes);
  }

  #route(request) {
    const path = request.path.slice(new URL(this.api).pathname.replace(/\/$/, "").length);
    for (const [method, pattern, handle] of this.routes) {
      const source = pattern.replace(/:(\w+)/g, "(?<$1>[^/]+)").replace(/\*(\w+)/g, "(?<$1>.+)");
      const isFromRoot = pattern.startsWith("^");
      const match = new RegExp(`^${source}$`).exec(isFromRoot ? request.path : path);
      if (!match || method !== request.method) continue;
      const named = Object.entries(match.groups ?? {}).map(([k, v]) => [k, decodeURIComponent(v)]);
      const answer = handle(Object.fromEntries(named), request) ?? this.refuse(404);
      return answer instanceof Response ? answer : Response.json(answer);
    }
    return this.refuse(404);
  }

  async #answer(request) {
    const intercepted = await this.intercept(request);
    if (intercepted) return intercepted;
    if (request.headers.get("authorization")?.split(" ")[1] !== this.token) {
      return this.refuse(401, "Bad credentials");
    }
    const quota = this.quotaFor(request);
    if (Date.now() >= quota.resetsAt) {
      Object.assign(quota, { remaining: quota.limit, resetsAt: Date.now() + HOUR_MS });
    }
    const answer = quota.remaining > 0
      ? this.#route(request)
      : this.refuse(this.isNotModifiedFree ? 403 : 429, "API rate limit exceeded");
    const text = await answer.text();
    const headers = new Headers(answer.headers);
    let { status } = answer;
    request.answer = text && JSON.parse(text);
    if (status === 200 && request.method === "GET") {
      headers.set("etag", `W/"${hashOf(text)}"`);
      if (request.headers.get("if-none-match") === headers.get("etag")) status = 304;
    }
    if (quota.remaining > 0 && !(status === 304 && this.isNotModifiedFree)) {
      quota.remaining--;
      this.spent++;
    }
    headers.set(`${this.quotaPrefix}-limit`, String(quota.limit));
    headers.set(`${this.quotaPrefix}-remaining`, String(quota.remaining));
    headers.set(`${this.quotaPrefix}-reset`, String(Math.ceil(quota.resetsAt / 1000)));
    if (status === 304) headers.delete("link");
    return new Response(status === 304 ? null : text, { status, headers });
  }

  async #handle(raw: Request) {
    const url = new URL(raw.url);
    const request = {
      method: raw.method,
      path: url.pathname,
      query: Object.fromEntries(url.searchParams),
      headers: new Headers(raw.headers),
    };
    this.mostAtOnce = Math.max(this.mostAtOnce, ++this.#atOnce);
    try {
      if (raw.method === "POST") request.body = await raw.json();
      this.requests.push(request);
      const answer = await this.#answer(request);
      request.status = answer.status;
      return answer;
    } finally {
      this.#atOnce--;
    }
  }

  async [Symbol.asyncDispose]() {
    await Promise.all([this.#server.shutdown(), this.#store.shutdown()]);
  }
}
