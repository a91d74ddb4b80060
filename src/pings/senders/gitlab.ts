// GitLab: what each event is about, and then how it reads.
import type { About } from "../inbox/about.ts";
import type { ParsedRequest, Sender } from "./sender.ts";
import { gitlabNews } from "./shared/forge_news.ts";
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
  subjectOf,
} from "./shared/git.ts";
import { isToken, mismatch, missing } from "./shared/proof.ts";
import {
  dottedName,
  Field,
  gist,
  joined,
  listed,
  opt,
  spaced,
  summary,
  words,
} from "./shared/wording.ts";
import { standardWebhooks } from "./standard_webhooks.ts";

/** A fork's `main` is not ours, and a session on ours must not take it for its own. */
function isFromFork(request: Field, project: number | undefined): boolean {
  const source = request.number("source_project_id");
  return source !== undefined && project !== undefined && source !== project;
}

function mergeRequest(request: Field): Revision {
  const isForeign = isFromFork(request, request.number("target_project_id"));
  return {
    branch: isForeign ? undefined : branchOf(request.id("source_branch")),
    commit: commitOf(request.id("last_commit.id")),
  };
}

function run(item: Field): Revision {
  return {
    branch: item.isTrue("tag") ? undefined : branchOf(item.id("ref")),
    commit: commitOf(item.id("sha")),
  };
}

function pipelineRevision(body: Field): Revision {
  const { branch, commit } = run(body.at("object_attributes"));
  const request = body.at("merge_request");
  // A fork's request may run in the fork, where the branch is the project's own.
  if (isFromFork(request, body.number("project.id"))) return { commit };
  return { branch: branch ?? branchOf(request.id("source_branch")), commit };
}

function deploymentRevision(body: Field): Revision {
  const whole = /\/commit\/([\da-f]+)$/.exec(body.link("commit_url"))?.[1];
  return { branch: branchOf(body.id("ref")), commit: commitOf(whole ?? body.id("short_sha")) };
}

const READERS: Record<string, (body: Field) => Revision> = {
  push: pushedRevision,
  tag_push: pushedRevision,
  merge_request: (body) => mergeRequest(body.at("object_attributes")),
  pipeline: pipelineRevision,
  build: run,
  deployment: deploymentRevision,
};

/** Such as a comment, an emoji or a release. */
function looseRevision(body: Field): Revision {
  if (body.has("merge_request")) return mergeRequest(body.at("merge_request"));
  return { commit: commitOf(body.id("commit.id")) };
}

function aboutGitlabEvent(request: ParsedRequest, event: string): About {
  const body = new Field(request.body);
  const [kind] = event.split(".", 1);
  return {
    repo: body.id("project.web_url", "repository.homepage", "project.path_with_namespace"),
    ...(Object.hasOwn(READERS, kind) ? READERS[kind] : looseRevision)(body),
  };
}

type Describe = (body: Field, origin: Origin) => string;

const TOKEN_HEADER = "x-gitlab-token";
const KIND_KEYS = ["object_kind", "event_name"];

const VERBS = new Map([
  ["open", "opened"],
  ["close", "closed"],
  ["reopen", "reopened"],
  ["update", "updated"],
  ["merge", "merged"],
  ["create", "created"],
  ["delete", "deleted"],
  ["approval", "approved"],
  ["unapproval", "unapproved"],
]);

/** What was done, or for CI how it stands. */
function actionOf(body: Field): string {
  return body.text(
    "object_attributes.action",
    "object_attributes.status",
    "build_status",
    "action",
    "status",
  );
}

function verbOf(body: Field): string {
  const action = actionOf(body);
  return VERBS.get(action) ?? (spaced(action) || "changed");
}

function projectLink(body: Field): string {
  return body.link("project.web_url", "repository.homepage");
}

function linkOf(body: Field): string {
  return body.link("object_attributes.url", "url", "deployable_url") || projectLink(body);
}

function nameOf(item: Field, noun: string): string {
  const mark = noun === "merge request" ? "!" : "#";
  return words(noun, opt`${mark}${item.text("iid")}`, opt`"${item.text("title")}"`);
}

function thread(noun: string): Describe {
  return (body, origin) => {
    const item = body.at("object_attributes");
    const branches = opt`(${item.text("source_branch")} → ${item.text("target_branch")})`;
    return summary(
      actorDid(origin, verbOf(body), nameOf(item, noun), branches),
      actionOf(body) === "open" ? item.prose("description") : "",
      linkOf(body),
    );
  };
}

