// What the senders' events do to earlier pings, through real routes and inboxes.
import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { subjectProblem } from "../../../src/pings/inbox/ping.ts";
import { checkEventKey } from "../../../src/pings/senders/forge_subjects.ts";
import { KnownSubjects } from "../../../src/pings/senders/known_subjects.ts";
import { SENDERS } from "../../../src/pings/senders/mod.ts";
import { Home } from "../../support/home.ts";
import { proofHeaders, SECRET } from "../../support/signing.ts";

const at = (minute: number) => new Date(Date.UTC(2026, 0, 1, 0, minute)).toISOString();
const sha = (n: number) => String(n).padStart(40, "a");
const repository = (name = "acme/api") => ({
  full_name: name,
  html_url: `https://github.com/${name}`,
  default_branch: "main",
});

const ROUTES = {
  github: `when: ({ body }) => !body.hidden`,
  gitea: `when: ({ body }) => !body.hidden`,
  gitlab: `events: ["pipeline.failed", "note"]`,
  alertmanager: `events: ["firing"]`,
  sentry: `events: ["issue.created", "issue.unresolved", "metric_alert.critical"]`,
  "uptime-kuma": "",
};

/** A ping's text is the `label` of its request. */
async function start(home: Home, more = "") {
  const route = ([name, keys]) =>
    `"/${name}": { sender: "${name}", secret: { env: "SECRET" }, type: "NEEDS-RESPONSE",
      recipient: ({ body }) => body.to ?? "bob", payload_template: "{{ .label }}", ${more} ${keys} }`;
  home.configureRoutes(Object.entries(ROUTES).map(route).join(",\n"));
  const collector = await home.collector([], { env: { SECRET } });
  const post = async (sender, label, body, headers = {}) => {
    const text = JSON.stringify({ label, ...body });
    const { status } = await collector.post(`/${sender}`, text, {
      ...proofHeaders(sender, text),
      ...headers,
    });
    assertEquals(status < 300, true, collector.stderr);
  };
  const github = (label, event, body, sender = "github") =>
    post(sender, label, { repository: repository(), ...body }, { "x-github-event": event });
  const run = (label, number, conclusion, changes = {}, rest = {}) =>
    github(label, "workflow_run", {
      action: conclusion ? "completed" : "in_progress",
      workflow_run: {
        name: "CI",
        workflow_id: 1,
        head_branch: "fix",
        head_sha: sha(number),
        run_number: number,
        run_started_at: at(number),
        conclusion,
        ...changes,
      },
      ...rest,
    });
  return { collector, post, github, run };
}

function open(home: Home, inbox = "bob") {
  using mailbox = new Mailbox({ inboxDir: home.path("pings"), stateDir: home.path("own") }, inbox);
  return mailbox.list({ order: "arrival" }).map(({ ping }) => ping.payload);
}

const hidden = { hidden: true };

Deno.test("a run's result replaces or withdraws the last on its branch, and no other", async () => {
  await using home = new Home();
  const { run, collector } = await start(home);
  await run("red", 1, "failure");
  await run("branch", 2, "failure", { head_branch: "fix-2" });
  await run("workflow", 1, "failure", { workflow_id: 2 });
  await run("repo", 1, "failure", {}, { repository: repository("acme/web") });
  await run("fork", 3, "failure", { head_repository: repository("eve/api") });
  const others = ["branch", "workflow", "repo", "fork"];
  await run("running", 4, null);
  await run("", 4, "cancelled", {}, hidden);
  assertEquals(open(home), ["red", ...others, "running"]);
  await run("red again", 5, "failure");
  assertEquals(open(home), [...others, "red again"]);
  await run("", 4, "success", {}, hidden);
  assertEquals(open(home), [...others, "red again"], "an older run's success settles nothing");

  await collector.stop();
  const again = await start(home);
  await again.run("", 5, "success", { run_attempt: 2 }, hidden);
  await again.run("late", 5, "failure", { run_attempt: 1 });
  await again.run("slow", 3, "failure", { updated_at: at(50) });
  assertEquals(open(home), others);
  await again.run("for ann", 6, "failure", {}, { to: "ann" });
  await again.run("red", 7, "failure");
  await again.run("green", 8, "success");
  assertEquals([open(home), open(home, "ann")], [[...others, "green"], []]);
  assertEquals(home.pings("bob").length, 11, "late events are still written");
});

