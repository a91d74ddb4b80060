import {
  assert,
  assertEquals,
  assertMatch,
  assertNotMatch,
  assertStringIncludes,
} from "@std/assert";
import { compileTemplate } from "../../../src/pings/template/mod.ts";
import { GitLabStandIn } from "../../support/gitlab.ts";
import { DAY, MINUTE, Office, REPO, sources } from "./office.ts";

const TOKEN = `ghp_${"aB3dE6gH9".repeat(4)}`;
const onLine = (body: string, line = 3) => ({ path: "a.txt", line, body });

Deno.test("a failed check reaches the session that pushed, with its step, its lines and its log", async () => {
  await using office = new Office();
  const { session, sha } = await office.withPullRequest();
  office.sh("api", "git worktree add -q ../other -b other");
  const other = await office.idle("two", "other");
  const noise = Array.from({ length: 300 }, (_, n) => `ok ${n} - case`).join("\n");
  const log = `${noise}\nError: expected 2, using ${TOKEN}\n    at src/sum.ts:12\n`;
  office.check(sha, "failed", "test", { log, step: "Unit tests" });
  office.check(office.forge.push(REPO, "main"), "failed", "test", { event: "schedule" });

  const [ping] = await office.poll();
  assertEquals(ping.about, { repo: "github.com/acme/api", branch: "fix", commit: sha });
  assertEquals([ping.type, ping.subject], [
    "NEEDS-RESPONSE",
    'github.com/acme/api@fix check "test"',
  ]);
  assertMatch(
    ping.payload,
    /"test" failed in step "Unit tests"\. It also fails on the base branch main\.\nhttp/,
  );
  const kept = office.read(ping.sentinel);
  assertStringIncludes(kept, "ok 0 - case");
  assert(!(kept + ping.payload).includes(TOKEN));
  assertEquals(await other.hook("FileChanged"), []);
  assertStringIncludes((await session.hook("FileChanged")).join("\n"), "src/sum.ts:12");
});

Deno.test("the failures of one commit are one ping, which a slow check does not hold up for long", async () => {
  await using office = new Office();
  const { session, sha } = await office.withPullRequest();
  const names = ["a", "b", "c", "d", "e", "f"];
  const fail = (name) => {
    const errors = Array.from(
      { length: 200 },
      (_, n) => `src/${name}${n}.ts:${n}: error: no ${"xyz"[n % 3].repeat(n % 40)}`,
    );
    office.check(sha, "failed", name, { log: errors.join("\n") });
  };
  for (const name of [...names, "slow"]) office.check(sha, "pending", name);
  fail("a");
  assertEquals(await office.poll(), []);
  names.slice(1).forEach(fail);
  const [ping, ...others] = await office.poll();
  assertEquals(others, []);
  assertMatch(ping.payload, /^6 checks failed[^]*Also failed: \w, \w$/);
  assertEquals(await session.hook("FileChanged"), ping.payload.split("\n"));

  office.check(sha, "failed", "slow");
  assertMatch((await office.poll())[0].payload, /^1 check failed[^]*"slow"/);
});

Deno.test("a green re-run or a newer push withdraws a failure", async () => {
  await using office = new Office();
  const { session, sha } = await office.withPullRequest();
  const open = [];
  for (const state of ["failed", "pending", "passed", "failed"]) {
    office.check(sha, state);
    await office.poll();
    open.push(office.open().length);
  }
  assertEquals(open, [1, 1, 0, 1]);
  const next = await office.push(session);
  office.check(next, "failed");
  await office.poll();
  assertEquals(office.open().map(({ about }) => about.commit), [next]);
  await office.push(session);
  await office.poll();
  assertEquals(office.open(), []);
});

Deno.test("a failure waits one poll for a log that is not there, and no longer", async () => {
  await using office = new Office();
  const { sha } = await office.withPullRequest();
  office.check(sha, "failed", "test", { log: undefined, summary: `Out of minutes, ${TOKEN}` });
  assertEquals(await office.poll(), []);
  const [{ payload, sentinel }] = await office.poll();
  assertStringIncludes(payload, "Out of minutes");
  assertEquals([sentinel, payload.includes(TOKEN)], [undefined, false]);
});

