// How the clients treat a forge, its quota and the token.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { MAX_LOG_BYTES } from "../../../src/pings/forges/forge.ts";
import { Recent } from "../../../src/pings/forges/recent.ts";
import { RetryLater } from "../../../src/support/supervise.ts";
import { GitHubStandIn } from "../../support/github.ts";
import { GitLabStandIn } from "../../support/gitlab.ts";
import { Receiver } from "../../support/receiver.ts";
import { clientOf, faultOf } from "./contract.ts";

const repo = "acme/api";

/** Puts the clock forward, for the client and the stand-in alike. */
function movableClock() {
  const { now } = Date;
  let aheadMs = 0;
  Date.now = () => now() + aheadMs;
  return { pass: (ms) => aheadMs += ms, [Symbol.dispose]: () => Date.now = now };
}

const redirect = (location, status = 302) => new Response(null, { status, headers: { location } });
const waitOf = async (work) => (await assertRejects(work, RetryLater)).afterMs;

async function failedCheck(server, log) {
  const sha = server.push(repo, "fix");
  server.setCheck(repo, sha, { name: "test", state: "failed", log });
  const forge = await clientOf(server);
  return { forge, check: (await forge.checks(repo, sha))[0] };
}

for (const isFineGrained of [false, true]) {
  Deno.test(`a quiet poll of 50 pull requests spends no quota (fine-grained: ${isFineGrained})`, async () => {
    await using server = Object.assign(new GitHubStandIn(), { isFineGrained });
    const branches = Array.from({ length: 50 }, (_, n) => `fix-${n}`);
    const pulls = branches.map((branch) => {
      server.setCheck(repo, server.push(repo, branch), { name: "test", state: "passed" });
      return server.open(repo, branch);
    });
    server.review(pulls[0], { comments: [{ path: "a.ts", line: 1, body: "Why?" }] });
    server.push(repo, "no-pull-request");
    const forge = await clientOf(server);
    const poll = async () => {
      const seen = [await forge.me(), await forge.repository(repo)];
      for (const branch of [...branches, "no-pull-request", "never-pushed"]) {
        const sha = await forge.branchHead({ repo, branch });
        const pull = await forge.findPullRequest(repo, { repo, branch });
        seen.push(pull, sha && await forge.checks(repo, sha), pull && await forge.feedback(pull));
      }
      return seen;
    };
    const first = await poll();
    const { spent } = server;
    assertEquals(await poll(), first);
    assertEquals(server.spent, spent);
    server.comment(pulls[7], "One more thing");
    assert(JSON.stringify(await poll()).includes("One more thing"));
    assert(server.spent - spent <= 3);
  });
}

Deno.test("what a caller does to an answer does not reach the cache", async () => {
  await using server = new GitHubStandIn();
  server.push(repo, "fix");
  const pull = server.open(repo, "fix");
  server.review(pull, { comments: [{ path: "a.ts", line: 1, body: "Why?" }] });
  const forge = await clientOf(server);
  (await forge.feedback(pull)).reviews[0].body = "changed";
  const [{ body, comments }] = (await forge.feedback(pull)).reviews;
  assertEquals([body, comments.length], ["", 1]);
});

Deno.test("a new ETag that comes with a 304 is the next one sent", async () => {
  await using server = new GitHubStandIn();
  const forge = await clientOf(server);
  await forge.me();
  server.intercept = () => new Response(null, { status: 304, headers: { etag: '"newer"' } });
  await forge.me();
  assertEquals((await forge.me()).login, "me");
  assertEquals(server.requests.at(-1).headers.get("if-none-match"), '"newer"');
});

Deno.test("the cache drops what was used longest ago", () => {
  const cache = new Recent(10);
  for (const key of ["a", "b"]) cache.set(key, key, 4);
  cache.get("a");
  cache.set("c", "c", 4);
  cache.set("c", "d", 5);
  assertEquals(["a", "b", "c"].map((key) => cache.get(key)), ["a", undefined, "d"]);
});

Deno.test("requests to one host go one at a time", async () => {
  await using server = new GitHubStandIn();
  server.intercept = () => new Promise((resolve) => setTimeout(resolve, 5));
  const forge = await clientOf(server);
  await Promise.allSettled(["a/b", repo, "c/d", repo, repo].map((it) => forge.repository(it)));
  assertEquals([server.requests.length, server.mostAtOnce], [5, 1]);
});

for (const StandIn of [GitHubStandIn, GitLabStandIn]) {
  Deno.test(`${StandIn.name}: 40% of the quota is left, until it is renewed`, async () => {
    using clock = movableClock();
    await using server = new StandIn();
    Object.assign(server.quota, { limit: 20, remaining: 20 });
    const forge = await clientOf(server);
    const waitMs = await waitOf(async () => {
      for (let n = 0; n < 20; n++) {
        server.push(repo, "fix");
        await forge.branchHead({ repo, branch: "fix" });
      }
    });
    assertEquals([server.quota.remaining, forge.quota.remaining], [8, 8]);
    assert(waitMs > 3500_000 && waitMs < 3603_000);
    clock.pass(waitMs + 1);
    assertEquals((await forge.me()).login, "me");
  });

  Deno.test(`${StandIn.name}: a quota that others used up is waited for`, async () => {
    await using server = new StandIn();
    server.quota.remaining = 0;
    const forge = await clientOf(server);
    for (const _ of [1, 2]) assert(await waitOf(() => forge.me()) > 3500_000);
    assertEquals(server.requests.length, 1);
  });

  Deno.test(`${StandIn.name}: a log comes through its redirect without the token`, async () => {
    await using server = new StandIn();
    const { forge, check } = await failedCheck(server, "boom");
    assertEquals(await new Response(await forge.log(check)).text(), "boom");
    assertEquals(server.storeRequests.map(({ headers }) => headers.get("authorization")), [null]);
  });

  Deno.test(`${StandIn.name}: a name stays within its part of the address`, async () => {
    await using server = new StandIn();
    const forge = await clientOf(server);
    await faultOf(() => forge.repository(".."), "refused");
    await faultOf(() => forge.branchHead({ repo, branch: ".." }), "refused");
    assertEquals(server.requests, []);
    for (
      const name of ["acme/api?x=1", "acme/api#x", "acme/%2e%2e", "acme\\..\\user", "a/\ud800"]
    ) {
      await faultOf(() => forge.repository(name), "not_found");
      assertEquals(server.requests.at(-1).query, {});
      assert(/\/(repos|projects)\/a/.test(server.requests.at(-1).path));
    }
  });
}

