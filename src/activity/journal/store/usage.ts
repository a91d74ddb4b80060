import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import type { Usage } from "../../../agents/activity.ts";
import { hasBetterCounts, type LoggedRequest } from "../scan/batch.ts";
import { OBSERVER_BITS } from "./observers.ts";

const COLUMNS = `session_id, at, model, provider, input_tokens, output_tokens, cache_read_tokens,
  cache_write_tokens, cache_write_1h_tokens, speed, region, is_sum, is_echo, web_searches, cost_usd,
  priced, branch`;

/** The stored copy of a request, with how its session ranks against the new copy's. */
interface Stored extends Usage {
  sessionId: string;
  branch: string | null;
  isJunior: 0 | 1;
  /** 1 where only the stored copy is a subagent's, and -1 where only the new one is. */
  sidechain: -1 | 0 | 1;
}

function valuesOf({ key, sessionId, at, usage, cost, branch }: LoggedRequest): SQLInputValue[] {
  const { model = "unknown", provider = null, speed = null, region = null } = usage;
  const { input, output, cacheRead, cacheWrite, cacheWrite1h = 0, isSum, isEcho } = usage;
  const tokens = [input, output, cacheRead, cacheWrite, cacheWrite1h];
  return [
    sessionId,
    at,
    model,
    provider,
    ...tokens,
    speed,
    region,
    isSum ? 1 : 0,
    isEcho ? 1 : 0,
    usage.webSearches ?? 0,
    cost ?? null,
    cost === undefined ? 0 : 1,
    branch ?? null,
    key,
  ];
}

/** Keeps one row for each request, however many logs hold a copy and in whatever order they come. */
export class UsageStore {
  readonly #insert: StatementSync;
  readonly #select: StatementSync;
  readonly #update: StatementSync;
  readonly #move: StatementSync;
  readonly #setBranch: StatementSync;
  readonly #delete: StatementSync;
  readonly #deleteFormer: StatementSync;
  readonly #deleteObserved: StatementSync;

  constructor(db: DatabaseSync) {
    const marks = COLUMNS.replace(/\w+/g, "?");
    this.#insert = db.prepare(
      `INSERT OR IGNORE INTO usage (${COLUMNS}, log_key) VALUES (${marks}, ?)`,
    );
    this.#select = db.prepare(`
      SELECT session_id AS sessionId, input_tokens AS input, output_tokens AS output,
        cache_read_tokens AS cacheRead, cache_write_tokens AS cacheWrite, is_echo AS isEcho,
        speed, region, web_searches AS webSearches, usage.branch,
        new.seniority < old.seniority AS isJunior,
        (old.parent_id IS NOT NULL) - (new.parent_id IS NOT NULL) AS sidechain
      FROM usage LEFT JOIN sessions AS old ON old.id = session_id
        LEFT JOIN sessions AS new ON new.id = ?
      WHERE log_key = ?
    `);
    this.#update = db.prepare(
      `UPDATE usage SET (${COLUMNS}) = (${marks}) WHERE log_key = ?`,
    );
    this.#move = db.prepare("UPDATE usage SET session_id = ? WHERE log_key = ?");
    this.#setBranch = db.prepare("UPDATE usage SET branch = ? WHERE log_key = ?");
    this.#delete = db.prepare("DELETE FROM usage WHERE log_key = ?");
    this.#deleteObserved = db.prepare(
      `DELETE FROM usage WHERE session_id = ? AND at <= ? AND seen_by & ${OBSERVER_BITS.log} = 0`,
    );
    this.#deleteFormer = db.prepare(
      "DELETE FROM usage WHERE log_key = ? AND (session_id = ? OR at = ?)",
    );
  }

  add(request: LoggedRequest): void {
    if (request.formerKey) this.#deleteFormer.run(request.formerKey, request.sessionId, request.at);
    if (this.#insert.run(...valuesOf(request)).changes > 0) return;
    const { key, usage } = request;
    const stored = this.#select.get(request.sessionId, key) as unknown as Stored;
    // An echo gives way to any real line, and a side question's replay to the main thread's.
    const rank = Number(stored.isEcho) - Number(usage.isEcho ?? false) || stored.sidechain;
    if (rank < 0) return;
    // The first answer stays: a fork's copy of the request may name the fork's branch.
    const isOwn = rank > 0 || stored.isJunior;
    const branch = isOwn ? request.branch ?? stored.branch : stored.branch ?? request.branch;
    const sessionId = isOwn ? request.sessionId : stored.sessionId;
    if (rank > 0 || hasBetterCounts(usage, stored)) {
      this.#update.run(...valuesOf({ ...request, sessionId, branch: branch ?? undefined }));
      return;
    }
    if (stored.isJunior) this.#move.run(sessionId, key);
    if (branch && branch !== stored.branch) this.#setBranch.run(branch, key);
  }

  /** Drops the requests that others told of, where the log has a sum that holds them. */
  removeObserved(sessionId: string, until: number): void {
    this.#deleteObserved.run(sessionId, until);
  }

  remove(key: string): void {
    this.#delete.run(key);
  }
}