Deno.test("two workflows' jobs of one name stay apart, until a later commit has a result", async () => {
  await using home = new Home();
  const { github } = await start(home);
  const check = (label, commit, suite, conclusion) =>
    github(label, "check_run", {
      action: "completed",
      hidden: conclusion === "success",
      check_run: {
        name: "build",
        conclusion,
        head_sha: sha(commit),
        started_at: at(suite),
        app: { slug: "github-actions" },
        check_suite: { id: suite, head_branch: "fix" },
      },
    });
  await check("", 1, 2, "success");
  await check("red", 1, 1, "failure");
  await check("", 1, 3, "success");
  assertEquals(open(home), ["red"]);
  await check("", 2, 11, "success");
  await check("late", 1, 1, "failure");
  assertEquals(open(home), []);
});

Deno.test("a merge or a deleted branch closes its old pings, and keeps late ones closed", async () => {
  await using home = new Home();
  const { github, run } = await start(home);
  const request = (number, ref, more = {}) => ({
    pull_request: { number, head: { ref, sha: sha(99), repo: repository() }, ...more },
  });
  const review = (id) => ({ action: "submitted", review: { id, submitted_at: at(3) } });
  await github("opened", "pull_request", { action: "opened", ...request(1, "fix") });
  await github("pushed", "push", { ref: "refs/heads/fix", after: sha(1) });
  await run("red", 1, "failure");
  await run("main", 2, "failure", { head_branch: "main" });
  await run("other", 3, "failure", { head_branch: "fix/more" });
  await github("review", "pull_request_review", { ...review(7), ...request(1, "fix") });
  await github("second", "pull_request_review", { ...review(8), ...request(1, "fix") });
  await github("#12", "pull_request_review", { ...review(9), ...request(12, "fix/more") });
  assertEquals(open(home).length, 8);
  const closed = (number, ref) => ({
    action: "closed",
    ...request(number, ref, { closed_at: at(10) }),
  });
  await github("", "pull_request", { ...closed(2, "main"), ...hidden });
  await github("merged", "pull_request", closed(1, "fix"));
  await run("slow", 9, "failure");
  assertEquals(open(home), ["main", "other", "#12", "merged"]);
  await run("after", 11, "failure");
  await github("", "pull_request", { ...closed(1, "fix"), ...hidden });
  await github("", "delete", { ref: "fix/more", ref_type: "tag", ...hidden });
  assertEquals(open(home), ["main", "other", "#12", "merged", "after"]);
  await github("", "delete", { ref: "fix/more", ref_type: "branch", ...hidden }, "gitea");
  await github("", "push", { ref: "refs/heads/fix", after: "0".repeat(40), ...hidden });
  assertEquals(open(home), ["main", "#12", "merged"]);
});

Deno.test("GitLab's pipelines and merge requests close pings, though `events` leaves them out", async () => {
  await using home = new Home();
  const { post } = await start(home);
  const project = { id: 1, web_url: "https://gitlab.com/acme/api" };
  const send = (label, object_kind, object_attributes, more = {}) =>
    post("gitlab", label, { object_kind, project, object_attributes, ...more });
  const pipeline = (label, id, status, ref = "fix") =>
    send(label, "pipeline", {
      id,
      status,
      ref,
      sha: sha(id),
      created_at: "2026-01-01 00:01:00 UTC",
    });
  await pipeline("red", 1, "failed");
  await pipeline("other", 2, "failed", "next");
  await pipeline("", 3, "running");
  assertEquals(open(home), ["red", "other"]);
  await pipeline("", 3, "success");
  await pipeline("late", 1, "failed");
  await send("note", "note", { id: 5 }, { merge_request: { iid: 4 } });
  assertEquals(open(home), ["other", "note"]);
  await send("", "merge_request", { iid: 4, action: "merge", source_branch: "next" });
  assertEquals(open(home), []);
});

Deno.test("an alert's end withdraws it, and only a new start or a reminder brings it back", async () => {
  await using home = new Home();
  const { post } = await start(home);
  const alert = (host, minute, status = "firing") => ({
    status,
    labels: { host },
    startsAt: at(minute),
  });
  const group = (label, groupKey, ...alerts) => {
    const status = alerts.some((it) => it.status === "firing") ? "firing" : "resolved";
    return post("alertmanager", label, { status, groupKey, alerts });
  };
  await group("cpu", "cpu", alert("a", 1));
  await group("a, b", "disk", alert("a", 1), alert("b", 2));
  await group("a", "disk", alert("a", 1), alert("b", 2, "resolved"));
  await group("reminder", "disk", alert("a", 1));
  assertEquals(open(home), ["cpu", "reminder"]);
  await group("", "disk", alert("a", 1, "resolved"));
  await group("late", "disk", alert("a", 1), alert("b", 2));
  assertEquals(open(home), ["cpu"]);
  await group("was silenced", "disk", alert("c", 0));
  assertEquals(open(home), ["cpu", "was silenced"]);
  await group("anew", "disk", alert("a", 9));
  await group("", "disk", alert("a", 1, "resolved"));
  assertEquals(open(home), ["cpu", "anew"]);
});

