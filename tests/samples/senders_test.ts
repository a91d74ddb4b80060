import { assert, assertEquals, assertStringIncludes } from "@std/assert";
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
