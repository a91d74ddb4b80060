// GitHub: what each event is about, and then how it reads. Gitea and Forgejo copy the events' shape.
// What an event is about is told by what it holds, not by its name, so that one of a new kind that
// holds a pull request or a run is understood too.
import type { About } from "../inbox/about.ts";
import type { ParsedRequest, Sender } from "./sender.ts";
import { githubNews } from "./shared/forge_news.ts";
import {
  about,
  actorDid,
  branchOf,
  commitOf,
  describePush,
  type Origin,
  pushedRevision,
  type Revision,
  shortSha,
} from "./shared/git.ts";
import type { News } from "./shared/news.ts";
import { hexSignatureProblem } from "./shared/proof.ts";
import { dottedName, Field, gist, joined, opt, spaced, summary, words } from "./shared/wording.ts";

/** A fork's `main` is not ours, and a session on ours must not take it for its own. */
function unlessForked(branch: string | undefined, origin: Field, body: Field): string | undefined {
  const name = origin.id("full_name");
  return name === undefined || name === body.id("repository.full_name") ? branch : undefined;
}

function pullRequest(head: Field, body: Field): Revision {
  const isForkDeleted = (head.value as { repo?: unknown } | undefined)?.repo === null;
  return {
    branch: isForkDeleted
      ? undefined
      : unlessForked(branchOf(head.id("ref")), head.at("repo"), body),
    commit: commitOf(head.id("sha")),
  };
}

function runRevision(item: Field, body: Field): Revision {
  // A release runs on a tag, which `head_branch` then names.
  const name = item.id("event") === "release"
    ? undefined
    : item.id("head_branch", "check_suite.head_branch");
  return {
    branch: unlessForked(branchOf(name), item.at("head_repository"), body),
    commit: commitOf(item.id("head_sha")),
  };
}

/** For a field that holds a branch or a commit, whichever its author gave. */
function branchOrCommit(name: string | undefined, sha?: string): Revision {
  const isCommit = sha
    ? name && sha.startsWith(name) && name.length >= 7
    : /^[\da-f]{40,}$/.test(name!);
  return isCommit
    ? { commit: commitOf(sha ?? name) }
    : { branch: branchOf(name), commit: commitOf(sha) };
}

/** `branches` lists those that contain the commit. The one that ends in it is meant. */
function status(branches: Field, body: Field): Revision {
  const commit = commitOf(body.id("sha"));
  const tips = body.list("branches").filter((branch) => branch.id("commit.sha") === commit);
  const only = tips.length === 1 ? tips[0] : branches.has("1") ? undefined : branches.at("0");
  return { branch: branchOf(only?.id("name")), commit };
}

/** By the key that holds the event's subject, the most telling first. */
const READERS: [key: string, read: (item: Field, body: Field) => Revision][] = [
  ["deployment", (item) => branchOrCommit(item.id("ref"), item.id("sha"))],
  ["workflow_job", runRevision],
  ["workflow_run", runRevision],
  ["check_run", runRevision],
  ["check_suite", runRevision],
  ["pull_request", (item, body) => pullRequest(item.at("head"), body)],
  ["after", (_, body) => pushedRevision(body)],
  [
    "merge_group",
    (item) => ({ branch: branchOf(item.id("head_ref")), commit: commitOf(item.id("head_sha")) }),
  ],
  ["release", (item) => branchOrCommit(item.id("target_commitish"))],
  ["branches", status],
  // Forgejo's own Actions.
  ["run", (item) => ({
    branch: item.isTrue("is_fork_pull_request") || item.id("prettyref")?.startsWith("#")
      ? undefined
      : branchOf(item.id("prettyref")),
    commit: commitOf(item.id("commit_sha")),
  })],
];

/** Such as a branch's creation, a comment on a commit, a dispatch or a scanner's alert. */
function looseRevision(body: Field): Revision {
  const name = body.id("ref_type") === "tag" ? undefined : body.id("ref", "branch", "issue.ref");
  const version = body.at("package.package_version", "registry_package.package_version");
  return {
    branch: branchOf(name),
    commit: commitOf(
      body.id("sha", "commit_oid", "comment.commit_id", "build.commit") ?? version.id("target_oid"),
    ),
  };
}

