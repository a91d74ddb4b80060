// What the poller remembers: each followed branch as it was last seen, and what was told of it.
import type { DatabaseSync } from "node:sqlite";
import type { Approval, Check, PullRequest, PullRequestId } from "../../pings/forges/forge.ts";
import type { PingRequest } from "../../pings/inbox/ping.ts";
import { openDatabase, rowsOf } from "../../support/store/database.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import type { PushedBranch } from "./branches.ts";

/** Feedback that reached no agent, since its author may not write to the repository. */
export interface UntrustedFeedback {
  author: string;
  /** Its start. */
  text: string;
  url: string;
  at: number;
}

/** A branch as of its last poll. */
export interface Seen {
  at: number;
  /** The forge's own, where the remote has an alias. */
  host: string;
  head?: string;
  isDefaultBranch: boolean;
  pullRequest?: PullRequest;
  checks: Pick<Check, "name" | "state" | "url">[];
  approval: Approval;
  untrusted: UntrustedFeedback[];
  /** A forge's "cannot be merged" counts only once it is confirmed. */
  hasConflict?: boolean;
  /** Since when Gitea has said so of these two commits, and what git makes of them. */
  doubt?: { commits: string; since: number; isReal?: boolean };
}

/** A ping that may still be open. */
export interface OpenPing {
  to: string;
  kind: "checks" | "gave up" | "review" | "comment" | "conflict" | "ready";
  /** The keys of the checks, or the ids of the feedback, that it is about. */
  ids: string[];
}

/** What has been made of a branch's facts so far. */
export interface Told {
  /** The head commit, and when it was first seen. */
  commit?: string;
  commitAt?: number;
  /** The keys of that commit's checks whose failure has been dealt with. */
  failures: string[];
  /** By check, on how many commits it has failed since it last passed. */
  rounds: Record<string, { name: string; count: number; commit: string }>;
  /** When the first failure that is still to be told was seen. */
  waitingSince?: number;
  /** The ids of the reviews and comments that have been dealt with. Absent until they are first read. */
  feedback?: string[];
  /** The ids of those whose authors may not write to the repository. */
  untrusted?: string[];
  /** The commits of the conflict that stands, and how many there have been with no clean state between. */
  conflict?: { head: string; base: string; count: number };
  /** The commit that was reported as green and approved. */
  readyCommit?: string;
  /** By subject. */
  open: Record<string, OpenPing>;
  /** How many there have been. */
  pings: number;
}

/** A ping that was decided on, and may not be on disk yet. With no `ping`, it is a withdrawal. */
interface Outgoing {
  to: string;
  subject: string;
  ping?: { request: PingRequest; onceKey: string; events: string[][] };
  reply?: ReplyPlace;
}

export interface Followed extends PushedBranch {
  /** Feedback from before this time is old history. */
  since: number;
  /** It was there when the poller first started, and has yet to be polled. */
  isFromFirstStart: boolean;
  /** Whether a live or recent session is on it, or committed to it. */
  isInUse: boolean;
  /** When something about it last changed, here or at the forge. */
  changedAt: number;
  /** When its pull request was merged or closed, or there was no more to wait for. */
  endedAt?: number;
  seen?: Seen;
  told: Told;
  outbox: Outgoing[];
}

/** Where the answer to a ping goes. */
export interface ReplyPlace {
  /** The ping's subject, and its key once it has been found in the inbox. */
  subject: string;
  pingKey?: string;
  host: string;
  pullRequest: PullRequestId;
  thread?: string;
  /** Of the review or comment. */
  url: string;
  at: number;
}

interface Tables {
  branches: Followed;
  replies: ReplyPlace;
  /** By `host/owner/name`, what is amiss with a repository that is polled all the same. */
  warnings: { repo: string; error: string; fix: string };
  /**
   * `started` is the first start ever, and `looked` the last look at the sessions. The others say
   * since when a host's login has failed, and when a person was told.
   */
  times: number;
}

const MIGRATIONS = [
  ["branches", "replies", "warnings", "times"]
    .map((table) => `CREATE TABLE ${table} (key TEXT PRIMARY KEY, value TEXT NOT NULL);`).join(""),
];

export function databasePath(stateDir: string): string {
  return storePath(stateDir, STORES.pullRequests, "followed.db");
}

export class PullRequestStore implements Disposable {
  readonly #db: DatabaseSync;

  constructor(stateDir: string) {
    this.#db = openDatabase(databasePath(stateDir), {
      busyTimeoutMs: 5000,
      pragmas: "PRAGMA synchronous = NORMAL",
      migrations: MIGRATIONS,
      explain: {
        what: "the list of followed branches",
        hint: "Delete it, and the branches are followed anew from now.",
      },
    });
  }

  all<Table extends keyof Tables>(table: Table): Map<string, Tables[Table]> {
    const sql = `SELECT key, value FROM ${table} ORDER BY key`;
    const rows = rowsOf<{ key: string; value: string }>(this.#db, sql);
    return new Map(rows.map(({ key, value }) => [key, JSON.parse(value)]));
  }

  set<Table extends keyof Tables>(table: Table, key: string, value: Tables[Table]): void {
    rowsOf(this.#db, `REPLACE INTO ${table} VALUES (?, ?)`, [key, JSON.stringify(value)]);
  }

  delete(table: keyof Tables, key: string): void {
    rowsOf(this.#db, `DELETE FROM ${table} WHERE key = ?`, [key]);
  }

  [Symbol.dispose](): void {
    this.#db.close();
  }
}
