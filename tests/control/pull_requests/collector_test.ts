// The poller as a part of the real collector.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { waitFor } from "../../support/wait.ts";
import { Office, REPO, sources } from "./office.ts";

function configure(office: Office, keys = "", otherSources = "") {
  const hosts = JSON.stringify({ "github.com": office.forge.settings });
  office.configure(
    `sources: { pull_requests: { interval_seconds: 1, hosts: ${hosts}, ${keys} }, ${otherSources} },`,
  );
}

async function pushed(office: Office) {
  office.forge.now = Date.now;
  office.sh("api", "git checkout -qb fix");
  const session = await office.idle("one", "api");
  const sha = await office.push(session);
  return { session, sha, pull: office.forge.open(REPO, "fix") };
}

const isFollowed = (office: Office) =>
  waitFor("the first poll", () => office.status.followed[0].number);
const pings = (office: Office, count: number) =>
  waitFor(
    `${count} pings`,
    () => office.pings("foreman").length >= count && office.pings("foreman"),
  );

/** Resolves once a whole poll has begun and ended after this call. */
async function anotherPoll(office: Office) {
  const now = Date.now();
  await waitFor("a poll", () => Date.parse(office.status.followed[0].polled_at) > now);
}

Deno.test("saving the config starts the poller, whose when is the config's own function", async () => {
  await using office = new Office();
  const { forge } = office;
  const { session, sha, pull } = await pushed(office);
  office.configure();
  const collector = await office.collector([], { env: forge.env });
  assertEquals(forge.requests, []);
  configure(
    office,
    `when: ({ body }) => body.text === "boom" ? body.no.such : body.check !== "flaky"`,
  );
  await isFollowed(office);
  forge.comment(pull, "boom");
  office.check(sha, "failed", "flaky");
  office.check(sha, "failed");
  const [ping] = await pings(office, 1);
  assertMatch(ping.payload, /^1 check failed[^]*test broke at src\/a\.ts:12/);
  await collector.printed(/no ping about a pull request.*collector\.config\.ts:\d+/);
  assertStringIncludes((await session.hook("FileChanged")).join("\n"), "test broke");

  forge.token = "another-token-0123456789";
  const fault = await waitFor("a fault", () => office.status.faults[0]);
  assertEquals([fault.repo, !!fault.fix], ["github.com/acme/api", true]);
  assertEquals(await collector.stop(), 0);
  assertEquals(office.pings("foreman").length, 1);
  assertEquals(office.sh(".", "grep -rl stand-in-token state pings || true"), "");
  assert(!collector.stderr.includes("stand-in-token"));
});

Deno.test("kill -9 while an answer is being posted posts it once, and no ping is lost or repeated", async () => {
  await using office = new Office();
  const { forge } = office;
  const { sha, pull } = await pushed(office);
  configure(office, "reply: true");
  const first = await office.collector([], { env: forge.env });
  await isFollowed(office);
  forge.comment(pull, "Why?");
  const [question] = await pings(office, 1);

  // The forge takes the answer, and the collector never learns of that.
  forge.intercept = async ({ method }) => void (method === "POST" && await first.stop("SIGKILL"));
  await office.respond(question, "Because.");
  await waitFor("the answer", () => forge.replies(pull).length > 0);
  forge.intercept = () => {};
  office.check(sha, "failed");
  forge.comment(pull, "Thanks.");

  await office.collector([], { env: forge.env });
  await pings(office, 3);
  await anotherPoll(office);
  await anotherPoll(office);
  assertEquals(sources(office.pings("foreman")), [
    "forge:comment",
    "forge:checks",
    "forge:comment",
  ]);
  assertEquals(forge.replies(pull).length, 1);
});

Deno.test("trap: one review arrives by two routes", async () => {
  await using office = new Office();
  const { forge } = office;
  const { sha, pull } = await pushed(office);
  const route = `{ sender: "github", recipient: "foreman", type: "NEEDS-RESPONSE" }`;
  configure(
    office,
    "reply: true",
    `webhook: { listen: "127.0.0.1:0", routes: { "/gh": ${route} } }`,
  );
  const collector = await office.collector([], { env: forge.env });
  await isFollowed(office);
  const send = async (event: string, body) => {
    const repository = { full_name: REPO, html_url: `https://github.com/${REPO}` };
    const pull_request = { number: pull.number, head: { ref: "fix", sha, repo: repository } };
    const headers = { "x-github-event": event, "x-github-delivery": crypto.randomUUID() };
    const context = event === "workflow_job" ? {} : { pull_request };
    const { status } = await collector.post("/gh", { repository, ...context, ...body }, headers);
    assert(status < 300);
  };
  const reviewed = ({ id }) =>
    send("pull_request_review", { action: "submitted", review: { id, state: "commented" } });
  const failed = (name: string) =>
    send("workflow_job", {
      action: "completed",
      workflow_job: { name, conclusion: "failure", head_branch: "fix", head_sha: sha },
    });

  const review = forge.review(pull, { body: "The poll comes first." });
  office.check(sha, "failed", "one");
  await pings(office, 2);
  await reviewed(review);
  await failed("one");
  assertEquals(sources(office.open()).sort(), ["forge:checks", "forge:review"]);

  const draft = forge.review(pull, { body: "The webhook comes first.", state: "pending" });
  await reviewed(draft);
  forge.submit(pull, draft);
  // This one comes while the poller is reading the log.
  const hasCome = Promise.withResolvers();
  forge.intercept = async ({ path }) => {
    if (/logs$/.test(path)) hasCome.resolve(await failed("two"));
  };
  office.check(sha, "failed", "two");
  await hasCome.promise;
  await anotherPoll(office);
  const expected = ["forge:checks", "forge:review", "webhook:/gh", "webhook:/gh"];
  assertEquals(sources(office.open()).sort(), expected);

  // Nor does an agent's answer come back by webhook.
  const answered = office.open().find(({ source }) => source === "forge:review");
  await office.respond(answered, "Done.");
  const { body } = await waitFor("the answer", () => forge.replies(pull)[0]);
  await send("issue_comment", { action: "created", comment: { id: 7, body } });
  assertEquals(office.open().length, 3);
});

Deno.test("the empty review round an agent's answer pings nobody, and a person's still does", async () => {
  await using office = new Office();
  const { forge } = office;
  const { pull } = await pushed(office);
  const route = `{ sender: "github", recipient: "hooked", type: "NEEDS-RESPONSE" }`;
  configure(
    office,
    "reply: true",
    `webhook: { listen: "127.0.0.1:0", routes: { "/gh": ${route} } }`,
  );
  const collector = await office.collector([], { env: forge.env });
  await isFollowed(office);
  const reviewed = (id: number, body: string | null) =>
    collector.post("/gh", {
      action: "submitted",
      repository: { full_name: REPO, html_url: `https://github.com/${REPO}` },
      pull_request: { number: pull.number },
      review: { id, state: "commented", body },
    }, { "x-github-event": "pull_request_review" });
  const open = () => office.open("hooked").map(({ subject }) => subject.split(":")[1]);
  await reviewed(9001, null);
  forge.review(pull, { comments: [{ path: "a.txt", line: 1, body: "Why?" }] });
  const [question] = await pings(office, 1);

  // The webhook may come before the forge has answered the post.
  const hasCome = Promise.withResolvers();
  forge.intercept = async ({ method, path }) => {
    if (method === "POST" && /replies$/.test(path)) hasCome.resolve(await reviewed(9002, null));
  };
  await office.respond(question, "Because.");
  await hasCome.promise;
  await reviewed(9003, "One more thing.");
  assertEquals(open(), ["9001", "9003"]);
});