export function aboutForgeEvent(request: ParsedRequest): About {
  const body = new Field(request.body);
  const [key, read] = READERS.find(([key]) => body.has(key)) ?? [];
  const repository = body.at("repository", "run.repository");
  return {
    repo: repository.id("html_url", "clone_url", "full_name"),
    ...(key && read ? read(body.at(key), body) : looseRevision(body)),
  };
}

export function newsOfForgeEvent(request: ParsedRequest, event: string): News {
  return githubNews(aboutForgeEvent(request), new Field(request.body), event);
}

type Describe = (body: Field, origin: Origin) => string;

/** Actions that do not read as "ann … issue #1". */
const VERBS = new Map([
  ["synchronize", "pushed to"],
  ["synchronized", "pushed to"],
  ["review_requested", "requested a review of"],
  ["review_request_removed", "withdrew a review request from"],
  ["ready_for_review", "finished the draft of"],
  ["converted_to_draft", "made a draft of"],
  ["auto_merge_enabled", "enabled auto-merge on"],
  ["auto_merge_disabled", "disabled auto-merge on"],
  ["label_updated", "relabeled"],
  ["label_cleared", "unlabeled"],
]);

const VERDICTS = new Map([
  ["approved", "approved"],
  ["changes_requested", "requested changes to"],
  ["pull_request_review_approved", "approved"],
  ["pull_request_review_rejected", "requested changes to"],
]);

/** Keys that come with every event, and so are not its subject. */
const CONTEXT = [
  "action",
  "repository",
  "sender",
  "pusher",
  "organization",
  "installation",
  "enterprise",
];

/** Where such a subject keeps its name. The last three are of security alerts. */
const TITLES = [
  "title",
  "full_name",
  "name",
  "login",
  "summary",
  "security_advisory.summary",
  "rule.description",
  "secret_type_display_name",
];

function verbOf(body: Field): string {
  const action = body.text("action");
  if (action === "closed" && body.isTrue("pull_request.merged")) return "merged";
  return VERBS.get(action) ?? (spaced(action) || "changed");
}

function threadOf(body: Field): Field {
  return body.at("pull_request", "issue", "discussion");
}

/** Such as `pull request #2 "Fix the build"`. */
function nameOfThread(body: Field): string {
  const isPull = body.has("pull_request") || body.has("issue.pull_request");
  const noun = isPull ? "pull request" : body.has("discussion") ? "discussion" : "issue";
  const thread = threadOf(body);
  return words(noun, opt`#${thread.text("number")}`, opt`"${thread.text("title")}"`);
}

function linkOf(body: Field, subject: Field): string {
  return subject.link("html_url") || threadOf(body).link("html_url") ||
    body.link("repository.html_url");
}

const thread: Describe = (body, origin) => {
  const item = threadOf(body);
  const notes = joined(
    ", ",
    opt`${item.text("head.ref")} → ${item.text("base.ref")}`,
    opt`label ${body.text("label.name")}`,
    opt`assignee ${body.text("assignee.login")}`,
    opt`reviewer ${body.text("requested_reviewer.login", "requested_team.name")}`,
  );
  const isNew = ["opened", "created"].includes(body.text("action"));
  return summary(
    actorDid(origin, verbOf(body), nameOfThread(body), opt`(${notes})`),
    isNew ? item.prose("body") : "",
    linkOf(body, item),
  );
};

const comment: Describe = (body, origin) => {
  const note = body.at("comment");
  const verb = body.text("action") === "created" ? "commented on" : `${verbOf(body)} a comment on`;
  const commit = threadOf(body).value ? "" : opt`commit ${shortSha(note.text("commit_id"))}`;
  const place = note.has("path") && opt`at ${joined(":", note.text("path"), note.text("line"))}`;
  return summary(
    actorDid(origin, verb, commit || nameOfThread(body), place),
    note.prose("body"),
    linkOf(body, note),
  );
};

const review: Describe = (body, origin) => {
  const verb = ["dismissed", "edited"].includes(body.text("action"))
    ? `${verbOf(body)} a review of`
    : VERDICTS.get(body.text("review.state", "review.type").toLowerCase()) ?? "reviewed";
  return summary(
    actorDid(origin, verb, nameOfThread(body)),
    body.prose("review.body", "review.content"),
    linkOf(body, body.at("review")),
  );
};

const release: Describe = (body, origin) => {
  const item = body.at("release");
  const [tag, name] = [item.text("tag_name"), item.text("name")];
  const noun = item.isTrue("prerelease") ? "pre-release" : "release";
  const headline = actorDid(origin, verbOf(body), noun, tag, name !== tag && opt`"${name}"`);
  return summary(headline, item.prose("body"), linkOf(body, item));
};