const note: Describe = (body, origin) => {
  const key = ["merge_request", "issue", "snippet"].find((it) => body.has(it));
  const commit = opt`commit ${shortSha(body.text("commit.id"))}`;
  const target = key ? nameOf(body.at(key), spaced(key)) : commit;
  const verb = actionOf(body) === "update" ? "edited a comment" : "commented";
  const headline = actorDid(origin, verb, opt`on ${target}`);
  return summary(headline, body.prose("object_attributes.note"), linkOf(body));
};

function runHeadline(origin: Origin, name: string, item: Field): string {
  const sha = shortSha(item.text("sha", "short_sha"));
  const notes = joined(", ", opt`at ${sha}`, opt`by ${origin.actor}`);
  return about(origin, name, opt`on ${item.text("ref")}`, opt`(${notes})`);
}

const pipeline: Describe = (body, origin) => {
  const item = body.at("object_attributes");
  const id = item.text("id");
  const failedJobs = body.list("builds")
    .filter((job) => job.text("status") === "failed" && !job.isTrue("allow_failure"))
    .map((job) => job.text("name"));
  const outcome = words(actionOf(body), opt`in ${listed(failedJobs)}`);
  return summary(
    runHeadline(origin, words("Pipeline", opt`#${id}`), item),
    joined(" - ", outcome, subjectOf(body.at("commit"))),
    item.link("url") || opt`${projectLink(body)}/-/pipelines/${id}`,
  );
};

const job: Describe = (body, origin) => {
  const reason = actionOf(body) === "failed" && opt`(${spaced(body.text("build_failure_reason"))})`;
  return summary(
    runHeadline(origin, words("Job", opt`"${body.text("build_name")}"`), body),
    words(actionOf(body), reason),
    opt`${projectLink(body)}/-/jobs/${body.text("build_id")}`,
  );
};

const deployment: Describe = (body, origin) => {
  const name = words("Deployment", opt`to "${body.text("environment")}"`);
  const detail = joined(" - ", actionOf(body), body.text("commit_title"));
  return summary(runHeadline(origin, name, body), detail, linkOf(body));
};

const push: Describe = (body, origin) => describePush(body, origin, projectLink(body));

const release: Describe = (body, origin) =>
  summary(
    about(origin, "Release", body.text("tag"), verbOf(body)),
    body.text("name"),
    linkOf(body),
  );

const DESCRIBERS: Record<string, Describe> = {
  push,
  tag_push: push,
  merge_request: thread("merge request"),
  issue: thread("issue"),
  work_item: thread("work item"),
  note,
  pipeline,
  build: job,
  deployment,
  release,
};

function summarize(request: ParsedRequest, event: string): string {
  const body = new Field(request.body);
  const origin = {
    repository: body.text("project.path_with_namespace", "project_name", "repository.name"),
    actor: body.text("user.username", "user_username", "user.name", "user_name"),
  };
  const [kind] = event.split(".", 1);
  if (Object.hasOwn(DESCRIBERS, kind)) return DESCRIBERS[kind](body, origin);
  return summary(
    about(origin, `Event ${event}`, opt`by ${origin.actor}`),
    body.text("object_attributes.title", "object_attributes.name") || gist(body, KIND_KEYS),
    linkOf(body),
  );
}

export const gitlab: Sender = {
  /** The secret is either the plain token, or the signing token of GitLab 19. */
  proofProblem(request, secret, now) {
    const token = request.header(TOKEN_HEADER);
    if (token && isToken(token, secret)) return undefined;
    if (secret.startsWith("whsec_") && request.header("webhook-signature")) {
      return standardWebhooks.proofProblem(request, secret, now);
    }
    return token ? mismatch(TOKEN_HEADER) : missing(TOKEN_HEADER);
  },
  eventName(request) {
    const body = new Field(request.body);
    const named = request.header("x-gitlab-event")?.replace(/ Hook$/, "").replaceAll(" ", "_");
    return dottedName(body.text(...KIND_KEYS) || (named?.toLowerCase() ?? null), actionOf(body));
  },
  // Not X-Gitlab-Event-UUID, which events that follow from each other share.
  deliveryId: ({ header }) => header("idempotency-key") ?? header("webhook-id") ?? undefined,
  about: aboutGitlabEvent,
  news: (request, event) =>
    gitlabNews(aboutGitlabEvent(request, event), new Field(request.body), event),
  summarize,
};
