import { Poller } from "../../../src/control/pull_requests/poller.ts";
import { outletOf } from "../../../src/control/pull_requests/run_poller.ts";
import { pullRequestStatus } from "../../../src/control/pull_requests/status.ts";
import { Forges } from "../../../src/pings/forges/forges.ts";
import { answerPing } from "../../../src/pings/inbox/answer.ts";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { PingWriter } from "../../../src/pings/sources/source.ts";
import { Part } from "../../../src/support/supervise.ts";
import { GitHubStandIn } from "../../support/github.ts";
import { Desk } from "../delivery/desk.ts";

export const REPO = "acme/api";
export const MINUTE = 60_000;
export const DAY = 24 * 60 * MINUTE;

/**
 * A clone of acme/api in `api`, a stand-in for its forge, and a poller in this process whose clock
 * the test moves. Pushes are real, and go to a folder that git takes for github.com.
 */
export class Office extends Desk {
  readonly forge;
  now = Date.now();
  /** Those of the last round. */
  faults = [];
  when;
  /** May be wrapped, to fail at a chosen moment. */
  outlet;
  forges;
  #running;

  constructor(keys = {}, forge = new GitHubStandIn()) {
    super();
    this.forge = forge;
    forge.now = () => this.now;
    this.settings.pullRequests = {
      on: ["checks", "reviews", "comments", "conflicts"],
      intervalSeconds: 30,
      maxRounds: 3,
      recipient: "foreman",
      reportTo: "human",
      reply: false,
      trust: [],
      hosts: { "github.com": forge.settings },
      ...keys,
    };
    this.sh(".", `git config --global url.${this.path("hub")}/.insteadOf git@github.com:`);
    this.addRemote(REPO);
    this.repository("api");
    this.sh("api", "git push -qu origin main && rm -r .git/logs/refs/remotes");
    forge.push(REPO, "main", this.head("api"));
  }

  addRemote(repo: string) {
    this.sh(".", `git init -q --bare hub/${repo}.git`);
    return `git@github.com:${repo}.git`;
  }

  /** Commits in a session's folder, pushes, and tells the forge. It gives the commit. */
  async push(session, { branch = "fix", repo = REPO, remote = "origin", file = "a.txt" } = {}) {
    await session.runs(`echo ${crypto.randomUUID()} > ${file} && git add -A && git commit -m work`);
    this.sh(session.cwd, `git push -q ${remote} HEAD:${branch}`);
    return this.forge.push(repo, branch, this.head(session.cwd));
  }

  /** A session that has pushed `fix`, with a pull request that has been polled once. */
  async withPullRequest() {
    await this.poll();
    this.sh("api", "git checkout -qb fix");
    const session = await this.idle("one", "api");
    const sha = await this.push(session);
    const pull = this.forge.open(REPO, "fix");
    await this.poll();
    return { session, sha, pull };
  }

  check(sha: string, state: string, name = "test", more = {}) {
    const log = state === "failed" ? `Error: ${name} broke at src/a.ts:12\n` : undefined;
    return this.forge.setCheck(REPO, sha, { name, state, log, ...more });
  }

  /** Lets time pass, and runs a round. It gives the pings to `foreman` that the round wrote. */
  async poll(afterMs = 30_000) {
    this.now += afterMs;
    const before = this.pings("foreman").length;
    const { poller } = this.#running ??= this.#start();
    // A new part has no back-off, which would go by the real clock.
    const part = new Part("pull requests", new AbortController().signal);
    await poller.round(part);
    this.faults = part.health.faults;
    return this.pings("foreman").slice(before);
  }

  #start() {
    const { settings } = this;
    const writer = new PingWriter(settings);
    this.outlet = outletOf({
      emit: writer.emitter("deliveries", () => {}),
      withdraw: writer.withdrawer("deliveries"),
      subjects: writer.subjects,
      signal: new AbortController().signal,
    }, this.when);
    const env = { ...this.env, PATH: "", ...this.forge.env };
    const forges = this.forges = new Forges({ hosts: settings.pullRequests.hosts, env });
    const poller = new Poller({ settings, forges, outlet: this.outlet, now: () => this.now });
    return { poller, writer };
  }

  /** The next round has only what is on disk. */
  async stop() {
    this.#running?.poller[Symbol.dispose]();
    await this.#running?.writer[Symbol.asyncDispose]();
    this.#running = undefined;
  }

  open(inbox = "foreman") {
    using mailbox = new Mailbox(this.settings, inbox);
    return mailbox.list().map(({ ping }) => ping);
  }

  async respond({ id }, answer: string) {
    using mailbox = new Mailbox(this.settings, "foreman");
    await answerPing(mailbox, id, { state: "responded", answer, via: "mcp" });
  }

  get status() {
    return pullRequestStatus(this.settings);
  }

  /** How many requests the forge gets meanwhile. */
  async requestsDuring(work) {
    const before = this.forge.requests.length;
    await work();
    return this.forge.requests.length - before;
  }

  override async [Symbol.asyncDispose]() {
    await this.stop();
    await this.forge[Symbol.asyncDispose]();
    await super[Symbol.asyncDispose]();
  }
}

export const sources = (pings) => pings.map(({ source }) => source);