function refChange(verb: string): Describe {
  return (body, origin) =>
    summary(
      actorDid(origin, verb, body.text("ref_type") || "ref", body.text("ref")),
      "",
      body.link("repository.html_url"),
    );
}

/** A run of CI, which `key` holds. With no key, the body itself is the run. */
function run(noun: string, key?: string): Describe {
  return (body, origin) => {
    const item = key ? body.at(key) : body;
    const name = item.text("context", "name", "environment", "app.name") ||
      body.text("workflow.name", "run.workflow_id");
    const outcome = item.text("conclusion", "status", "state") || body.text("action");
    const branch = item.text("head_branch", "check_suite.head_branch", "prettyref") ||
      body.text("branches.0.name", "deployment.ref");
    const sha = shortSha(item.text("head_sha", "sha", "commit_sha"));
    const step = item.list("steps").find((it) => it.text("conclusion") === "failure")?.text("name");
    const notes = joined(", ", opt`at ${sha}`, opt`by ${origin.actor}`);
    const title = item.text("output.title", "display_title", "description", "title");
    return summary(
      about(origin, noun, opt`"${name}"`, opt`on ${branch}`, opt`(${notes})`),
      joined(" - ", words(spaced(outcome), opt`in step "${step ?? ""}"`), title),
      item.link("html_url", "log_url", "target_url") || body.link("repository.html_url"),
    );
  };
}

const DESCRIBERS: Record<string, Describe> = {
  push: (body, origin) => describePush(body, origin, body.link("repository.html_url")),
  create: refChange("created"),
  delete: refChange("deleted"),
  issues: thread,
  pull_request: thread,
  discussion: thread,
  issue_comment: comment,
  commit_comment: comment,
  discussion_comment: comment,
  pull_request_review_comment: comment,
  pull_request_review: review,
  release,
  workflow_run: run("Workflow", "workflow_run"),
  workflow_job: run("Job", "workflow_job"),
  check_run: run("Check", "check_run"),
  check_suite: run("Checks of", "check_suite"),
  deployment_status: run("Deployment to", "deployment_status"),
  status: run("Status"),
  // Gitea and Forgejo
  pull_request_approved: review,
  pull_request_rejected: review,
  pull_request_comment: (body, origin) => (body.has("comment") ? comment : review)(body, origin),
  action_run_failure: run("Workflow", "run"),
  action_run_recover: run("Workflow", "run"),
  action_run_success: run("Workflow", "run"),
};

/** An event's subject is, as a rule, an object beside the context, with a name and a link. */
function describeUnknown(body: Field, origin: Origin, event: string): string {
  const subjects = body.entries().filter(([key]) => !CONTEXT.includes(key)).map(([, it]) => it);
  const subject = subjects.find((it) => it.link("html_url")) ??
    subjects.find((it) => it.text(...TITLES)) ?? new Field(null);
  const title = subject.text(...TITLES);
  return summary(
    about(origin, `Event ${event}`, opt`by ${origin.actor}`),
    title || gist(body, CONTEXT),
    subject.link("html_url") || body.link("repository.html_url"),
  );
}

export function summarizeForgeEvent(request: ParsedRequest, event: string): string {
  const body = new Field(request.body);
  const origin = {
    repository: body.text("repository.full_name", "run.repository.full_name", "organization.login"),
    actor: body.text("sender.login", "pusher.login", "pusher.name", "run.trigger_user.login"),
  };
  const [kind] = event.split(".", 1);
  return Object.hasOwn(DESCRIBERS, kind)
    ? DESCRIBERS[kind](body, origin)
    : describeUnknown(body, origin, event);
}

export const github: Sender = {
  proofProblem: (request, secret) =>
    hexSignatureProblem(request, secret, { header: "x-hub-signature-256", prefix: "sha256=" }),
  eventName: ({ header, body }) =>
    dottedName(header("x-github-event"), new Field(body).text("action")),
  deliveryId: ({ header }) => header("x-github-delivery") ?? undefined,
  handshake: (_request, event) => event === "ping" ? "pong\n" : undefined,
  about: aboutForgeEvent,
  news: newsOfForgeEvent,
  summarize: summarizeForgeEvent,
};
