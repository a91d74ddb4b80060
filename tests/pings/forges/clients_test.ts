// What is particular to one forge. `contract.ts` has what they share.
import { assert, assertEquals } from "@std/assert";
import { GitHubStandIn } from "../../support/github.ts";
import { GitLabStandIn } from "../../support/gitlab.ts";
import { Receiver } from "../../support/receiver.ts";
import { clientOf, faultOf } from "./contract.ts";

const repo = "acme/api";
const comments = [{ path: "a.ts", line: 3, body: "Why?" }];

async function opened(server) {
  const sha = server.push(repo, "fix");
  return { sha, pull: server.open(repo, "fix"), forge: await clientOf(server) };
}

const statesOf = (checks) => Object.fromEntries(checks.map(({ key, state }) => [key, state]));

for (const StandIn of [GitHubStandIn, GitLabStandIn]) {
  Deno.test(`${StandIn.name}: conflicts are unknown while the forge works them out`, async () => {
    await using server = new StandIn();
    const { pull, forge } = await opened(server);
    server.conflict(pull, null);
    assertEquals((await forge.pullRequest(pull)).mergeable, "unknown");
  });

  Deno.test(`${StandIn.name}: a CI file that is wrong is a failed check`, async () => {
    await using server = new StandIn();
    const { pull, sha, forge } = await opened(server);
    server.failToStart(repo, sha);
    const [check, ...rest] = await forge.checks(repo, sha, pull);
    assertEquals([check.state, rest], ["failed", []]);
    assert(check.summary && check.url);
  });

  Deno.test(`${StandIn.name}: a bot is known by its account's type`, async () => {
    await using server = new StandIn();
    const { pull, forge } = await opened(server);
    server.addUser("reviewer", { isBot: true });
    server.review(pull, { author: "reviewer", comments });
    const [{ author, comments: [comment] }] = (await forge.feedback(pull)).reviews;
    assertEquals([author.isBot, comment.author.isBot], [true, true]);
    assertEquals(await forge.mayWrite(repo, author), false);
  });

  Deno.test(`${StandIn.name}: a link that is no web address is left out`, async () => {
    await using server = new StandIn();
    const { sha, forge } = await opened(server);
    server.setCheck(repo, sha, { name: "x", state: "failed", isStatus: true, url: "javascript:1" });
    assertEquals((await forge.checks(repo, sha)).map(({ url }) => url), [undefined]);
  });

  Deno.test(`${StandIn.name}: an answer to a deleted thread goes to the conversation`, async () => {
    await using server = new StandIn();
    const { pull, forge } = await opened(server);
    assert((await forge.reply(pull, "Done.", "404")).id.startsWith("comment:"));
    assertEquals(server.replies(pull), [{ body: "Done.", thread: undefined }]);
  });
}

Deno.test("GitHub: jobs of one name count apart by workflow and event, for any token", async () => {
  await using server = new GitHubStandIn();
  const { sha } = await opened(server);
  server.setCheck(repo, sha, { name: "test", state: "timed_out" });
  server.setCheck(repo, sha, { name: "test", state: "cancelled", event: "pull_request" });
  server.setCheck(repo, sha, { name: "test", state: "passed", workflow: "docs" });
  for (server.isFineGrained of [false, true]) {
    assertEquals(statesOf(await (await clientOf(server)).checks(repo, sha)), {
      "ci.yml (push) / test": "failed",
      "ci.yml (pull_request) / test": "cancelled",
      "docs.yml (push) / test": "passed",
    });
  }
  server.intercept = ({ path }) =>
    path.includes("/actions/") ? new Response(null, { status: 403 }) : undefined;
  await faultOf(async () => (await clientOf(server)).checks(repo, sha), "missing_scope");
});

Deno.test("GitHub: GraphQL is asked only for resolved threads, and may fail", async () => {
  await using server = new GitHubStandIn();
  const { pull, forge } = await opened(server);
  const { threads } = server.review(pull, { comments: Array(101).fill(comments[0]) });
  server.resolve(pull, threads[100]);
  await forge.feedback(pull);
  assertEquals(server.graphqlQuota.remaining, 5000);
  assertEquals(await forge.resolvedThreads(pull), new Set([threads[100]]));
  for (const answer of [Response.json({ errors: [{}] }), new Response(null, { status: 502 })]) {
    server.intercept = ({ path }) => path === "/graphql" ? answer : undefined;
    assertEquals(await forge.resolvedThreads(pull), undefined);
  }
  server.intercept = () => {};
  server.graphqlQuota.remaining = 0;
  assertEquals(await forge.resolvedThreads(pull), undefined);
  assertEquals((await forge.feedback(pull)).reviews[0].comments.length, 101);
});

Deno.test("GitHub: one who may not push still learns which reviewers may", async () => {
  await using server = new GitHubStandIn();
  const { pull, forge } = await opened(server);
  server.addUser("me", { mayWrite: false });
  for (const author of ["maintainer", "stranger"]) server.review(pull, { author, comments });
  const { reviews } = await forge.feedback(pull);
  server.intercept = ({ path }) => path === "/graphql" && new Response(null, { status: 502 });
  await faultOf(() => forge.mayWrite(repo, reviews[0].author), "unreachable");
  server.intercept = () => {};
  const answers = [];
  for (const { author } of reviews) {
    answers.push(await forge.mayWrite(repo, author));
  }
  assertEquals(answers, [true, false]);
});

