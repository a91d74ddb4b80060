// What the events of GitHub, Gitea and GitLab change for earlier pings: a run's result replaces the
// last one on its branch, and a merge, a close or a deletion ends all that was said of its branch.
import { fingerprint } from "../../../support/hash.ts";
import type { About } from "../../inbox/about.ts";
import {
  branchPrefix,
  checkEventKey,
  checkSubject,
  feedbackEventKey,
  feedbackSubject,
  pullRequestPrefix,
  workflowEventKey,
} from "../forge_subjects.ts";
import { isAgentReply } from "../reply_mark.ts";
import { type News, newsOfResult, type Result, subjectPart, timeOf, type Update } from "./news.ts";
import type { Field } from "./wording.ts";

/** An event's `about`, where a fork's branch is `owner/name:branch`. */
type Place = About & { repo: string };

const GOOD = ["success", "neutral"];
const BAD = ["failure", "failed", "error", "timed_out", "startup_failure", "action_required"];

/** The large parts of a pull request's events. */
const ALIKE_IN_ALL = ["pull_request", "issue", "repository", "organization", "project"];

function resultOf(outcome: string): Result {
  return GOOD.includes(outcome) ? "good" : BAD.includes(outcome) ? "bad" : "unsettled";
}

interface Run extends Pick<Update, "order" | "began"> {
  outcome: string;
}

/** `title` is such as `workflow "CI"`. */
function runNews({ repo, branch, commit }: Place, title: string, { outcome, ...run }: Run): News {
  const where = branch ?? commit;
  if (!where) return {};
  const subject = branchPrefix(repo, where) + title;
  return newsOfResult({ subject, commit, ...run }, resultOf(outcome));
}

function workflowNews(place: Place, title: string, run: Run, failedJobs: string[] = []): News {
  const { repo, commit } = place;
  const news = runNews(place, title, run);
  if (!commit || resultOf(run.outcome) !== "bad") return news;
  const jobKeys = failedJobs.map((name) => checkEventKey(repo, commit, name));
  return { ...news, eventKeys: jobKeys.length > 0 ? jobKeys : [workflowEventKey(repo, commit)] };
}

/** `owner` tells it from other checks of that name. */
function checkNews(place: Place, name: string | undefined, run: Run, owner = ""): News {
  const { repo, commit, branch = commit } = place;
  if (!branch || !name) return {};
  const { outcome, ...position } = run;
  const subject = checkSubject(repo, branch, name) + (owner && ` of ${subjectPart(owner)}`);
  const result = resultOf(outcome);
  const eventKeys = commit && result === "bad" ? [checkEventKey(repo, commit, name)] : undefined;
  return { ...newsOfResult({ subject, commit, ...position }, result), eventKeys };
}

/** For what replaces nothing, and has a subject only so that a merge can close it. */
function oneOff(prefix: string, what: string, body: Field, began?: number): News {
  const details = body.entries().filter(([key]) => !ALIKE_IN_ALL.includes(key));
  const identity = fingerprint(JSON.stringify([began, details]));
  const subject = `${prefix}${subjectPart(what)} ${identity}`;
  return { update: { subject, order: [], began } };
}

function pushNews({ repo, branch, commit }: Place): News {
  if (!branch) return {};
  const prefix = branchPrefix(repo, branch);
  return commit
    ? { update: { subject: `${prefix}push ${subjectPart(commit)}`, order: [] } }
    : { settles: true, ends: [{ prefix }] };
}

/** The default branch lives on after a pull request from it, and so do its failures. */
function closedNews(place: Place, number: number, defaultBranch?: string, at?: number): News {
  const { repo, branch, commit } = place;
  const heads = [branch === defaultBranch ? undefined : branch, commit].filter((it) => it);
  const prefixes = [pullRequestPrefix(repo, number), ...heads.map((it) => branchPrefix(repo, it!))];
  return { settles: true, ends: prefixes.map((prefix) => ({ prefix, at })) };
}

/** An edit replaces the ping of a review or comment, and its removal withdraws that. */
function feedbackNews(repo: string, number: number, id: string, action: string, item: Field): News {
  const began = timeOf(item, "submitted_at", "created_at");
  const settles = ["deleted", "dismissed"].includes(action);
  const order = [Number(settles), timeOf(item, "updated_at")];
  const text = item.at("body", "note", "content").value;
  const isNew = ["created", "submitted", "create", ""].includes(action);
  const isEmptyReview = !settles && !text && item.text("state").toLowerCase() === "commented";
  return {
    update: { subject: feedbackSubject(repo, number, id), order, began },
    settles,
    eventKeys: isNew ? [feedbackEventKey(repo, id)] : undefined,
    ...typeof text === "string" && isAgentReply(text) && { isAgentReply: true },
    ...isEmptyReview && { emptyReviewOf: pullRequestPrefix(repo, number) },
  };
}

