// What every client must do. `start` gives a forge to change by hand, with the methods of
// `ForgeStandIn`, which a real one may answer later.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { approvalOf, ForgeFault } from "../../../src/pings/forges/forge.ts";
import { Forges } from "../../../src/pings/forges/forges.ts";
import { waitFor } from "../../support/wait.ts";

export const HOST = "forge.test";

export function clientOf(server, env = server.env) {
  return new Forges({ hosts: { [HOST]: server.settings }, env }).open(HOST);
}

export async function faultOf(work, kind) {
  const fault = await assertRejects(work, ForgeFault);
  assertEquals(fault.kind, kind, fault.message);
  return fault;
}

const inlineOf = ({ reviews }) => reviews.flatMap(({ comments }) => comments);

const CASES = {
  async "tells who we are, and a repository with its parent"({ server, forge, repo }) {
    assertEquals((await forge.me()).login, "me");
    const found = await forge.repository(repo);
    assertEquals([found.repo, found.defaultBranch, found.isRenamed], [repo, "main", false]);
    assertEquals(found.parent, undefined);
    assert(found.url.endsWith(repo));
    assertEquals((await forge.repository(await server.fork(repo))).parent, repo);
  },

  async "tells a branch's head, whatever is in its name"({ server, forge, repo }) {
    const branch = "feat/a#b%2F&c+é";
    await server.push(repo, `${branch}-longer`);
    assertEquals(await forge.branchHead({ repo, branch }), undefined);
    const sha = await server.push(repo, branch);
    assertEquals(await forge.branchHead({ repo, branch }), sha);
    const { number } = await server.open(repo, branch);
    assertEquals((await forge.findPullRequest(repo, { repo, branch })).number, number);
  },

  async "follows a pull request from its opening to its merge"({ server, forge, repo }) {
    const head = { repo, branch: "fix" };
    await server.push(repo, "fix");
    assertEquals(await forge.findPullRequest(repo, head), undefined);
    const first = await server.open(repo, "fix");
    await server.close(first);
    assertEquals((await forge.findPullRequest(repo, head)).state, "closed");
    const second = await server.open(repo, "fix", { title: "Mend it" });
    const sha = await server.push(repo, "fix");
    const found = await waitFor("a mergeable pull request", async () => {
      const found = await forge.findPullRequest(repo, head);
      return found.mergeable === "yes" && found.head.sha === sha && found;
    });
    const { url, author, createdAt, updatedAt, closedAt, ...rest } = found;
    assertEquals(rest, {
      ...second,
      title: "Mend it",
      state: "open",
      isDraft: false,
      head: { ...head, sha },
      base: { repo, branch: "main" },
      mergeable: "yes",
    });
    assertEquals([author.login, closedAt], ["me", undefined]);
    assert(url.endsWith(`/${second.number}`) && createdAt > 0 && updatedAt >= createdAt);
    await server.merge(second);
    await server.deleteBranch(repo, "fix");
    const merged = await forge.findPullRequest(repo, head);
    assertEquals([merged.number, merged.state], [second.number, "merged"]);
    assert(merged.closedAt > 0);
    assertEquals(await forge.branchHead(head), undefined);
  },

  async "keeps apart the forks that have a branch of one name"({ server, forge, repo }) {
    const [mine, theirs] = [await server.fork(repo), await server.fork(repo, "stranger")];
    for (const it of [mine, theirs]) await server.push(it, "patch");
    const pull = await server.open(repo, "patch", { from: mine });
    await server.open(repo, "patch", { from: theirs, author: "stranger" });
    const found = await forge.findPullRequest(repo, { repo: mine, branch: "patch" });
    assertEquals([found.repo, found.number, found.head.repo], [repo, pull.number, mine]);
    assertEquals(await forge.findPullRequest(repo, { repo, branch: "patch" }), undefined);
  },

  async "tells a draft, and a conflict"({ server, forge, repo, opened }) {
    await server.push(repo, "draft");
    const draft = await forge.pullRequest(await server.open(repo, "draft", { isDraft: true }));
    assertEquals([draft.isDraft, draft.mergeable], [true, forge.kind === "gitea" ? "no" : "yes"]);
    const { pull } = await opened();
    const until = (word) =>
      waitFor(word, async () => (await forge.pullRequest(pull)).mergeable === word);
    await until("yes");
    await server.conflict(pull);
    await until("no");
  },

  async "gives the newest run of each check, under a key that lasts"(
    { server, forge, repo, opened },
  ) {
    const { pull, sha } = await opened();
    const states = async () =>
      Object.fromEntries((await forge.checks(repo, sha, pull)).map((it) => [it.name, it.state]));
    const named = async (name) => (await forge.checks(repo, sha)).find((it) => it.name === name);
    assertEquals(await states(), {});
    await server.setCheck(repo, sha, { name: "lint", state: "pending" });
    await server.setCheck(repo, sha, { name: "test", state: "failed" });
    await server.setCheck(repo, sha, {
      name: "ext",
      state: "failed",
      summary: "Why",
      isStatus: true,
    });
    assertEquals(await states(), { lint: "pending", test: "failed", ext: "failed" });
    const [red, outside] = [await named("test"), await named("ext")];
    assert(red.url.startsWith("http") && red.finishedAt > 0);
    assertEquals([outside.summary, await forge.log(outside)], ["Why", undefined]);
    assertEquals(await forge.failingStep(outside), undefined);
    await server.setCheck(repo, sha, { name: "test", state: "passed" });
    assertEquals(await states(), { lint: "pending", test: "passed", ext: "failed" });
    assertEquals((await named("test")).key, red.key);
    assert((await named("test")).id !== red.id);
    const next = await server.push(repo, "fix");
    assertEquals(await forge.checks(repo, next, pull), []);
    await server.setCheck(repo, next, { name: "test", state: "failed" });
    assertEquals((await forge.checks(repo, next, pull)).map(({ key }) => key), [red.key]);
  },

  async "gives a failed job's step and log"({ server, forge, repo, opened }) {
    const job = { name: "unit", state: "failed", step: "Run it", log: "one\nboom é\n" };
    await server.addWorkflow?.(repo, job);
    const { sha } = await opened();
    await server.setCheck(repo, sha, job);
    const failed = async () => (await forge.checks(repo, sha)).find((it) => it.state === "failed");
    const check = await waitFor("a failed check", failed);
    // Gitea 1.25 lists a job without its steps.
    assertEquals(await forge.failingStep(check), forge.kind === "gitea" ? undefined : "Run it");
    assert(/one\n.*boom é\n/.test(await new Response(await forge.log(check)).text()));
  },

  async "gives a review with its comments, and the conversation"({ server, forge, opened }) {
    const { pull, sha } = await opened();
    assertEquals(await forge.feedback(pull), { reviews: [], comments: [] });
    const comments = [1, 2].map((line) => ({
      path: "fix.txt",
      line,
      body: `Line ${line}\n\nmore`,
    }));
    const { threads } = await server.review(pull, { comments });
    const number = await server.comment(pull, "And the docs?");
    const feedback = await forge.feedback(pull);
    const [review, ...others] = feedback.reviews;
    assertEquals([review.author.login, review.state, review.commit], [
      "maintainer",
      "commented",
      sha,
    ]);
    assertEquals(others, []);
    assertEquals(review.comments.map(({ path, line, body }) => ({ path, line, body })), comments);
    assertEquals(review.comments.map(({ thread }) => thread), threads);
    if (forge.kind !== "gitlab") assert(review.comments[0].diffHunk.startsWith("@@"));
    const [{ id, body, author, url, createdAt }] = feedback.comments;
    assertEquals([id, body, author.login], [`comment:${number}`, "And the docs?", "maintainer"]);
    assert(url.endsWith(String(number)) && createdAt > 0);
    assertEquals(await forge.resolvedThreads(pull), new Set());
    await server.resolve(pull, threads[1]);
    assertEquals(await forge.resolvedThreads(pull), new Set([threads[1]]));
  },

  async "takes a reviewer's last verdict"({ server, forge, opened }) {
    const { pull } = await opened();
    for (
      const [state, approval] of [
        ["changes_requested", "changes_requested"],
        ["approved", "approved"],
        ["commented", "approved"],
      ]
    ) {
      await server.review(pull, { state, body: "So" });
      assertEquals(approvalOf((await forge.feedback(pull)).reviews), approval);
    }
  },

  async "never passes a draft review off as sent"({ server, forge, opened }) {
    const { pull } = await opened();
    const comments = [{ path: "fix.txt", line: 1, body: "Not sure yet" }];
    const draft = await server.review(pull, { author: "me", state: "pending", comments });
    const sent = async () =>
      (await forge.feedback(pull)).reviews.filter(({ state }) => state !== "pending");
    assertEquals(await sent(), []);
    await server.submit(pull, draft);
    assertEquals(inlineOf({ reviews: await sent() }).map(({ body }) => body), ["Not sure yet"]);
  },

  async "reads past the first page"({ server, forge, opened }) {
    const { pull } = await opened();
    const count = forge.kind === "gitea" ? 50 : 100;
    for (let n = 0; n < count; n++) await server.comment(pull, `Note ${n}`);
    assertEquals((await forge.feedback(pull)).comments.length, count);
    // The first page is full and has not changed.
    await server.comment(pull, "The last");
    const { comments } = await forge.feedback(pull);
    assertEquals([comments.length, comments.at(-1).body], [count + 1, "The last"]);
  },

  async "tells writers from strangers, and takes no person for a bot"(
    { server, forge, repo, opened },
  ) {
    const { pull } = await opened();
    await server.addUser("abbot", { mayWrite: true });
    for (const author of ["abbot", "stranger", "me"]) await server.comment(pull, "Hi", { author });
    const seen = [];
    for (const { author } of (await forge.feedback(pull)).comments) {
      seen.push([author.login, author.isBot, await forge.mayWrite(repo, author)]);
    }
    assertEquals(seen, [["abbot", false, true], ["stranger", false, false], ["me", false, true]]);
  },

  async "gives a reply the id by which it comes back"({ server, forge, opened }) {
    const { pull } = await opened();
    const comments = [{ path: "fix.txt", line: 1, body: "Why?" }];
    const { threads: [thread] } = await server.review(pull, { comments });
    const posted = [await forge.reply(pull, "Because.", thread), await forge.reply(pull, "Done.")];
    const feedback = await forge.feedback(pull);
    const all = [...inlineOf(feedback), ...feedback.comments];
    const [answer, remark] = posted.map(({ id }) => all.find((it) => it.id === id));
    assertEquals([all.length, answer.author.login, remark.body], [3, "me", "Done."]);
    assertEquals([answer.url, remark.url], posted.map(({ url }) => url));
    // Where the forge has no route for it, the answer links to what it answers.
    if (answer.path) assertEquals([answer.body, answer.thread], ["Because.", thread]);
    else assertEquals(answer.body, `In reply to <${all[0].url}>\n\nBecause.`);
  },

  async "follows a rename, and says so"({ server, forge, repo, opened }) {
    const { pull, sha } = await opened();
    await server.rename(repo, `${repo}-new`);
    const found = await forge.repository(repo);
    assertEquals([found.repo, found.isRenamed], [`${repo}-new`, true]);
    assertEquals(await forge.branchHead({ repo, branch: "fix" }), sha);
    const moved = await forge.findPullRequest(repo, { repo, branch: "fix" });
    assertEquals([moved.repo, moved.number], [`${repo}-new`, pull.number]);
  },

  async "names the cause and the fix of a fault"({ server, forge, repo }) {
    const missing = `${repo}-missing`;
    const faults = [
      await faultOf(() => forge.repository(missing), "not_found"),
      await faultOf(() => forge.branchHead({ repo: missing, branch: "main" }), "not_found"),
      await faultOf(async () => (await clientOf(server, {})).me(), "no_login"),
      await faultOf(
        async () => (await clientOf(server, { FORGE_TOKEN: "an-old-token" })).repository(repo),
        "expired_token",
      ),
    ];
    for (const { message, hint } of faults) {
      assert(message.includes(HOST) && hint && !/an-old-token/.test(message + hint), message);
    }
    assertEquals((await forge.repository(repo)).repo, repo);
  },
};

/** One forge serves all cases, and each has a repository of its own. */
export function testContract(name: string, start, ownCases = {}) {
  Deno.test(`the client of ${name}`, async (t) => {
    await using server = await start();
    for (const [index, [title, run]] of Object.entries({ ...CASES, ...ownCases }).entries()) {
      await t.step(title, async () => {
        const repo = await server.addRepo(`acme/case-${index}`);
        const opened = async () => {
          const sha = await server.push(repo, "fix");
          return { sha, pull: await server.open(repo, "fix") };
        };
        await run({ server, forge: await clientOf(server), repo, opened });
      });
    }
  });
}