Deno.test("a review is one ping, and each unresolved comment reaches the model whole", async () => {
  await using office = new Office();
  const { forge } = office;
  const { session, pull } = await office.withPullRequest();
  const bodies = [1, 2, 3, 4].map((n) => `Point ${n}: ${"words ".repeat(240)}end ${n}.`);
  const comments = [...bodies.map((body, n) => onLine(body, n + 1)), onLine("Never mind.", 9)];
  const { threads } = forge.review(pull, { state: "changes_requested", body: "Nearly.", comments });
  forge.resolve(pull, threads[4]);
  assertEquals(sources(await office.poll()), ["forge:review"]);
  const heard = (await session.hook("FileChanged")).join("\n");
  assertMatch(
    heard,
    /^maintainer requested changes to pull request #1 \(fix\), with 4 comments[^]*Nearly\./,
  );
  for (const [n, body] of bodies.entries()) {
    assertStringIncludes(heard, `a.txt:${n + 1}\n    +line ${n + 1} of a.txt\nmaintainer: ${body}`);
  }
  assertNotMatch(heard, /Never mind/);

  for (const thread of threads) forge.resolve(pull, thread);
  forge.review(pull, { state: "approved", body: "LGTM" });
  assertEquals([await office.poll(), office.open()], [[], []]);
});

Deno.test("on GitLab, the code that a comment is about comes from the clone", async () => {
  await using office = new Office({}, new GitLabStandIn());
  const { pull } = await office.withPullRequest();
  office.forge.review(pull, { comments: [onLine("Why?", 1)] });
  const [{ payload }] = await office.poll();
  assertStringIncludes(payload, `a.txt:1\n    ${office.read("api/a.txt")}maintainer: Why?`);
});

Deno.test("a conflict names its files, and the clone is left as it was", async () => {
  await using office = new Office();
  const { pull } = await office.withPullRequest();
  office.sh(".", "git clone -q git@github.com:acme/api.git -b main theirs");
  office.sh(
    "theirs",
    "echo x > a.txt && echo y > b.txt && git add -A && git commit -qm x && git push -q",
  );
  office.forge.push(REPO, "main", office.head("theirs"));
  office.forge.conflict(pull);
  assertMatch(
    (await office.poll())[0].payload,
    /conflict with its base branch main[^]*once the base branch has been fetched/,
  );

  office.forge.conflict(pull, false);
  await office.poll();
  office.forge.conflict(pull);
  office.sh("api", "git fetch -q");
  const snapshot = () => office.sh("api", "find . -type f | sort | xargs cksum");
  const before = snapshot();
  assertMatch((await office.poll())[0].payload, /Conflicting files: a\.txt$/);
  assertEquals(snapshot(), before);
});

