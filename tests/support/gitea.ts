// A real Gitea on loopback, with the methods of `ForgeStandIn`, which here are async. The
// organization `acme` owns the repositories. `me` holds the token, may write, and is no admin.
import { DatabaseSync } from "node:sqlite";
import { freePort } from "./dashboard.ts";
import { Home, ROOT } from "./home.ts";
import { waitFor } from "./wait.ts";

const GITEA = `${ROOT}/.cache/conda/bin/gitea`;
const PASSWORD = "a-password-for-tests";
const STATUSES = { passed: "success", failed: "failure" };
const EVENTS = {
  approved: "APPROVED",
  changes_requested: "REQUEST_CHANGES",
  commented: "COMMENT",
  pending: "PENDING",
};

const inPath = (name: string) => name.split("/").map(encodeURIComponent).join("/");

export class Gitea implements AsyncDisposable {
  readonly kind = "gitea";
  readonly #home = new Home();
  readonly port = freePort();
  readonly url = `http://127.0.0.1:${this.port}`;
  readonly api = `${this.url}/api/v1`;
  token = "";
  #adminToken = "";
  #writers;
  #runner;
  #pushes = 0;

  static async start() {
    const gitea = new Gitea();
    try {
      await gitea.#start();
      return gitea;
    } catch (error) {
      await gitea[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** An entry for the config's `hosts`, under `127.0.0.1`. */
  get settings() {
    return { kind: this.kind, api: this.api, secret: { env: "FORGE_TOKEN" } };
  }

  get env() {
    return { FORGE_TOKEN: this.token };
  }

  /** An address to which git can push as `me`. */
  remote(repo: string) {
    return `http://me:${this.token}@127.0.0.1:${this.port}/${repo}.git`;
  }

  /** Calls the API as any user. */
  async call(method: string, path: string, body?, user = "root") {
    const headers = { authorization: `token ${this.#adminToken}`, sudo: user };
    return await this.#fetch(method, this.api + path, headers, body);
  }

  async newToken(login: string, scopes = ["all"]) {
    const headers = { authorization: `Basic ${btoa(`${login}:${PASSWORD}`)}` };
    const body = { name: crypto.randomUUID(), scopes };
    return (await this.#fetch("POST", `${this.api}/users/${login}/tokens`, headers, body)).sha1;
  }

  async addUser(username: string, { mayWrite = false } = {}) {
    const email = `${username}@example.com`;
    const user = { username, email, password: PASSWORD, must_change_password: false };
    await this.call("POST", "/admin/users", user);
    if (mayWrite) await this.call("PUT", `/teams/${this.#writers}/members/${username}`);
  }

  /** It starts with one commit on `main`. */
  async addRepo(repo: string) {
    const settings = { name: repo.split("/")[1], auto_init: true, default_branch: "main" };
    await this.call("POST", "/orgs/acme/repos", settings);
    return repo;
  }

  async fork(repo: string, owner = "me") {
    return (await this.call("POST", `/repos/${repo}/forks`, {}, owner)).full_name;
  }

  rename(repo: string, name: string) {
    return this.call("PATCH", `/repos/${repo}`, { name: name.split("/")[1] });
  }

  /** Commits a file to a branch, which may be new, and gives the commit. */
  async commit(repo: string, branch: string, path: string, text: string) {
    const there = (path) => this.call("GET", `/repos/${repo}/${path}`).catch(() => undefined);
    const isNew = !await there(`branches/${inPath(branch)}`);
    const old = await there(`contents/${path}?ref=${isNew ? "main" : encodeURIComponent(branch)}`);
    const where = isNew ? { branch: "main", new_branch: branch } : { branch };
    const change = { ...where, content: btoa(text), sha: old?.sha };
    const { commit } = await this.call(
      old ? "PUT" : "POST",
      `/repos/${repo}/contents/${path}`,
      change,
    );
    await waitFor(
      `the branch ${branch}`,
      async () => (await there(`branches/${inPath(branch)}`))?.commit.id === commit.sha,
    );
    return commit.sha;
  }

  push(repo: string, branch: string) {
    return this.commit(repo, branch, "fix.txt", `one\ntwo\npush ${++this.#pushes}\n`);
  }

  deleteBranch(repo: string, branch: string) {
    return this.call("DELETE", `/repos/${repo}/branches/${inPath(branch)}`);
  }

  async open(repo: string, branch: string, options = {}) {
    const { from = repo, base = "main", title = `Work on ${branch}`, author = "me" } = options;
    const head = from === repo ? branch : `${from.split("/")[0]}:${branch}`;
    const pull = { head, base, title: options.isDraft ? `WIP: ${title}` : title };
    return { repo, number: (await this.call("POST", `/repos/${repo}/pulls`, pull, author)).number };
  }

  /** Changes on `main` the file that `push` writes. */
  async conflict({ repo, number }) {
    await this.commit(repo, "main", "fix.txt", "something else\n");
    // Gitea puts off the check of a pull request until someone looks at it.
    await this.call("GET", `/repos/${repo}/pulls/${number}`);
  }

  merge({ repo, number }) {
    // It refuses while it looks for conflicts.
    return waitFor(
      "the merge",
      () =>
        this.call("POST", `/repos/${repo}/pulls/${number}/merge`, { Do: "merge" }).then(() => true),
    );
  }

  close({ repo, number }) {
    return this.call("PATCH", `/repos/${repo}/pulls/${number}`, { state: "closed" });
  }

  /** Has each later push start a job of Actions, which `setCheck` with a `log` ends. */
  addWorkflow(repo: string, { name, step }) {
    const job = { "runs-on": "tests", steps: [{ name: step, run: "true" }] };
    const on = { push: { "branches-ignore": ["main"] } };
    const workflow = JSON.stringify({ name: "ci", on, jobs: { first: job, [name]: job } });
    return this.commit(repo, "main", ".gitea/workflows/ci.yml", workflow);
  }

  /** With a `log`, it needs `addWorkflow`. Without one, it posts a status. */
  async setCheck(repo: string, sha: string, { name, state, summary = "", log = undefined }) {
    if (log === undefined) {
      const status = { context: name, state: STATUSES[state] ?? state, description: summary };
      const target_url = `https://ci.example/${name}`;
      return await this.call("POST", `/repos/${repo}/statuses/${sha}`, { ...status, target_url });
    }
    while (true) {
      const { task } = await waitFor("a job", async () => {
        const answer = await this.#asRunner("FetchTask", {});
        return answer.task && answer;
      });
      const isIt = task.context.sha === sha && task.context.job === name;
      await this.#endJob(task.id, isIt ? state : "passed", isIt ? log : "fine\n");
      if (isIt) return;
    }
  }

  async review({ repo, number }, options = {}) {
    const { author = "maintainer", state = "commented", body = "", comments = [] } = options;
    const path = `/repos/${repo}/pulls/${number}/reviews`;
    const { id } = await this.call("POST", path, {
      event: EVENTS[state],
      body: body || (state === "pending" ? "A draft" : ""),
      comments: comments.map(({ path, line, body }) => ({ path, body, new_position: line })),
    }, author);
    const made = await this.call("GET", `${path}/${id}/comments`, undefined, author);
    const threads = made.sort((a, b) => a.id - b.id).map((comment) => `${id}/${comment.id}`);
    return { id, author, threads };
  }

  submit({ repo, number }, { id, author }, state = "commented") {
    const verdict = { event: EVENTS[state], body: "Sent" };
    return this.call("POST", `/repos/${repo}/pulls/${number}/reviews/${id}`, verdict, author);
  }

  async comment({ repo, number }, body: string, { author = "maintainer" } = {}) {
    return (await this.call("POST", `/repos/${repo}/issues/${number}/comments`, { body }, author))
      .id;
  }

  /** In its database, since this version's API has no route for it. */
  resolve(_pull, thread: string) {
    using database = new DatabaseSync(this.#home.path("gitea.db"), { timeout: 30_000 });
    database.prepare("UPDATE comment SET resolve_doer_id = 1 WHERE id = ?").run(
      thread.split("/")[1],
    );
  }

  async #fetch(method: string, url: string, headers, body) {
    const answer = await fetch(url, {
      method,
      headers: { ...headers, "content-type": "application/json" },
      body: body && JSON.stringify(body),
    });
    const text = await answer.text();
    if (!answer.ok) throw new Error(`${method} ${url} answered ${answer.status}: ${text}`);
    return text ? JSON.parse(text) : undefined;
  }

  /** Speaks the protocol of Gitea's runners, so that jobs and logs are stored as real ones are. */
  async #asRunner(method: string, body) {
    const service = `${this.url}/api/actions/runner.v1.RunnerService`;
    if (!this.#runner) {
      const { token } = await this.call("POST", "/admin/actions/runners/registration-token");
      const runner = { name: "tests", token, labels: ["tests"] };
      this.#runner = (await this.#fetch("POST", `${service}/Register`, {}, runner)).runner;
    }
    const headers = { "x-runner-uuid": this.#runner.uuid, "x-runner-token": this.#runner.token };
    return await this.#fetch("POST", `${service}/${method}`, headers, body);
  }

  async #endJob(id: string, state: string, log: string) {
    const time = new Date().toISOString();
    const rows = log.replace(/\n$/, "").split("\n").map((content) => ({ time, content }));
    await this.#asRunner("UpdateLog", { taskId: id, index: 0, rows, noMore: true });
    const result = `RESULT_${STATUSES[state].toUpperCase()}`;
    const end = { result, startedAt: time, stoppedAt: time };
    const steps = [{ ...end, id: 0, logIndex: 0, logLength: rows.length }];
    await this.#asRunner("UpdateTask", { state: { ...end, id, steps } });
  }

  async #start() {
    const home = this.#home;
    const config = home.write(
      "app.ini",
      `WORK_PATH = ${home.dir}
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${this.port}
ROOT_URL = ${this.url}/
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
PATH = ${home.path("gitea.db")}
SQLITE_JOURNAL_MODE = WAL
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
[queue]
TYPE = channel
[log]
LEVEL = Warn
`,
    );
    const run = async (...args) => {
      const program = home.spawn([GITEA, "--config", config, ...args]);
      if (await program.exited !== 0) throw new Error(program.stdout + program.stderr);
    };
    await run("migrate");
    await run(
      "admin",
      "user",
      "create",
      "--admin",
      "--username=root",
      `--password=${PASSWORD}`,
      "--email=root@example.com",
      "--must-change-password=false",
    );
    const web = home.spawn([GITEA, "--config", config, "web"]);
    this.#adminToken = await waitFor(
      () => `Gitea: ${web.stdout}${web.stderr}`,
      () => this.newToken("root"),
    );
    await this.call("POST", "/orgs", { username: "acme" });
    const units = ["repo.code", "repo.issues", "repo.pulls", "repo.actions"];
    const team = { name: "writers", permission: "write", includes_all_repositories: true, units };
    this.#writers = (await this.call("POST", "/orgs/acme/teams", team)).id;
    for (const login of ["me", "maintainer"]) await this.addUser(login, { mayWrite: true });
    await this.addUser("stranger");
    this.token = await this.newToken("me");
  }

  [Symbol.asyncDispose]() {
    return this.#home[Symbol.asyncDispose]();
  }
}
