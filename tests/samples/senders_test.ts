import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { toAbout } from "../../src/pings/inbox/about.ts";
import { Mailbox } from "../../src/pings/inbox/mailbox.ts";
import { SENDERS } from "../../src/pings/senders/mod.ts";
import { isSameRepo } from "../../src/support/repo_name.ts";
import { Home } from "../support/home.ts";
import { SAMPLES, sampleTest } from "../support/samples.ts";
import { collectorForSenders, proofHeaders } from "../support/signing.ts";

/** For each sample, the fields whose values its summary must hold. A handshake has no summary. */
const FACTS = {
  "github/ping.json": "handshake",
  "github/push.json": "sender.login repository.full_name head_commit.message head_commit.url",
  "github/push.tag_deleted.json": "sender.login repository.full_name repository.html_url",
  "github/pull_request.opened.json": "action sender.login pull_request.title pull_request.html_url",
  "github/issues.opened.json": "action sender.login issue.title issue.html_url",
  "github/issue_comment.created.json": "sender.login issue.title comment.body comment.html_url",
  "github/workflow_run.completed.json":
    "workflow.name workflow_run.conclusion workflow_run.head_branch workflow_run.html_url",
  "github/check_run.completed.json": "check_run.name check_run.conclusion check_run.html_url",
  "github/release.published.json": "action release.tag_name release.html_url",
  "gitea/push.json": "repository.full_name head_commit.url",
  "gitea/pull_request.json": "action sender.login pull_request.title pull_request.html_url",
  "gitea/issue_comment.json": "repository.full_name comment.html_url",
  "gitlab/push.json":
    "user_name project.path_with_namespace total_commits_count commits.1.message commits.1.url",
  "gitlab/merge_request.json": "user.username object_attributes.title object_attributes.url",
  "gitlab/pipeline.json": "object_attributes.status object_attributes.ref object_attributes.url",
  "alertmanager/firing.json":
    "status commonLabels.alertname commonLabels.instance commonAnnotations.summary alerts.0.generatorURL",
  "alertmanager/resolved.json": "status alerts.0.labels.host alerts.0.annotations.description",
  "grafana/firing.json": "status commonLabels.alertname alerts.0.values.A alerts.0.generatorURL",
  "sentry/issue.created.json":
    "action data.issue.title data.issue.culprit data.issue.project.slug data.issue.id",
  "uptime-kuma/down.json": "monitor.name heartbeat.msg monitor.url",
  "uptime-kuma/test.json": "msg",
  "slack/url_verification.json": "handshake",
  "slack/app_mention.json": "event.user event.channel event.text",
  "stripe/invoice.paid.json": "type id data.object.id data.object.customer_email",
  "standard-webhooks/contact.created.json": "type data.id data.fullName",
};

/** The rows of the samples' own table: a file, and its event header if it has one. */
function listedSamples() {
  const table = Deno.readTextFileSync(`${SAMPLES}/webhooks/SOURCES.md`);
  return [...table.matchAll(/^\| `(.+?)` \| (?:`(.+?): (.+?)`|-)/gm)]
    .map(([, file, name, value]) => ({ file, headers: name ? { [name]: value } : {} }));
}

