// Reads what the forges' answers have in common. No field is sure to be there.
import { type Fields, fieldsOf, stringOf, timeOf } from "../../support/json_values.ts";
import type { Api } from "./api.ts";
import type { Check, Comment, PullRequest, Repository, User } from "./forge.ts";

const MAX_SUMMARY_LENGTH = 4000;

export function text(value: unknown): string {
  return stringOf(value) ?? "";
}

export function idOf(value: unknown): string {
  return typeof value === "number" ? String(value) : text(value);
}

export function time(value: unknown): number {
  return timeOf(value) ?? 0;
}

/** Only a web address, since it becomes a link. An outside service may post any text as its own. */
export function linkOf(value: unknown, base?: string): string | undefined {
  const url = stringOf(value) && URL.parse(value as string, base);
  return url && /^https?:$/.test(url.protocol) ? url.href : undefined;
}

export function summaryOf(...parts: unknown[]): string | undefined {
  return parts.filter(stringOf).join("\n").slice(0, MAX_SUMMARY_LENGTH) || undefined;
}

export function isSameName(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

/** As GitHub and Gitea both write it. */
export function commentOf(kind: "comment" | "inline", comment: Fields, author: User): Comment {
  return {
    id: `${kind}:${idOf(comment.id)}`,
    author,
    body: text(comment.body),
    url: linkOf(comment.html_url) ?? "",
    createdAt: time(comment.created_at),
    updatedAt: time(comment.updated_at),
  };
}

/** As GitHub and Gitea both write it. `asked` is the path that was asked for. */
export function repositoryOf(api: Api, json: unknown, asked: string): Repository {
  const { full_name, html_url, default_branch, parent } = fieldsOf(json);
  if (!stringOf(full_name)) throw api.badAnswer("a repository");
  return {
    repo: text(full_name),
    isRenamed: !isSameName(text(full_name), asked),
    url: linkOf(html_url) ?? "",
    defaultBranch: text(default_branch),
    parent: stringOf(fieldsOf(parent).full_name),
  };
}

/** Ids count upwards, and unlike times they are there before a run has started. */
export function newestOfEach(checks: Check[]): Check[] {
  const byAge = checks.toSorted((a, b) => Number(a.id) - Number(b.id));
  return [...new Map(byAge.map((check) => [check.key, check])).values()];
}

export function openOrNewest<T extends Pick<PullRequest, "state" | "number">>(
  found: T[],
): T | undefined {
  const newestFirst = found.toSorted((a, b) => b.number - a.number);
  return newestFirst.find(({ state }) => state === "open") ?? newestFirst[0];
}

export function resolvedAmong(comments: Comment[]): Set<string> {
  return new Set(comments.flatMap(({ thread, isResolved }) => thread && isResolved ? thread : []));
}