Deno.test("report_to hears once of a pull request that is green and approved", async () => {
  await using office = new Office();
  const { session, sha, pull } = await office.withPullRequest();
  office.check(sha, "pending");
  office.forge.review(pull, { state: "approved" });
  await office.poll();
  assertEquals(office.pings("human"), []);
  office.check(sha, "passed");
  await office.poll();
  await office.poll();
  assertEquals(office.pings("human").length, 1);
  assertMatch(office.open("human")[0].payload, /#1 \(fix\) is green and approved/);
  const [{ checks, review, mergeable, sessions, state }] = office.status.followed;
  assertEquals([checks, review, mergeable, sessions, state], [
    "passed",
    "approved",
    true,
    ["one"],
    "open",
  ]);

  await office.push(session);
  await office.poll();
  assertEquals([office.open("human"), office.pings("foreman")], [[], []]);
});

Deno.test("a merge closes the branch's pings and ends the polling, until the name is used again", async () => {
  await using office = new Office();
  const { session, sha, pull } = await office.withPullRequest();
  office.check(sha, "failed");
  office.forge.comment(pull, "Hello.");
  assertEquals((await office.poll()).length, 2);
  office.forge.merge(pull);
  await office.poll();
  assertEquals([office.open(), office.status.followed], [[], []]);
  assertEquals(office.status.ended.map(({ state }) => state), ["merged"]);
  assertEquals(await office.requestsDuring(() => office.poll(60 * MINUTE)), 0);

  office.check(await office.push(session), "failed");
  assertMatch((await office.poll())[0].payload, /on branch fix/);
});

Deno.test("a pull request that is closed and opened again is followed again, with no old comments", async () => {
  await using office = new Office();
  const { pull } = await office.withPullRequest();
  office.forge.comment(pull, "Old.");
  await office.poll();
  office.forge.close(pull);
  await office.poll();
  assertEquals(office.open(), []);
  office.forge.reopen(pull);
  office.forge.comment(pull, "New.");
  assertEquals((await office.poll(10 * MINUTE)).map(({ payload }) => payload.slice(-4)), ["New."]);
});

Deno.test("the first start replays no history, and tells only a live session of what stands", async () => {
  for (const isLive of [true, false]) {
    await using office = new Office();
    office.sh("api", "git checkout -qb fix");
    const session = await office.idle("one", "api");
    office.check(await office.push(session), "failed");
    const pull = office.forge.open(REPO, "fix");
    office.forge.comment(pull, "Old.");
    office.forge.review(pull, { comments: [onLine("Old.")] });
    office.forge.conflict(pull);
    if (!isLive) await session.hook("SessionEnd");
    assertEquals(sources(await office.poll()), isLive ? ["forge:checks", "forge:conflict"] : []);
    office.forge.comment(pull, "New.");
    assertEquals(sources(await office.poll()), ["forge:comment"]);
  }
});

Deno.test("after a week offline, what still holds comes once, also for a branch pushed meanwhile", async () => {
  await using office = new Office();
  const { forge } = office;
  const { session, sha, pull } = await office.withPullRequest();
  await office.stop();
  office.now += MINUTE;
  office.check(sha, "failed");
  office.check(sha, "passed");
  forge.comment(pull, "On the first.");
  office.sh("api", "git checkout -qb second");
  office.check(await office.push(session, { branch: "second" }), "failed");
  forge.comment(forge.open(REPO, "second"), "On the second.");
  await session.hook("SessionEnd");

  forge.intercept = () => new Response("", { status: 502 });
  assertEquals(await office.poll(7 * DAY), []);
  assertEquals(office.faults.length, 1);
  forge.intercept = () => {};
  assertEquals(sources(await office.poll()), ["forge:comment", "forge:checks", "forge:comment"]);
  await office.stop();
  assertEquals([await office.poll(), office.faults], [[], []]);
});

Deno.test("a crash just before or after a ping is written neither loses nor repeats it", async () => {
  await using office = new Office();
  const { session } = await office.withPullRequest();
  for (const isWritten of [false, true]) {
    const sha = await office.push(session);
    office.check(sha, "failed");
    const { emit } = office.outlet;
    office.outlet.emit = async (...args) => {
      if (isWritten) await emit(...args);
      throw new Error("killed");
    };
    await office.poll();
    await office.stop();
    await office.poll();
    assertEquals(office.open().map(({ about }) => about.commit), [sha]);
  }
  assertEquals(office.pings("foreman").length, 2);
});

Deno.test("an answer is masked, and is posted once though the forge's word on it is lost", async () => {
  await using office = new Office({ reply: true });
  const { forge } = office;
  const { pull, sha } = await office.withPullRequest();
  office.check(sha, "failed");
  forge.comment(pull, "Which token?");
  const [failure, comment] = await office.poll();
  assertStringIncludes(comment.payload, "is posted on the pull request");
  await office.respond(failure, "Fixed.");
  await office.respond(comment, `It is ${TOKEN}.`);
  forge.intercept = ({ method, body }) => {
    if (method !== "POST") return;
    forge.comment(pull, body.body, { author: "me" });
    return new Response("", { status: 502 });
  };
  await office.poll();
  assertEquals(office.faults.length, 1);
  await office.stop();
  assertEquals([await office.poll(), office.faults], [[], []]);
  const [{ body }, ...others] = forge.replies(pull);
  assertEquals([others, body.includes("It is"), body.includes(TOKEN)], [[], true, false]);
});

Deno.test("report_to hears of an answer that the forge will not take", async () => {
  await using office = new Office({ reply: true });
  const { pull } = await office.withPullRequest();
  office.forge.comment(pull, "Well?");
  await office.respond((await office.poll())[0], "Done.");
  office.forge.intercept = ({ method }) =>
    method === "POST" ? Response.json({ message: "Locked" }, { status: 422 }) : undefined;
  await office.poll();
  await office.poll();
  assertEquals(office.pings("human").length, 1);
  assertMatch(office.pings("human")[0].payload, /could not be posted/);
});

Deno.test("on and when choose what pings", async () => {
  await using office = new Office({ on: ["checks", "comments"] });
  const when = '{{ and (ne .check "flaky") (ne .author "me") }}';
  office.when = { fields: { when }, templates: { when: compileTemplate(when) } };
  const { pull, sha } = await office.withPullRequest();
  office.check(sha, "failed", "flaky");
  office.check(sha, "failed", "test");
  office.forge.conflict(pull);
  office.forge.review(pull, { body: "Hm." });
  office.forge.comment(pull, "A note to myself.", { author: "me" });
  office.forge.comment(pull, "A question.");
  const pings = await office.poll();
  assertEquals(sources(pings), ["forge:checks", "forge:comment"]);
  assertNotMatch(JSON.stringify(pings), /flaky|myself/);
});

Deno.test("a repository that is gone, renamed or on no forge has its line, and stops no other", async () => {
  await using office = new Office();
  const { sha } = await office.withPullRequest();
  office.sh(
    ".",
    `git config --global --add url.${office.path("hub")}/.insteadOf git@unknown.invalid:`,
  );
  for (const [name, host] of [["a-gone", "github.com"], ["b", "unknown.invalid"]]) {
    office.addRemote(`acme/${name}`);
    office.repository(name, `git@${host}:acme/${name}.git`);
    office.sh(name, "git checkout -qb fix && git push -q origin fix");
    await office.idle(name, name);
  }
  await office.stop();
  office.forge.rename(REPO, "acme/core");
  office.check(sha, "failed");
  const [ping] = await office.poll();
  assertEquals(ping.about.repo, "github.com/acme/api");
  assertEquals(office.faults.map(({ item, fix }) => [item, !!fix]), [[
    "github.com/acme/a-gone",
    true,
  ]]);
  const [renamed, unknown] = office.status.faults;
  assertMatch(renamed.error, /renamed to acme\/core/);
  assertMatch(unknown.error, /unknown\.invalid is no known forge/);
});

Deno.test("Gitea's word on a conflict counts once git agrees, or once it has lasted", async () => {
  await using office = new Office();
  const { forge } = office;
  const { pull } = await office.withPullRequest();
  Object.assign(await office.forges.open("github.com"), { kind: "gitea" });
  forge.conflict(pull);
  assertEquals([await office.poll(), await office.poll()], [[], []]);
  assertEquals(office.status.followed[0].mergeable, true);

  // The clone lacks this commit, so git cannot tell.
  forge.push(REPO, "main");
  assertEquals([await office.poll(), sources(await office.poll())], [[], ["forge:conflict"]]);
});

Deno.test("a person is told once of a login that keeps failing, until it works again", async () => {
  await using office = new Office();
  await office.withPullRequest();
  const { token } = office.forge;
  office.forge.token = "another-token-0123456789";
  await office.poll();
  assertEquals([office.faults.length, office.pings("human")], [1, []]);
  await office.poll(2 * MINUTE);
  await office.poll();
  assertEquals(sources(office.pings("human")), ["forge:report"]);
  assertMatch(office.open("human")[0].payload, /github\.com refuses the token[^]*valid token/);

  office.forge.token = token;
  await office.stop();
  await office.poll();
  assertEquals([office.faults, office.open("human")], [[], []]);
});