sampleTest("every sample, signed and posted to its sender's route, gives its facts", async () => {
  await using home = new Home();
  const { post } = await collectorForSenders(home);
  const samples = listedSamples();
  assertEquals(samples.map((it) => it.file).sort(), Object.keys(FACTS).sort());
  for (const { file, headers } of samples) {
    const [sender] = file.split("/");
    const text = Deno.readTextFileSync(`${SAMPLES}/webhooks/${file}`);
    const { status } = await post(`/${sender}`, text, {
      ...headers,
      ...proofHeaders(sender, text),
    });
    assertEquals(status, FACTS[file] === "handshake" ? 200 : 202, file);
    if (status === 200) continue;
    const { payload } = home.pings("bob").at(-1);
    assert(payload.split("\n").length <= 2 && !/undefined|null|\[object/.test(payload), payload);
    for (const path of FACTS[file].split(" ")) {
      const fact = path.split(".").reduce((value, key) => value[key], JSON.parse(text));
      assertStringIncludes(payload, String(fact), `${file} ${path}`);
    }
  }
});

/** For each forge's sample, its branch and the field that holds its commit. A fork's branch is none. */
const REVISIONS = {
  "webhooks/github/push.json": ["master", "after"],
  "webhooks/github/push.tag_deleted.json": [],
  "webhooks/github/pull_request.opened.json": ["changes", "pull_request.head.sha"],
  "webhooks/github/issues.opened.json": [],
  "webhooks/github/issue_comment.created.json": [],
  "webhooks/github/workflow_run.completed.json": ["master", "workflow_run.head_sha"],
  "webhooks/github/check_run.completed.json": ["changes", "check_run.head_sha"],
  "webhooks/github/release.published.json": ["master"],
  "webhooks-more/github/deployment_status.created.json": ["master", "deployment.sha"],
  "webhooks-more/github/discussion.answered.json": [],
  "webhooks-more/github/pull_request_review_comment.created.json": [
    "changes",
    "pull_request.head.sha",
  ],
  "webhooks-more/github/status.json": [undefined, "sha"],
  "webhooks-more/github/workflow_job.completed.json": ["main", "workflow_job.head_sha"],
  "webhooks/gitea/push.json": ["master", "after"],
  "webhooks/gitea/pull_request.json": [undefined, "pull_request.head.sha"],
  "webhooks/gitea/issue_comment.json": [],
  "webhooks-more/gitea/pull_request_review.json": [undefined, "pull_request.head.sha"],
  "webhooks-more/gitea/release.json": ["master"],
  "webhooks/gitlab/push.json": ["master", "after"],
  "webhooks/gitlab/merge_request.json": ["ms-viewport", "object_attributes.last_commit.id"],
  "webhooks/gitlab/pipeline.json": ["master", "object_attributes.sha"],
  "webhooks-more/gitlab/job.json": ["gitlab-script-trigger", "sha"],
  "webhooks-more/gitlab/note.merge_request.json": ["master", "merge_request.last_commit.id"],
};

sampleTest("every forge's sample is about its repository, branch and commit", () => {
  for (const [file, [branch, commitPath]] of Object.entries(REVISIONS)) {
    const sender = SENDERS[file.split("/")[1]];
    const body = JSON.parse(Deno.readTextFileSync(`${SAMPLES}/${file}`));
    const request = { body, header: () => null };
    const about = toAbout(sender.about(request, sender.eventName(request)));
    const commit = commitPath?.split(".").reduce((value, key) => value[key], body);
    const remote = body.repository?.ssh_url ?? (body.project ?? body.repository).git_ssh_url;
    assert(isSameRepo(about.repo, remote), file);
    assertEquals([about.branch, about.commit], [branch, commit], file);
  }
});

/** For each sample that has a result, the field that holds it, and its bad and its good value. */
const RESULTS = {
  "webhooks/github/workflow_run.completed.json": ["workflow_run.conclusion", "failure", "success"],
  "webhooks/github/check_run.completed.json": ["check_run.conclusion", "failure", "success"],
  "webhooks-more/github/workflow_job.completed.json": [
    "workflow_job.conclusion",
    "failure",
    "success",
  ],
  "webhooks-more/github/status.json": ["state", "failure", "success"],
  "webhooks-more/github/deployment_status.created.json": [
    "deployment_status.state",
    "error",
    "success",
  ],
  "webhooks/gitlab/pipeline.json": ["object_attributes.status", "failed", "success"],
  "webhooks-more/gitlab/job.json": ["build_status", "failed", "success"],
  "webhooks/alertmanager/firing.json": ["status", "firing", "resolved"],
  "webhooks-more/alertmanager/firing.old_version.json": ["status", "firing", "resolved"],
  "webhooks/grafana/firing.json": ["status", "firing", "resolved"],
  "webhooks/sentry/issue.created.json": ["action", "created", "resolved"],
  "webhooks-more/sentry/metric_alert.critical.json": ["action", "critical", "resolved"],
  "webhooks/uptime-kuma/down.json": ["heartbeat.status", 0, 1],
};

sampleTest(
  "each sample's bad news is withdrawn by its own good news, and by no other's",
  async () => {
    await using home = new Home();
    const { post } = await collectorForSenders(home, `when: ({ headers }) => !headers.good`);
    async function send(file, isGood) {
      const [, sender, kind] = file.split(/[/.]/);
      const [path, bad, good] = RESULTS[file];
      const body = JSON.parse(Deno.readTextFileSync(`${SAMPLES}/${file}`));
      const keys = path.split(".");
      keys.slice(0, -1).reduce((value, key) => value[key], body)[keys.at(-1)] = isGood ? good : bad;
      const text = JSON.stringify(body);
      const event = { "x-github-event": kind, "sentry-hook-resource": kind };
      const headers = { ...event, ...proofHeaders(sender, text), ...isGood && { good: "1" } };
      assertEquals((await post(`/${sender}`, text, headers)).status, isGood ? 200 : 202, file);
    }
    const files = Object.keys(RESULTS);
    for (const file of files) await send(file, false);
    const ids = home.pings("bob").map(({ id }) => id);
    using mailbox = new Mailbox({ inboxDir: home.inboxDir, stateDir: home.path("own") }, "bob");
    for (const [at, file] of files.entries()) {
      await send(file, true);
      const open = mailbox.list({ order: "arrival" }).map(({ ping }) => ping.id);
      assertEquals(open, ids.slice(at + 1), file);
    }
  },
);
