// The names that webhooks and the pull-request poller both give to what happens on a forge, so that
// each can replace, withdraw and recognise the other's pings.
//
// A subject opens with the prefix of its branch or its pull request, by which a merge finds it.
// `repo` is the repository's web address, or `host/owner/name`.
import { repoName } from "../../support/repo_name.ts";
import { subjectPart } from "./shared/news.ts";

function nameOf(repo: string): string {
  return subjectPart((repoName(repo) ?? repo).toLowerCase());
}

/**
 * Opens every subject on a branch. A fork's branch is `owner/name:branch`, and a commit's id stands
 * in where an event names no branch.
 */
export function branchPrefix(repo: string, branch: string): string {
  return `${nameOf(repo)}@${subjectPart(branch.replace(/^refs\/heads\//, ""))} `;
}

export function pullRequestPrefix(repo: string, number: number): string {
  return `${nameOf(repo)}#${number} `;
}

/** A job, a check run or a commit's status, by the name that the forge shows. */
export function checkSubject(repo: string, branch: string, name: string): string {
  return `${branchPrefix(repo, branch)}check "${subjectPart(name)}"`;
}

/** `id` is `review:N`, `comment:N` or `inline:N`, where N is the forge's own number. */
export function feedbackSubject(repo: string, number: number, id: string): string {
  return pullRequestPrefix(repo, number) + id;
}

/** Names the failure of one check on one commit, however it was learned. */
export function checkEventKey(repo: string, commit: string, name: string): string {
  return `${nameOf(repo)} ${commit.toLowerCase()} check ${name}`;
}

/** The same for a whole workflow or pipeline, whose event may not say which checks failed. */
export function workflowEventKey(repo: string, commit: string): string {
  return `${nameOf(repo)} ${commit.toLowerCase()} workflow`;
}

/** Names a new review or comment. `id` is as in `feedbackSubject`. */
export function feedbackEventKey(repo: string, id: string): string {
  return `${nameOf(repo)} ${id}`;
}