Deno.test("a rate limit's answer holds up the whole host for as long as it says", async () => {
  using clock = movableClock();
  await using server = new GitHubStandIn();
  const forge = await clientOf(server);
  for (const status of [403, 429, 503]) {
    server.limitOnce({ status, retryAfter: 90 });
    assertEquals(await waitOf(() => forge.me()), 90_000);
    const { length } = server.requests;
    clock.pass(45_000);
    await waitOf(() => forge.repository(repo));
    assertEquals(await forge.resolvedThreads({ repo, number: 1 }), undefined);
    assertEquals(server.requests.length, length);
    clock.pass(45_000);
    await forge.me();
  }
  // Where it names no time, the wait starts at a minute and doubles.
  for (const [status, waitMs] of [[403, 60_000], [429, 120_000]]) {
    server.limitOnce({ status });
    assertEquals(await waitOf(() => forge.me()), waitMs);
    clock.pass(waitMs);
  }
  assertEquals((await forge.me()).login, "me");
});

Deno.test("neither a redirect nor a Link header takes the token to another server", async () => {
  await using server = new GitHubStandIn();
  await using other = new Receiver();
  const forge = await clientOf(server);
  server.intercept = () => redirect(`${other.url}/user`, 307);
  await faultOf(() => forge.me(), "refused");
  await faultOf(() => forge.reply({ repo, number: 1 }, "Done."), "refused");
  server.intercept = ({ query }) =>
    Response.json(
      [],
      query.page === "1" ? { headers: { link: `<${other.url}>; rel="next"` } } : {},
    );
  assertEquals(await forge.feedback({ repo, number: 1 }), { reviews: [], comments: [] });
  assertEquals([other.requests, server.requests.at(-1).query.page], [[], "2"]);
});

Deno.test("a log's redirect that comes back gets no token, and a store's refusal is no expiry", async () => {
  await using server = new GitHubStandIn();
  await using other = new Receiver();
  const { forge, check } = await failedCheck(server, "boom");
  server.intercept = ({ path }) => path.endsWith("/logs") ? redirect(other.url) : undefined;
  other.answer = () => redirect(`${server.url}/user`);
  await faultOf(() => forge.log(check), "unreachable");
  assertEquals(server.requests.at(-1).headers.get("authorization"), null);
  assertEquals((await forge.me()).login, "me");
});

Deno.test("a log ends at its limit, and one that is not there yet is none", async () => {
  await using server = new GitHubStandIn();
  const chunk = new Uint8Array(1 << 20);
  const endless = () => new ReadableStream({ pull: (out) => out.enqueue(chunk) });
  const { forge, check } = await failedCheck(server, endless);
  let bytes = 0;
  for await (const { length } of await forge.log(check)) bytes += length;
  assertEquals(bytes, MAX_LOG_BYTES);
  assertEquals(await forge.log((await failedCheck(server, undefined)).check), undefined);
});

Deno.test("an answer that is wrong, endless or too long is a fault with its cause", async () => {
  await using server = new GitHubStandIn();
  const forge = await clientOf(server);
  const faultFor = (answer, kind, work = () => forge.repository(repo)) => {
    server.intercept = answer;
    return faultOf(work, kind);
  };
  await faultFor(() => new Response("<html>Sign in to this network</html>"), "bad_answer");
  await faultFor(() => Response.json({}), "bad_answer");
  await faultFor(() => redirect("/again"), "bad_answer");
  await faultFor(() => new Response("down", { status: 502 }), "unreachable");
  const long = await faultFor(() => new Response(" ".repeat(17 << 20)), "unreachable");
  assert(long.message.includes("over 16777216 bytes"));
  const feedback = () => forge.feedback({ repo, number: 1 });
  await faultFor(() => Response.json({ message: "fine" }), "bad_answer", feedback);
  const pages = await faultFor(() => Response.json(Array(100).fill({})), "refused", feedback);
  assert(pages.message.includes("over 30 pages"));
  const message = `\x1b[2J${server.token} lacks a scope`;
  const scope = await faultFor(() => Response.json({ message }, { status: 403 }), "missing_scope");
  assert(scope.message.endsWith("[token] lacks a scope") && !scope.message.includes("\x1b"));
  assert(scope.hint.includes("the scope repo"));
});

Deno.test("a token that was refused is not sent with each request of a round", async () => {
  using clock = movableClock();
  await using server = new GitHubStandIn();
  const forge = await clientOf(server);
  const { token } = server;
  server.token = "another";
  for (const _ of [1, 2, 3]) await faultOf(() => forge.me(), "expired_token");
  assertEquals(server.requests.length, 1);
  server.token = token;
  clock.pass(5000);
  assertEquals((await forge.me()).login, "me");
});
