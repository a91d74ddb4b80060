// The text of each ping. Delivery quotes all of it as outside text, so it states facts and gives no
// orders. What matters most comes first, since the end of a very long one is cut.
import type { Check, Comment, InlineComment, Review } from "../../pings/forges/forge.ts";
import { counted } from "../../support/format.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Facts } from "./decide.ts";
import type { Failure } from "./failures.ts";

const MAX_NAME_LENGTH = 150;
const MAX_LINK_LENGTH = 300;
const MAX_NAMED = 20;
const MAX_CODE_LINE_LENGTH = 200;
/** A review's code is shortened, step by step, until all its comments reach the model whole. */
const CODE_LINES = [8, 4, 1];
const REVIEW_BYTES = 6800;
const EARLIER_COMMENT_LENGTH = 300;

/** What every ping of one poll is about. */
export interface Heading extends Pick<Facts, "pullRequest"> {
  branch: string;
  head: string;
}

export interface Remark {
  comment: InlineComment;
  /** The lines that end with the one commented on. */
  code?: string;
  /** The start of its thread, if it is an answer. */
  opening?: Comment;
}

const name = (text: string): string => safeLine(text, MAX_NAME_LENGTH);
const link = (url = ""): string => safeLine(url, MAX_LINK_LENGTH);
const short = (commit: string): string => commit.slice(0, 7);

function lines(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join("\n");
}

function paragraphs(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}

function some(names: string[]): string {
  const more = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).map(name).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function placeOf({ pullRequest, branch }: Heading): string {
  return pullRequest
    ? `pull request #${pullRequest.number} (${name(branch)})`
    : `branch ${name(branch)}`;
}

export function describeFailures(heading: Heading, failures: Failure[], base = "the base"): string {
  const baseNote = ({ isRedOnBase }: Failure): string =>
    isRedOnBase ? ` It also fails on the base branch ${name(base)}.` : "";
  const { explained = [], others = [] } = Object.groupBy(
    failures,
    ({ excerpt }) => excerpt === undefined ? "others" : "explained",
  );
  return paragraphs(
    `${counted(failures.length, "check")} failed on ${placeOf(heading)} at ${short(heading.head)}.`,
    ...explained.map((it) =>
      lines(
        `Check "${name(it.check.name)}" failed${it.step ? ` in step "${name(it.step)}"` : ""}.` +
          baseNote(it),
        link(it.check.url),
        it.excerpt,
      )
    ),
    others.length > 0 &&
      `Also failed: ${
        some(others.map((it) => it.check.name + (it.isRedOnBase ? " (on the base too)" : "")))
      }`,
  );
}

/** For the `sentinel`. Undefined where no check had a log. */
export function wholeLogs(failures: Failure[]): string | undefined {
  const logs = failures.filter(({ log }) => log)
    .map(({ check, log }) =>
      `===== The log of "${name(check.name)}", which is outside text\n${log}`
    );
  return logs.length > 0 ? logs.join("\n\n") : undefined;
}

function replyNote(isPosted: boolean): string | false {
  return isPosted && "(The answer to this ping is posted on the pull request, for all to read.)";
}

function describeRemark({ comment, code, opening }: Remark, head: string, count: number): string {
  const { path, line, commit, body } = comment;
  const shown = code?.split(/\r?\n/).filter((it) => !it.startsWith("@@ ")).slice(-count)
    .map((it) => `    ${it.slice(0, MAX_CODE_LINE_LENGTH)}`);
  const isOlder = commit !== undefined && commit !== head;
  return lines(
    `${link(path)}${line ? `:${line}` : ""}${isOlder ? ` (as of commit ${short(commit)})` : ""}`,
    shown?.join("\n"),
    opening &&
      `Earlier, ${name(opening.author.login)}: ${safeLine(opening.body, EARLIER_COMMENT_LENGTH)}`,
    `${name(comment.author.login)}: ${body.trim()}`,
  );
}

export function describeReview(
  heading: Heading,
  { review, isNew }: { review: Review; isNew: boolean },
  remarks: Remark[],
  isPosted: boolean,
): string {
  const verbs: Partial<Record<Review["state"], string>> = {
    approved: "approved",
    changes_requested: "requested changes to",
  };
  const verb = isNew ? verbs[review.state] ?? "reviewed" : "added to a review of";
  const count = remarks.length > 0 ? `, with ${counted(remarks.length, "comment")} on code` : "";
  const texts = CODE_LINES.map((codeLines) =>
    paragraphs(
      lines(
        `${name(review.author.login)} ${verb} ${placeOf(heading)}${count}.`,
        link(review.url),
        replyNote(isPosted),
      ),
      isNew && review.body.trim(),
      ...remarks.map((remark) => describeRemark(remark, heading.head, codeLines)),
    )
  );
  return texts.find((it) => new TextEncoder().encode(it).length <= REVIEW_BYTES) ?? texts.at(-1)!;
}

export function describeComment(heading: Heading, comment: Comment, isPosted: boolean): string {
  return paragraphs(
    lines(
      `${name(comment.author.login)} commented on ${placeOf(heading)}.`,
      link(comment.url),
      replyNote(isPosted),
    ),
    comment.body.trim(),
  );
}

/** `isStale` is where the files are those of the base as it was last fetched. */
export function describeConflict(heading: Heading, files: string[], isStale: boolean): string {
  const { base, url } = heading.pullRequest!;
  return lines(
    `The ${placeOf(heading)} has a conflict with its base branch ${name(base.branch)}, ` +
      "and cannot be merged.",
    link(url),
    files.length > 0
      ? `Conflicting files${isStale ? ", as of the last fetch" : ""}: ${some(files)}`
      : "Git can name the files once the base branch has been fetched.",
  );
}

export function describeGivingUp(heading: Heading, checks: Check[], maxRounds: number): string {
  return lines(
    `${some(checks.map((it) => it.name))} still fails on ${placeOf(heading)}, after the agent ` +
      `was told ${counted(maxRounds, "time")}. It hears no more of this until the check passes.`,
    link(checks[0].url),
    link(heading.pullRequest?.url),
  );
}

export function describeReady(heading: Heading): string {
  const { title, url } = heading.pullRequest!;
  return lines(`The ${placeOf(heading)} is green and approved: ${name(title)}`, link(url));
}
