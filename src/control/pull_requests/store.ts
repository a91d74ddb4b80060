// What the poller remembers: each followed branch as it was last seen, and what was told of it.
import type { DatabaseSync } from "node:sqlite";
import type { Approval, Check, PullRequest, PullRequestId } from "../../pings/forges/forge.ts";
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
  head?: string;
  isDefaultBranch: boolean;
  pullRequest?: PullRequest;
  checks: Pick<Check, "name" | "state" | "url">[];
  approval: Approval;
  untrusted: UntrustedFeedback[];
  /** A forge's "cannot be merged" counts only once it is confirmed. */
  hasConflict?: boolean;
}

/** What has been made of a branch's facts so far. */
export interface Told {
  /** The commit that `failures` are about. */
  commit?: string;
  /** The keys of that commit's checks whose failure has been dealt with. */
  failures: string[];
  /** By check, on how many commits it has failed since it last passed. */
  rounds: Record<string, { name: string; count: number; commit: string }>;
  /** When the first failure that is still to be told was seen. */
  waitingSince?: number;
  /** The ids of the reviews and comments that have been dealt with. Absent until they are first read. */
  feedback?: string[];
  /** How many conflicts there have been, and whether the last one still stands. */
  conflicts: number;
  hasConflict: boolean;
  /** The commit that was reported as green and approved. */
  readyCommit?: string;
  /** By subject, the pings that may still be open, and the checks or feedback that each is about. */
  open: Record<string, { to: string; ids: string[] }>;
}

export interface Followed extends PushedBranch {
  /** Feedback from before this time is old history. */
  since: number;
  /** When something about it last changed, here or at the forge. */
  changedAt: number;
  /** When its pull request was merged or closed, or there was no more to wait for. */
  endedAt?: number;
  seen?: Seen;
  told: Told;
}

/** Where the answer to a ping goes. */
export interface ReplyPlace {
  /** The ping's subject. */
  subject: string;
  host: string;
  pullRequest: PullRequestId;
  thread?: string;
  /** Whom an answer in the conversation is to. */
  url: string;
  at: number;
}

interface Tables {
  branches: Followed;
  replies: ReplyPlace;
  /** By `host/owner/name`, what is amiss with a repository that is polled all the same. */
  warnings: { repo: string; error: string; fix: string };
  /** `started` is the first start ever, and `looked` the last look at the sessions. */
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
