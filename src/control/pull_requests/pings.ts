// Turns the news of one poll into pings: asks the config's `when`, leaves out the failures that a
// webhook has told, and fetches the details that only a ping needs.
import type { Check, InlineComment } from "../../pings/forges/forge.ts";
import { COLLECTOR, type PingRequest } from "../../pings/inbox/ping.ts";
import {
  branchPrefix,
  checkEventKey,
  checkSubject,
  feedbackEventKey,
  feedbackSubject,
  pullRequestPrefix,
  workflowEventKey,
} from "../../pings/senders/forge_subjects.ts";
import type { BoundedFolder } from "../../support/bounded_folder.ts";
import { remotesOf } from "../../support/git.ts";
import { fingerprint } from "../../support/hash.ts";
import { load } from "../../support/own_files.ts";
import { isSameRepo } from "../../support/repo_name.ts";
import { type Facts, type News, saysSomething } from "./decide.ts";
import type { Place } from "./facts.ts";
import { conflictingFiles, linesUpTo } from "./local_git.ts";
import type { PullRequestEvent } from "./public_types.ts";
import type { PullRequestSettings } from "./settings.ts";
import type { Followed, OpenPing, ReplyPlace } from "./store.ts";
import * as wording from "./wording.ts";

/** Far more than a model is shown at once. The rest is at the link. */
const MAX_PAYLOAD_LENGTH = 200_000;

export interface PingTools {
  settings: PullRequestSettings;
  logs: BoundedFolder;
  passesWhen(event: PullRequestEvent): Promise<boolean> | boolean;
  /** Whether a webhook has pinged that inbox about any of these events. */
  cameByWebhook(inbox: string, eventKeys: string[]): Promise<boolean> | boolean;
}

export interface Draft {
  subject: string;
  open: OpenPing;
  request: PingRequest;
  /** For each thing that it tells, the names by which a webhook may have told that. */
  events: string[][];
  reply?: Omit<ReplyPlace, "subject" | "at">;
  /** A job's log was not to be had, as in the moments after it ended. */
  lacksLog?: boolean;
}

type Of<Kind> = News & { kind: Kind };

/** The pings of one branch at one poll. */
export class PingDrafter {
  readonly #heading: wording.Heading;
  /** The repository that has the pull request, or else the branch, as `host/owner/name`. */
  readonly #repo: string;
  /** The branch as that repository's webhooks name it. */
  readonly #branch: string;

  constructor(
    private readonly tools: PingTools,
    private readonly place: Place,
    private readonly followed: Followed,
    private readonly facts: Facts,
  ) {
    const { head, pullRequest } = facts;
    const [{ repo }, { branch }] = [place.repository, followed];
    this.#heading = { branch, head: head!, pullRequest };
    this.#repo = `${place.forge.host}/${pullRequest?.repo ?? repo}`;
    this.#branch = pullRequest && pullRequest.repo !== repo ? `${repo}:${branch}` : branch;
  }

  /** Undefined where `when` says no. */
  draft(news: News): Promise<Draft | undefined> | Draft {
    switch (news.kind) {
      case "checks":
        return this.#failures(news.checks);
      case "gave up":
        return this.#givingUp(news.checks);
      case "review":
        return this.#review(news);
      case "comment":
        return this.#comment(news);
      case "conflict":
        return this.#conflict();
      case "ready": {
        const subject = `${pullRequestPrefix(this.#repo, this.facts.pullRequest!.number)}ready`;
        return this.#ping("ready", subject, [], wording.describeReady(this.#heading));
      }
    }
  }

