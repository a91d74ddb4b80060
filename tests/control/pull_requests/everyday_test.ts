// What a user sees in the course of a day.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { Office } from "./office.ts";

Deno.test("a report goes to whoever reads its inbox, and does not wait for the session that pushed", async () => {
  await using office = new Office({ reportTo: "foreman" });
  const { session, sha, pull } = await office.withPullRequest();
  await session.kill();
  const lead = await office.idle("lead");
  office.check(sha, "passed");
  office.forge.review(pull, { state: "approved" });
  await office.poll();
  assertMatch((await lead.hook("FileChanged"))[0], /green and approved/);
});

Deno.test("a merged pull request shows neither the checks nor the conflict of its last poll", async () => {
  await using office = new Office();
  const { sha, pull } = await office.withPullRequest();
  office.check(sha, "pending");
  office.forge.conflict(pull);
  await office.poll();
  office.forge.merge(pull);
  await office.poll();
  const [{ state, checks, mergeable }] = office.status.ended;
  assertEquals([state, checks, mergeable], ["merged", "none", null]);
});

Deno.test("prs tells of a ping that no session has seen, until one starts on its branch", async () => {
  await using office = new Office();
  office.configure("sources: { pull_requests: {} },");
  const { session, pull } = await office.withPullRequest();
  await session.hook("SessionEnd");
  office.forge.comment(pull, "Anyone there?");
  await office.poll();
  assertMatch((await office.run(["prs"])).stdout, /#1 fix\n +No session has seen 1 ping yet/);
  await office.idle("two", "api");
  assert(!(await office.run(["prs"])).stdout.includes("No session"));
});

Deno.test("doctor warns of a forge's token that anyone may read", async () => {
  await using office = new Office();
  Deno.chmodSync(office.write("token", office.forge.token), 0o644);
  const hosts = { "github.com": { ...office.forge.settings, secret: { file: "~/token" } } };
  office.configure(`sources: { pull_requests: ${JSON.stringify({ hosts })} },`);
  const findings = JSON.parse((await office.run(["doctor", "--json"])).stdout);
  assertEquals(
    findings.filter(({ check }) => check === "secrets").map(({ message }) => message),
    ["anyone may read ~/token"],
  );
});
