// What GitHub, Gitea and GitLab say alike.
import type { About } from "../../inbox/about.ts";
import { counted, Field, opt, summary, words } from "./wording.ts";

/** The start of a sentence about a repository, such as `[acme/api] ann`. */
export interface Origin {
  repository: string;
  actor: string;
}

export function about({ repository }: Origin, ...parts: (string | false)[]): string {
  return words(opt`[${repository}]`, ...parts);
}

export function actorDid(origin: Origin, ...parts: (string | false)[]): string {
  return about(origin, origin.actor || "Someone", ...parts);
}

export function shortSha(sha: string): string {
  return sha.slice(0, 7);
}

/** The first line of a commit's message. */
export function subjectOf(commit: Field): string {
  const { value } = commit.at("message");
  return typeof value === "string" ? new Field(value.trimStart().split("\n", 1)[0]).line() : "";
}

function isNoCommit(sha: string): boolean {
  return /^0+$/.test(sha);
}

/** Where in a repository an event happened. */
export type Revision = Pick<About, "branch" | "commit">;

/** The branch that a bare name or a whole ref means. Tags and pull requests' refs mean none. */
export function branchOf(ref: string | undefined): string | undefined {
  return ref && /^refs\/(?!heads\/)/.test(ref) ? undefined : ref;
}

export function commitOf(sha: string | undefined): string | undefined {
  return sha && isNoCommit(sha) ? undefined : sha;
}

/** For an annotated tag `after` is the tag's own id, so the commit is asked for first. */
export function pushedRevision(push: Field): Revision {
  const branch = branchOf(push.id("ref"));
  const after = commitOf(push.id("after"));
  return {
    branch,
    commit: after && !branch ? push.id("checkout_sha", "head_commit.id") ?? after : after,
  };
}

function headOf(push: Field, commits: Field[]): Field {
  if (push.has("head_commit")) return push.at("head_commit");
  const after = push.id("after");
  return commits.find((commit) => commit.id("id") === after) ?? commits.at(-1) ?? new Field(null);
}

export function describePush(push: Field, origin: Origin, projectLink: string): string {
  const ref = push.text("ref");
  const name = ref.replace(/^refs\/(?:heads|tags)\//, "");
  const isTag = ref.startsWith("refs/tags/");
  const target = words(isTag ? "tag" : "branch", name);
  if (push.isTrue("deleted") || isNoCommit(push.text("after"))) {
    return summary(actorDid(origin, "deleted", target), "", projectLink);
  }
  const commits = push.list("commits");
  const count = push.number("total_commits_count", "total_commits") ?? push.count("commits");
  const head = headOf(push, commits);
  const verb = push.isTrue("forced") ? "force-pushed" : "pushed";
  const what = isTag || count === 0 ? target : words(counted(count, "commit"), opt`to ${name}`);
  // A new branch has nothing to be compared with.
  const comparison = isNoCommit(push.text("before")) ? "" : push.link("compare", "compare_url");
  return summary(
    actorDid(origin, verb, what),
    words(shortSha(head.text("id") || push.text("after")), subjectOf(head)),
    comparison || head.link("url") || projectLink,
  );
}