function inFork(place: Place, fork: string | undefined, branch: string | undefined): Place {
  return !place.branch && fork && branch ? { ...place, branch: `${fork}:${branch}` } : place;
}

function githubWorkflow(place: Place, body: Field): News {
  const run = body.at("workflow_run");
  // With `run-name`, each run has a name of its own, which is also its title.
  const ownName = run.id("name") === run.id("display_title") ? undefined : run.id("name");
  const name = ownName ?? body.id("workflow.name") ?? "";
  const id = run.text("workflow_id") || body.text("workflow.id") || run.text("path");
  const head = run.id("head_repository.full_name");
  const fork = head === body.id("repository.full_name") ? undefined : head;
  const title = `workflow "${subjectPart(name)}" ${subjectPart(id)}`.trimEnd();
  return workflowNews(inFork(place, fork, run.id("head_branch")), title, {
    outcome: conclusionOf(run, body),
    order: [
      run.number("run_number"),
      run.number("run_attempt"),
      timeOf(run, "updated_at", "completed_at"),
      run.number("id"),
    ],
    began: timeOf(run, "run_started_at", "started_at", "created_at"),
  });
}

/** A run that is queued again may still carry its last conclusion. */
function conclusionOf(run: Field, body: Field): string {
  return ["completed", ""].includes(body.text("action")) ? run.text("conclusion") : "";
}

/**
 * Two workflows may each have a job of one name, and a check run does not name its workflow. So
 * each suite has its own subject, and a result ends only those of earlier commits.
 */
function githubCheckRun(place: Place, body: Field): News {
  const check = body.at("check_run");
  const began = timeOf(check, "started_at");
  const app = check.text("app.slug", "app.id");
  const run = {
    outcome: conclusionOf(check, body),
    order: [timeOf(check, "check_suite.created_at"), began, timeOf(check, "completed_at")],
    began,
  };
  if (app !== "github-actions") return checkNews(place, check.id("name"), run, app);
  const suite = check.text("check_suite.id");
  const news = checkNews(place, check.id("name"), run, `suite ${suite}`);
  if (!news.closes) return news;
  const { subject } = news.update!;
  const prefix = subject.slice(0, subject.length - suite.length);
  return { ...news, ends: [{ prefix, at: began, sparing: place.commit }] };
}

function githubPullRequest(place: Place, body: Field, kind: string): News {
  const request = body.at("pull_request", "issue");
  const number = request.number("number");
  if (number === undefined) return {};
  const { repo } = place;
  const action = body.text("action");
  if (kind === "pull_request" && action === "closed") {
    const head = inFork(place, request.id("head.repo.full_name"), request.id("head.ref"));
    const at = timeOf(request, "closed_at", "merged_at");
    return closedNews(head, number, body.id("repository.default_branch"), at);
  }
  const item = body.at("comment", "review");
  const noun = !body.has("comment") ? "review" : item.has("path") ? "inline" : "comment";
  return item.number("id")
    ? feedbackNews(repo, number, `${noun}:${item.number("id")}`, action, item)
    : oneOff(pullRequestPrefix(repo, number), action || kind, body, timeOf(request, "updated_at"));
}

type Reader = (place: Place, body: Field) => News;

const forgejoRun: Reader = (place, body) => {
  const run = body.at("run");
  return workflowNews(place, `workflow "${subjectPart(run.id("workflow_id") ?? "")}"`, {
    outcome: run.text("status"),
    order: [run.number("index_in_repo", "id"), timeOf(run, "stopped", "updated")],
    began: timeOf(run, "started", "created"),
  });
};

