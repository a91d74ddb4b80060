// What every forge can tell and do, in one set of words. `forges.ts` opens the forge of a remote.
//
// All values are plain JSON, so they may be stored. Times are milliseconds since 1970. A `repo` is
// a path such as `owner/name`. Every name, title, body and log is outside text.
import { UserError } from "../../support/errors.ts";
import type { Secret } from "../../support/secret.ts";

const FORGE_KINDS = ["github", "gitlab", "gitea", "forgejo"] as const;
export type ForgeKind = typeof FORGE_KINDS[number];

/** An entry of the config's `hosts`. */
export interface HostSettings {
  kind: ForgeKind;
  /** By default, the place where that kind of forge has its API on that host, over HTTPS. */
  api?: string;
  /** By default, the token comes from `gh`, `glab` or `tea`. */
  secret?: Secret;
}

export interface User {
  id: string;
  login: string;
  /** By the account's type. A person's login may well have "bot" in it. */
  isBot: boolean;
}

export interface Repository {
  /** Its path today. It differs from the one asked for where it was renamed or moved. */
  repo: string;
  isRenamed: boolean;
  url: string;
  defaultBranch: string;
  /** The repository of which this is a fork. */
  parent?: string;
}

export interface Branch {
  repo: string;
  branch: string;
}

export interface PullRequestId {
  /** The repository that it would be merged into. */
  repo: string;
  number: number;
}

export interface PullRequest extends PullRequestId {
  url: string;
  title: string;
  author: User;
  state: "open" | "merged" | "closed";
  isDraft: boolean;
  /** `repo` is empty where the fork was deleted. */
  head: Branch & { sha: string };
  /** Forges tell the base's commit late, so ask `branchHead` for it. */
  base: Branch;
  /**
   * Whether it is free of conflicts. It is `unknown` while the forge works that out. Gitea and
   * Forgejo say `no` during that time and for every draft, so confirm theirs with git.
   */
  mergeable: "yes" | "no" | "unknown";
  createdAt: number;
  updatedAt: number;
  closedAt?: number;
}

export interface Check {
  /** Unique among a commit's checks, and the same for a re-run and on other commits. */
  key: string;
  /** As the forge shows it, and as its webhook names it. */
  name: string;
  /** This run of it. A re-run has another. */
  id: string;
  /** `skipped` is also a neutral result, a job that waits for a click, and an allowed failure. */
  state: "pending" | "passed" | "failed" | "cancelled" | "skipped";
  url?: string;
  /** What the check says of itself, which is all there is to read where it has no log. */
  summary?: string;
  /** For `log` and `failingStep`. A status that an outside service posted has none. */
  job?: { repo: string; id: string };
  startedAt?: number;
  finishedAt?: number;
}

export interface Comment {
  /** `comment:N` in the conversation and `inline:N` on code, where N is the forge's own number. */
  id: string;
  author: User;
  body: string;
  url: string;
  /** For `reply`. A comment with none is answered in the conversation. */
  thread?: string;
  /** Undefined where only `resolvedThreads` can tell. */
  isResolved?: boolean;
  createdAt: number;
  updatedAt: number;
}

export interface InlineComment extends Comment {
  thread: string;
  path: string;
  /** In `commit`. A comment on a whole file has none. */
  line?: number;
  /** The part of the diff that ends at that line. GitLab gives none. */
  diffHunk?: string;
  /** The commit that it was written on. */
  commit?: string;
}

/** GitLab has no such thing. There it is an approval, or the notes on code sent in one go. */
export interface Review {
  /** `review:N`, where N is the forge's own number. */
  id: string;
  author: User;
  /** A `pending` one is a draft. It keeps its ids when it is sent, so do not mark them as seen. */
  state: "approved" | "changes_requested" | "commented" | "dismissed" | "pending";
  body: string;
  url: string;
  commit?: string;
  /** An answer in an older thread counts too. On Gitea, a review can gain comments later. */
  comments: InlineComment[];
  submittedAt: number;
}

/** Both lists have the oldest first. */
export interface Feedback {
  reviews: Review[];
  comments: Comment[];
}

export interface Quota {
  limit: number;
  remaining: number;
  resetsAt: number;
}

/**
 * Any call may fail with a `ForgeFault`, or with `RetryLater` where the forge or our own share of
 * its quota says to wait. Calls may overlap: the requests to one host go one after another.
 */
export interface Forge {
  readonly kind: ForgeKind;
  readonly host: string;
  /** As of the last answer, if the forge has one. */
  readonly quota: Quota | undefined;

  /** Whose token this is. */
  me(): Promise<User>;
  repository(repo: string): Promise<Repository>;
  /** Undefined where the branch was never pushed, or has been deleted. */
  branchHead(branch: Branch): Promise<string | undefined>;
  /**
   * The open pull request from `head` into `repo`, or else the newest closed one, which may be
   * from an earlier branch of that name. For a fork, ask with its parent and with itself.
   */
  findPullRequest(repo: string, head: Branch): Promise<PullRequest | undefined>;
  pullRequest(id: PullRequestId): Promise<PullRequest>;
  /**
   * The newest run of each check. For the head of a pull request, give that too, and its `repo`:
   * on GitLab only the merge request knows its pipeline.
   */
  checks(repo: string, sha: string, pullRequest?: PullRequestId): Promise<Check[]>;
  /** It may cost a request, so ask once for each failure. On GitLab it is the job's stage. */
  failingStep(check: Check): Promise<string | undefined>;
  /** Undefined where there is none, or none yet. Read or cancel it. It ends at `MAX_LOG_BYTES`. */
  log(check: Check): Promise<ReadableStream<Uint8Array> | undefined>;
  feedback(id: PullRequestId): Promise<Feedback>;
  /**
   * The `thread` of each resolved one, or undefined where the forge would not tell. On GitHub this
   * always costs quota, so ask only when there is a comment to pass on.
   */
  resolvedThreads(id: PullRequestId): Promise<Set<string> | undefined>;
  /** False also where the forge will never tell. An answer is kept for ten minutes. */
  mayWrite(repo: string, user: User): Promise<boolean>;
  /**
   * Posts in a thread, or in the conversation where there is none or the forge cannot. It gives the
   * id that `feedback` will show. After a fault of the kind `unreachable` it may have been posted.
   */
  reply(id: PullRequestId, body: string, thread?: string): Promise<Pick<Comment, "id" | "url">>;
}

export const MAX_LOG_BYTES = 64 * 1024 * 1024;

export type FaultKind =
  /** These two hold for the whole host. */
  | "no_login"
  | "expired_token"
  | "missing_scope"
  /** Deleted, renamed with no trace, or hidden from this token. */
  | "not_found"
  /** No answer, or a server's error. */
  | "unreachable"
  /** The forge will not take this request, so a second try is of no use. */
  | "refused"
  | "bad_answer";

/** Its message names the cause and its hint the fix. Neither holds a token. */
export class ForgeFault extends UserError {
  constructor(readonly kind: FaultKind, message: string, hint?: string) {
    super(message, hint);
  }
}

export type Approval = "approved" | "changes_requested" | "none";

/** By each reviewer's last verdict. Anyone may review, so pass only the reviews that count. */
export function approvalOf(reviews: Review[]): Approval {
  const verdicts = new Map<string, Review["state"]>();
  for (const { author, state } of reviews) {
    if (state !== "commented" && state !== "pending") verdicts.set(author.login, state);
  }
  const states = new Set(verdicts.values());
  if (states.has("changes_requested")) return "changes_requested";
  return states.has("approved") ? "approved" : "none";
}