Deno.test("GitLab: a trial merge's pipeline counts for its own head only", async () => {
  await using server = Object.assign(new GitLabStandIn(), { hasMergedResults: true });
  const { pull, sha, forge } = await opened(server);
  server.setCheck(repo, sha, { name: "test", state: "failed" });
  assertEquals(statesOf(await forge.checks(repo, sha, pull)), { test: "failed" });
  assertEquals(await forge.checks(repo, server.push(repo, "fix"), pull), []);
});

Deno.test("GitLab: the jobs of a fork and of a child pipeline, and an allowed failure", async () => {
  await using server = new GitLabStandIn();
  const fork = server.fork(server.addRepo("acme/team/api"));
  const sha = server.push(fork, "fix");
  const pull = server.open("acme/team/api", "fix", { from: fork });
  server.setCheck(fork, sha, { name: "flaky", state: "failed", mayFail: true });
  server.setCheck(fork, sha, { name: "unit", state: "failed", child: "web", log: "boom" });
  const forge = await clientOf(server);
  const checks = await forge.checks(pull.repo, sha, pull);
  assertEquals(statesOf(checks), { flaky: "skipped", "web / unit": "failed" });
  assertEquals(await new Response(await forge.log(checks[1])).text(), "boom");
});

Deno.test("GitLab: no line of a reply is a quick action", async () => {
  await using server = new GitLabStandIn();
  const { pull, forge } = await opened(server);
  await forge.reply(pull, "/merge\r\n/approve now\n\r/close\n/usr/bin/env is a path");
  const body = "\\/merge\n\\/approve now\n\\/close\n/usr/bin/env is a path";
  assertEquals(server.replies(pull)[0].body, body);
});

Deno.test("GitLab: notes that were sent apart are two reviews", async () => {
  await using server = new GitLabStandIn();
  const { pull, forge } = await opened(server);
  server.review(pull, { comments: [...comments, ...comments] });
  server.now = () => Date.now() + 60_000;
  server.review(pull, { comments });
  assertEquals((await forge.feedback(pull)).reviews.map((it) => it.comments.length), [2, 1]);
});

/** A Gitea or Forgejo that has only these routes, for the versions that cannot be run here. */
async function withRoutes(server, routes) {
  server.answer = ({ url, text }) => {
    const route = routes[`${text ? "POST" : "GET"} ${url.pathname.replace(`/repos/${repo}`, "")}`];
    return route ? Response.json(route) : new Response(null, { status: text ? 405 : 404 });
  };
  const settings = { kind: "forgejo", api: server.url, secret: { env: "TOKEN" } };
  return await clientOf({ settings, env: { TOKEN: "a-token" } });
}

Deno.test("Gitea and Forgejo: a reply takes whichever route the version has", async () => {
  await using server = new Receiver();
  const thread = { "GET /pulls/1/reviews/5/comments": [{ id: 7, path: "a.ts", position: 3 }] };
  for (
    const [route, sent] of [
      ["/pulls/1/comments/7/replies", { body: "So." }],
      ["/pulls/1/reviews/5/comments", { body: "So.", path: "a.ts", new_position: 3 }],
    ]
  ) {
    const forge = await withRoutes(server, { ...thread, [`POST ${route}`]: { id: 8 } });
    assertEquals((await forge.reply({ repo, number: 1 }, "So.", "5/7")).id, "inline:8");
    assertEquals(JSON.parse(server.requests.at(-1).text), sent);
  }
});

Deno.test("Gitea and Forgejo: a version with no route for logs still gives its checks", async () => {
  await using server = new Receiver();
  const status = {
    id: 1,
    context: "ci",
    status: "failure",
    target_url: "/a/b/actions/runs/2/jobs/0",
  };
  const forge = await withRoutes(server, { "GET /commits/abc/status": { statuses: [status] } });
  const [check] = await forge.checks(repo, "abc");
  assertEquals([check.state, check.url], ["failed", server.url + status.target_url]);
  assertEquals([await forge.log(check), await forge.failingStep(check)], [undefined, undefined]);
});

Deno.test("Gitea and Forgejo: a job is found by its link, and a page to log in is no log", async () => {
  await using server = new Receiver();
  const link = "/acme/api/actions/runs/2";
  const steps = [{ name: "Build", conclusion: "success" }, { name: "Test", conclusion: "failure" }];
  const forge = await withRoutes(server, {
    "GET /actions/runs": { workflow_runs: [{ id: 90, html_url: link }] },
    "GET /actions/runs/90/jobs": { jobs: [{ id: 7, html_url: `${link}/jobs/0`, steps }] },
  });
  const check = { job: { repo, id: "abc/2/0" } };
  assertEquals(await forge.failingStep(check), "Test");
  const { answer } = server;
  const page = () => new Response("Sign in", { headers: { "content-type": "text/html" } });
  server.answer = (request) => request.url.pathname.startsWith(link) ? page() : answer(request);
  assertEquals(await forge.log(check), undefined);
  assertEquals(server.requests.at(-1).url.pathname, `${link}/jobs/0/logs`);
});