const GITHUB_READERS: Record<string, Reader> = {
  workflow_run: githubWorkflow,
  check_run: githubCheckRun,
  workflow_job(place, body): News {
    const job = body.at("workflow_job");
    return checkNews(place, job.id("name"), {
      outcome: conclusionOf(job, body),
      order: [job.number("run_id"), job.number("run_attempt"), timeOf(job, "completed_at")],
      began: timeOf(job, "created_at", "started_at"),
    }, job.id("workflow_name"));
  },
  check_suite(place, body): News {
    const suite = body.at("check_suite");
    const began = timeOf(suite, "created_at");
    return workflowNews(place, `checks of ${subjectPart(suite.text("app.slug", "app.id"))}`, {
      outcome: conclusionOf(suite, body),
      order: [began, timeOf(suite, "updated_at")],
      began,
    });
  },
  status(place, body): News {
    const began = timeOf(body, "updated_at", "created_at");
    // A slow result for an older commit says nothing of a newer one.
    const committed = timeOf(body, "commit.commit.committer.date", "commit.timestamp");
    const order = [committed, began, body.number("id")];
    return checkNews(place, body.id("context"), { outcome: body.text("state"), order, began });
  },
  deployment_status(place, body): News {
    const status = body.at("deployment_status");
    const name = status.id("environment") ?? body.id("deployment.environment") ?? "";
    return runNews(place, `deployment "${subjectPart(name)}"`, {
      outcome: status.text("state"),
      order: [body.number("deployment.id"), timeOf(status, "created_at"), status.number("id")],
      began: timeOf(body, "deployment.created_at"),
    });
  },
  push: (place, body) => body.has("after") ? pushNews(place) : {},
  delete: (place, body) =>
    body.id("ref_type") === "branch" ? pushNews({ ...place, commit: undefined }) : {},
  action_run_failure: forgejoRun,
  action_run_recover: forgejoRun,
  action_run_success: forgejoRun,
};

/** For Gitea and Forgejo too. */
export function githubNews({ repo, ...revision }: About, body: Field, event: string): News {
  if (!repo) return {};
  const place = { repo, ...revision };
  const [kind] = event.split(".", 1);
  if (Object.hasOwn(GITHUB_READERS, kind)) return GITHUB_READERS[kind](place, body);
  const isOfPullRequest = body.has("pull_request") || body.has("issue.pull_request");
  return isOfPullRequest ? githubPullRequest(place, body, kind) : {};
}

function inGitlabFork(place: Place, request: Field): Place {
  return inFork(place, request.text("source_project_id"), request.id("source_branch"));
}

const GITLAB_READERS: Record<string, Reader> = {
  pipeline(place, body): News {
    const run = body.at("object_attributes");
    // A child runs beside its parent and its siblings, and only a name tells which one it is.
    const child = run.id("source") === "parent_pipeline" && run.text("name", "id");
    const failedJobs = body.list("builds")
      .filter((job) => job.id("status") === "failed" && !job.isTrue("allow_failure"))
      .flatMap((job) => job.id("name") ?? []);
    const title = child ? `child pipeline "${subjectPart(child)}"` : "pipeline";
    return workflowNews(inGitlabFork(place, body.at("merge_request")), title, {
      outcome: run.text("status"),
      order: [run.number("id"), timeOf(run, "finished_at")],
      began: timeOf(run, "created_at"),
    }, failedJobs);
  },
  build: (place, body) =>
    checkNews(place, body.id("build_name"), {
      outcome: body.text("build_status"),
      order: [body.number("pipeline_id"), body.number("build_id")],
      began: timeOf(body, "build_created_at", "build_started_at"),
    }),
  deployment: (place, body) =>
    runNews(place, `deployment "${subjectPart(body.id("environment") ?? "")}"`, {
      outcome: body.text("status"),
      order: [body.number("deployment_id"), timeOf(body, "status_changed_at")],
      began: timeOf(body, "status_changed_at"),
    }),
  push: (place, body) => body.has("after") ? pushNews(place) : {},
  merge_request(place, body): News {
    const request = body.at("object_attributes");
    const [number, action] = [request.number("iid"), request.text("action")];
    if (number === undefined) return {};
    const at = timeOf(request, "updated_at");
    return action === "merge" || action === "close"
      ? closedNews(inGitlabFork(place, request), number, body.id("project.default_branch"), at)
      : oneOff(pullRequestPrefix(place.repo, number), action || "update", body, at);
  },
  note({ repo }, body): News {
    const note = body.at("object_attributes");
    const [number, id] = [body.number("merge_request.iid"), note.number("id")];
    if (number === undefined || id === undefined) return {};
    const noun = note.has("position") ? "inline" : "comment";
    return feedbackNews(repo, number, `${noun}:${id}`, note.text("action"), note);
  },
};

export function gitlabNews({ repo, ...revision }: About, body: Field, event: string): News {
  const [kind] = event.split(".", 1);
  return repo && Object.hasOwn(GITLAB_READERS, kind)
    ? GITLAB_READERS[kind]({ repo, ...revision }, body)
    : {};
}