  #ping(kind: News["kind"], subject: string, ids: string[], text: string): Draft {
    const { repo, localBranch, sessionCommits } = this.followed;
    const { recipient, reportTo } = this.tools.settings;
    const { head } = this.#heading;
    // A reviewer or the forge may have made the head, and then it leads to no session.
    const commit = sessionCommits.includes(head) ? head : sessionCommits[0] ?? head;
    const isReport = kind === "gave up" || kind === "ready";
    const to = isReport ? reportTo : recipient;
    const request: PingRequest = {
      from: COLLECTOR,
      to,
      type: isReport ? "INFO" : "NEEDS-RESPONSE",
      priority: "normal",
      payload: text.slice(0, MAX_PAYLOAD_LENGTH),
      source: `forge:${isReport ? "report" : kind}`,
      // A report is for whoever reads its inbox, and not for the session that is to be left alone.
      about: isReport ? undefined : { repo, branch: localBranch, commit },
      subject,
    };
    return { subject, open: { to, kind, ids }, request, events: [] };
  }

  #passes(
    event: PullRequestEvent["event"],
    details: Partial<PullRequestEvent["body"]>,
  ): Promise<boolean> | boolean {
    const { branch, head: commit, pullRequest } = this.#heading;
    const { number = 0, title = "", isDraft: draft = false, url = "" } = pullRequest ?? {};
    const body = { event, repo: this.#repo, branch, commit, number, title, draft, url };
    const blanks = { check: "", author: "", text: "" };
    return this.tools.passesWhen({ event, body: { ...body, ...blanks, ...details } });
  }

  async #wanted(checks: Check[]): Promise<Check[]> {
    const wanted: Check[] = [];
    for (const check of checks) {
      const details = { check: check.name, url: check.url ?? "", text: check.summary ?? "" };
      if (await this.#passes("checks", details)) wanted.push(check);
    }
    return wanted;
  }

  async #failures(all: Check[]): Promise<Draft | undefined> {
    const { head, pullRequest, branch } = this.#heading;
    const { forge, repository: { repo, defaultBranch } } = this.place;
    const keysOf = ({ name, job }: Check): string[] => [
      checkEventKey(this.#repo, head, name),
      ...job ? [workflowEventKey(this.#repo, head)] : [],
    ];
    const checks: Check[] = [];
    for (const check of await this.#wanted(all)) {
      if (!await this.tools.cameByWebhook(this.tools.settings.recipient, keysOf(check))) {
        checks.push(check);
      }
    }
    if (checks.length === 0) return undefined;

    const { explainFailures, MAX_LOGS } = await load<typeof import("./failures.ts")>(
      "./failures.ts",
      import.meta.url,
    );
    const base = pullRequest?.base ??
      (branch === defaultBranch ? undefined : { repo, branch: defaultBranch });
    const failures = await explainFailures(forge, checks, base);
    const ids = checks.map(({ key }) => key);
    // Two workflows may each have a job of one name, and the later must not replace the earlier.
    const own = checkSubject(this.#repo, this.#branch, checks[0].name);
    const isShared = checks.length > 1 ||
      this.facts.checks!.some(({ key, name }) => name === checks[0].name && key !== ids[0]);
    const subject = isShared ? `${own} and others ${fingerprint(ids.join("\n"))}` : own;
    const text = wording.describeFailures(this.#heading, failures, base?.branch);
    const draft = this.#ping("checks", subject, ids, text);
    const log = wording.wholeLogs(failures);
    const file = `${fingerprint(`${subject} ${head} ${checks[0].id}`)}.log`;
    if (log) {
      draft.request.sentinel = await this.tools.logs.save(file, new TextEncoder().encode(log));
    }
    return {
      ...draft,
      events: checks.map(keysOf),
      lacksLog: failures.slice(0, MAX_LOGS).some(({ check, log }) =>
        check.job && log === undefined
      ),
    };
  }

  async #givingUp(all: Check[]): Promise<Draft | undefined> {
    const checks = await this.#wanted(all);
    if (checks.length === 0) return undefined;
    const ids = checks.map(({ key }) => key);
    const subject = `${branchPrefix(this.#repo, this.#branch)}gave up ${
      fingerprint(ids.join("\n"))
    }`;
    const text = wording.describeGivingUp(this.#heading, checks, this.tools.settings.maxRounds);
    return this.#ping("gave up", subject, ids, text);
  }

  /** A thread's start is among the trusted feedback or nowhere, so no stranger's words come along. */
  async #remark(comment: InlineComment): Promise<wording.Remark> {
    const { path, line, commit = this.#heading.head, diffHunk, thread } = comment;
    const code = diffHunk ||
      (line ? await linesUpTo(this.followed.gitFolder, { commit, path, line }) : undefined);
    const opening = this.facts.feedback!.reviews.flatMap(({ comments }) => comments)
      .find((it) => it.thread === thread);
    return { comment, code, opening: opening?.id === comment.id ? undefined : opening };
  }

  async #review(news: Of<"review">): Promise<Draft | undefined> {
    const { review, comments, isNew } = news;
    const bodies = [...isNew ? [review] : [], ...comments].map(({ body }) => body);
    const details = {
      author: review.author.login,
      url: review.url,
      text: bodies.join("\n").trim(),
    };
    if (!await this.#passes("review", details)) return undefined;
    const remarks: wording.Remark[] = [];
    for (const comment of comments) remarks.push(await this.#remark(comment));
    const text = wording.describeReview(this.#heading, news, remarks, this.tools.settings.reply);
    const commentIds = comments.map(({ id }) => id);
    const ids = [...isNew && saysSomething(review) ? [review.id] : [], ...commentIds];
    // One answer to several threads belongs in none of them.
    const threads = new Set(comments.map(({ thread }) => thread));
    const thread = threads.size === 1 ? comments[0].thread : undefined;
    const name = isNew ? review.id : ids[0];
    return this.#feedback("review", name, ids, text, { thread, url: review.url });
  }

  async #comment({ comment }: Of<"comment">): Promise<Draft | undefined> {
    const { id, author, url, body, thread } = comment;
    if (!await this.#passes("comment", { author: author.login, url, text: body })) return undefined;
    const text = wording.describeComment(this.#heading, comment, this.tools.settings.reply);
    return this.#feedback("comment", id, [id], text, { thread, url });
  }

  /** `name` is the id by which the ping is known, and `ids` are those that keep it open. */
  #feedback(
    kind: "review" | "comment",
    name: string,
    ids: string[],
    text: string,
    where: Pick<ReplyPlace, "thread" | "url">,
  ): Draft {
    const { repo, number } = this.facts.pullRequest!;
    const reply = { ...where, host: this.place.forge.host, pullRequest: { repo, number } };
    const keyOf = (id: string): string => feedbackEventKey(this.#repo, id);
    // Webhooks tell of a review, of each of its comments, or of both.
    const events = ids.map((id) => [keyOf(id), keyOf(name)]);
    return {
      ...this.#ping(kind, feedbackSubject(this.#repo, number, name), ids, text),
      reply,
      events,
    };
  }

  async #conflict(): Promise<Draft | undefined> {
    if (!await this.#passes("conflict", {})) return undefined;
    const { gitFolder } = this.followed;
    const { base, head, number } = this.facts.pullRequest!;
    const files = await conflictingFiles(
      gitFolder,
      head.sha,
      (this.facts.conflict as { base: string }).base,
    );
    const remote = remotesOf(gitFolder).find(({ address }) => isSameRepo(address, this.#repo));
    const lastFetched = !files && remote &&
      await conflictingFiles(gitFolder, head.sha, `refs/remotes/${remote.name}/${base.branch}`);
    const text = wording.describeConflict(this.#heading, files || lastFetched || [], !files);
    return this.#ping("conflict", `${pullRequestPrefix(this.#repo, number)}conflict`, [], text);
  }
}
