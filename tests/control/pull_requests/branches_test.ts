import { assertEquals, assertMatch } from "@std/assert";
import { branchesToFollow } from "../../../src/control/pull_requests/branches.ts";
import { DAY, MINUTE, Office, REPO, sources } from "./office.ts";

async function found(office: Office) {
  return (await branchesToFollow(office.settings)).filter(({ branch }) => branch !== "main")
    .map(({ repo, branch, localBranch, sessions }) =>
      `${localBranch} ${repo} ${branch} ${sessions}`
    );
}

Deno.test("a branch is followed once it is pushed, and only if a session used it", async () => {
  await using office = new Office();
  office.sh(
    "api",
    "git checkout -qb by-hand && git commit -q --allow-empty -m x && git push -q origin HEAD",
  );
  // Its upstream is main, to which it was never pushed.
  office.sh("api", "git checkout -qb fix origin/main");
  const session = await office.idle("one", "api");
  await session.runs("git commit --allow-empty -m work");
  assertEquals(await branchesToFollow(office.settings), []);
  office.sh("api", "git push -q origin HEAD");
  assertEquals(await found(office), ["fix github.com/acme/api fix one"]);

  office.sh("api", "git checkout -q main");
  assertEquals(await found(office), ["fix github.com/acme/api fix one"]);
});

Deno.test("a session that has ended is not taken to be on a branch that was checked out later", async () => {
  await using office = new Office();
  office.sh("api", "git branch theirs && git checkout -qb fix && git push -q origin fix theirs");
  await (await office.idle("one", "api")).hook("SessionEnd");
  const later = Math.round(Date.now() / 1000) + 60;
  office.sh("api", `GIT_COMMITTER_DATE="${later} +0000" git checkout -q theirs`);
  assertEquals(await found(office), ["fix github.com/acme/api fix one"]);
});

Deno.test("a branch that was pushed under another name pings by its local one", async () => {
  await using office = new Office();
  office.sh("api", "git checkout -qb wip");
  const session = await office.idle("one", "api");
  await office.poll();
  office.check(await office.push(session, { branch: "ann/fix" }), "failed");
  assertEquals(await found(office), ["wip github.com/acme/api ann/fix one"]);
  assertEquals((await office.poll())[0].about.branch, "wip");
});

Deno.test("a fork's pull request is found at its parent, which need not be a remote", async () => {
  await using office = new Office();
  const fork = office.forge.fork(REPO);
  office.sh("api", `git remote set-url origin ${office.addRemote(fork)} && git checkout -qb fix`);
  const session = await office.idle("one", "api");
  await office.poll();
  const sha = await office.push(session, { repo: fork });
  office.forge.push(REPO, "fix");
  office.forge.open(REPO, "fix");
  office.forge.open(REPO, "fix", { from: fork });
  office.check(sha, "failed");
  assertMatch((await office.poll())[0].payload, /pull request #2/);
  assertEquals((await session.hook("FileChanged")).length > 0, true);
  const [{ repo, head_repo }] = office.status.followed;
  assertEquals([repo, head_repo], ["github.com/acme/api", "github.com/me/api"]);
});

Deno.test("of several remotes, the one that was pushed to counts, and no login in an address is kept", async () => {
  await using office = new Office();
  office.sh("api", `git remote add mine ${office.addRemote(office.forge.fork(REPO))}`);
  office.sh("api", "git remote add third https://ann:hunter2@github.com/acme/third.git");
  office.sh("api", "git checkout -qb fix && git update-ref refs/remotes/origin/fix HEAD");
  await office.push(await office.idle("one", "api"), { remote: "mine", repo: "me/api" });
  assertEquals(await found(office), ["fix github.com/me/api fix one"]);
  await office.poll();
  assertEquals(office.faults, []);
  assertEquals(office.sh(".", "grep -rl hunter2 state || true"), "");
});

Deno.test("a branch is still followed once its work tree is removed", async () => {
  await using office = new Office();
  await office.poll();
  office.sh("api", "git worktree add -q .trees/fix -b fix");
  const session = await office.idle("one", "api/.trees/fix");
  const sha = await office.push(session);
  await session.hook("SessionEnd");
  office.sh("api", "git worktree remove .trees/fix");
  assertEquals((await branchesToFollow(office.settings)).map(({ branch }) => branch), ["fix"]);

  // The head is a reviewer's, and the ping still leads to the session.
  const pull = office.forge.open(REPO, "fix");
  office.forge.push(REPO, "fix");
  office.forge.comment(pull, "I pushed a fix.");
  assertEquals((await office.poll())[0].about.commit, sha);
});

Deno.test("the default branch is followed only for a push from here, and not for long", async () => {
  await using office = new Office();
  const session = await office.idle("one", "api");
  office.check(office.head("api"), "failed");
  assertEquals([await office.poll(), office.status.followed], [[], []]);
  assertEquals(await office.requestsDuring(() => office.poll(60 * MINUTE)), 0);

  office.check(await office.push(session, { branch: "main" }), "failed");
  assertEquals(sources(await office.poll()), ["forge:checks"]);
  office.check(office.forge.push(REPO, "main"), "failed");
  assertEquals([await office.poll(), office.open(), office.status.followed], [[], [], []]);

  office.check(await office.push(session, { branch: "main" }), "pending");
  await office.poll();
  assertEquals(office.status.followed.length, 1);
  await office.poll(DAY);
  assertEquals(await office.requestsDuring(() => office.poll(DAY)), 0);
});

Deno.test("a push that the forge is slow to show is followed all the same", async () => {
  await using office = new Office();
  office.sh("api", "git checkout -qb fix");
  const sha = await office.push(await office.idle("one", "api"));
  office.forge.deleteBranch(REPO, "fix");
  await office.poll();
  office.check(office.forge.push(REPO, "fix", sha), "failed");
  assertEquals(sources(await office.poll()), ["forge:checks"]);
});

Deno.test("with its session long gone, a pull request is followed for a month and a bare branch is not", async () => {
  await using office = new Office();
  const { session, pull } = await office.withPullRequest();
  office.sh("api", "git checkout -qb bare");
  await office.push(session, { branch: "bare" });
  await session.hook("SessionEnd");
  for (const days of [0, 5, 1]) await office.poll(days * DAY);
  assertEquals(office.status.followed.map(({ branch }) => branch), ["fix"]);
  office.forge.comment(pull, "Sorry for the wait.");
  assertEquals(sources(await office.poll(DAY)), ["forge:comment"]);

  // However long the laptop was shut, there is one more poll.
  office.forge.comment(pull, "Anyone?");
  assertEquals(sources(await office.poll(40 * DAY)), ["forge:comment"]);
  for (const days of [31, 1]) await office.poll(days * DAY);
  assertEquals(office.status.followed, []);
});