Deno.test("Sentry's issues and metric alerts close when they are resolved", async () => {
  await using home = new Home();
  const { post } = await start(home);
  const send = (resource, action, id, minute = 1) =>
    post("sentry", `${action} ${id}`, {
      action,
      data: { [resource]: { id, lastSeen: at(minute) } },
    }, { "sentry-hook-resource": resource });
  await send("issue", "created", "1");
  await send("issue", "created", "2");
  await send("metric_alert", "critical", "1");
  await send("issue", "assigned", "2");
  await send("issue", "resolved", "1");
  await send("issue", "resolved", "3");
  await send("issue", "created", "3");
  assertEquals(open(home), ["created 2", "critical 1"]);
  await send("metric_alert", "resolved", "1");
  await send("issue", "unresolved", "1", 5);
  assertEquals(open(home), ["created 2", "unresolved 1"]);
});

function beat(post, id, status, second) {
  const time = at(0).replace("T", " ").replace(".000Z", `.${String(second).padStart(3, "0")}`);
  return post("uptime-kuma", `${id} ${status} ${second}`, {
    monitor: { id, name: "api" },
    heartbeat: { status, time },
  });
}

Deno.test("a monitor that flaps leaves its last ping, in whatever order they came", async () => {
  await using home = new Home();
  const { post } = await start(home);
  await beat(post, 2, 0, 0);
  await Promise.all(Array.from({ length: 60 }, (_, n) => beat(post, 1, n % 2, (n * 7) % 60)));
  assertEquals([open(home), home.pings("bob").length], [["2 0 0", "1 1 59"], 61]);
});

Deno.test("a route's own subject wins, and its sender then closes nothing", async () => {
  await using home = new Home();
  const { run } = await start(home, `subject: "ci",`);
  await run("one", 1, "failure");
  await run("two", 2, "failure", { head_branch: "other" });
  await run("", 3, "success", { head_branch: "other" }, hidden);
  assertEquals([open(home), home.pings("bob")[0].subject], [["two"], "ci"]);
});

Deno.test("a failure is told by a webhook or by the poller, whichever is first", async () => {
  await using home = new Home();
  using subjects = new KnownSubjects({ inboxDir: home.inboxDir, stateDir: home.path("own") });
  const key = (commit) => [checkEventKey("github.com/Acme/API", sha(commit), "test")];
  const fail = (commit) => {
    const workflow_job = { name: "test", conclusion: "failure", head_sha: sha(commit) };
    const request = { body: { repository: repository(), workflow_job }, header: () => null };
    const news = SENDERS.github.news(request, "workflow_job.completed", "/github");
    return subjects.judge(news, { pinged: ["bob", "ann"] }).told;
  };
  subjects.notePolled("bob", key(2));
  assertEquals([fail(1), fail(1), fail(2)], [[], [], ["bob"]]);
  const came = (inbox, commit) => subjects.cameByWebhook(inbox, key(commit));
  assertEquals([came("bob", 1), came("eve", 1), came("bob", 2)], [true, false, false]);
});

Deno.test("whatever an event's fields hold, its subjects are ones that a ping may have", () => {
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.string({ unit: "binary", minLength: 300 }),
  );
  fc.assert(
    fc.property(value, value, (a, b) => {
      const item = {
        id: a,
        name: a,
        number: 1,
        head_branch: b,
        ref: b,
        path: a,
        head_sha: a,
        iid: 1,
      };
      const body = {
        repository: { html_url: a, full_name: b },
        project: { web_url: a },
        head_repository: { full_name: a },
        ...Object.fromEntries(
          ["workflow_run", "check_run", "pull_request", "object_attributes", "monitor"].map((
            key,
          ) => [key, item]),
        ),
        action: b,
        groupKey: a,
        groupLabels: b,
        alerts: [{ labels: a, startsAt: b }],
        data: { issue: item },
      };
      const events =
        "workflow_run check_run pull_request pipeline merge_request firing down issue.created";
      for (const sender of Object.values(SENDERS)) {
        for (const event of events.split(" ")) {
          const { update, closes = [] } = sender.news?.(
            {
              body,
              header: () => null,
            },
            event,
            "/r",
          ) ?? {};
          for (const it of update ? [update, ...closes] : []) {
            assertEquals(
              subjectProblem(it.subject),
              undefined,
            );
          }
        }
      }
    }),
    { seed: 23, numRuns: 100 },
  );
});
