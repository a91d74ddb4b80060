import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { columnOf } from "../../../support/store/database.ts";
import { wordsThatNameFiles } from "../../journal/command_files.ts";
import {
  type Privacy,
  safeCall,
  type SafeEvent,
  safeMessage,
  safeName,
  safeResult,
} from "../../journal/privacy.ts";
import { isEmpty } from "../../journal/scan/batch.ts";
import { branchAt } from "../../journal/store/branches.ts";
import {
  Duplicates,
  EVENTS,
  expectDuplicates,
  UNTOLD,
  USAGE,
} from "../../journal/store/duplicates.ts";
import { OBSERVER_BITS } from "../../journal/store/observers.ts";
import { storeQuota } from "../../journal/store/quota.ts";
import { RepeatMasker } from "../../journal/store/repeats.ts";
import type { SessionRow } from "../../journal/store/sessions.ts";
import type { Observation, ObservedUsage } from "../observation.ts";
import { describeStatus, entitle, ObservedSessions } from "./observed_sessions.ts";

const ADD_EVENT = `
  INSERT INTO events (session_id, at, seen_by, kind, likeness, text, tool, tool_name, call_id,
    files, plan_kind, outcome, duration_ms, output)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;
const ADD_USAGE = `
  INSERT INTO usage (session_id, at, seen_by, log_key, model, provider, speed, region, response_id,
    input_tokens, output_tokens, cache_read_tokens, cache_write_tokens, cache_write_1h_tokens,
    web_searches, duration_ms, is_sum, branch, is_echo)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0)`;

function wholeMs(durationMs: number | undefined): number | null {
  return durationMs === undefined ? null : Math.round(durationMs);
}

/**
 * The one way into the journal for all but hooks and session logs. It masks, applies `capture` and
 * `exclude`, and counts each thing once. The caller holds the transaction, which it must not outlive.
 */
export class IntakeStore {
  readonly sessions: ObservedSessions;
  readonly #duplicates: Duplicates;
  readonly #repeats: RepeatMasker;
  readonly #statements;

  constructor(private readonly db: DatabaseSync, readonly privacy: Privacy) {
    this.#duplicates = new Duplicates(db);
    this.#repeats = new RepeatMasker(db);
    this.sessions = new ObservedSessions(db, privacy, this.#duplicates);
    this.#statements = {
      event: db.prepare(ADD_EVENT),
      usage: db.prepare(ADD_USAGE),
      id: db.prepare("INSERT OR IGNORE INTO observed_ids VALUES (?, ?)"),
    };
    expectDuplicates(db);
  }

  /** Returns how many were new, and neither excluded nor pruned. */
  add(observations: Iterable<Observation>): number {
    let count = 0;
    for (const seen of observations) {
      const row = this.sessions.admit(seen, seen.at);
      if (!row || !this.#isNew(row, seen)) continue;
      this.addTo(row, seen);
      count++;
    }
    this.finish();
    return count;
  }

  /** For a caller that admits the sessions itself, and then calls `finish`. */
  addTo(row: SessionRow, seen: Observation, usageKey?: string): void {
    describeStatus(row, seen);
    this.addRows(row, seen, usageKey);
  }

  /** Likewise, for one that also sets the status. Returns the event's id. */
  addRows(row: SessionRow, seen: Observation, usageKey?: string): number | undefined {
    const privacy = this.sessions.privacyOf(row);
    entitle(row, privacy, seen);
    row.title &&= this.#repeats.masked(row, row.title);
    if (seen.usage) this.#addUsage(row, seen, seen.usage, usageKey);
    if (seen.quota) storeQuota(this.db, seen.agent, { at: seen.at, windows: seen.quota });
    return this.#addEvent(row, seen, privacy);
  }

  finish(): void {
    this.sessions.save();
    this.#repeats.finish();
    this.#duplicates.finish();
  }

  #isNew({ id: session }: SessionRow, { observer, id }: Observation): boolean {
    if (id === undefined) return true;
    return this.#statements.id.run(session, `${OBSERVER_BITS[observer]} ${safeName(id)}`).changes >
      0;
  }

  #safeEvent({ message, call, cwd }: Observation, row: SessionRow, privacy: Privacy): SafeEvent {
    if (call) {
      const event = safeCall(privacy, call, cwd ?? row.cwd ?? undefined, wordsThatNameFiles);
      return call.input === undefined ? { ...event, likeness: UNTOLD } : event;
    }
    const { kind, text } = message!;
    return text ? safeMessage(privacy, kind, text) : { kind, likeness: UNTOLD };
  }

  #addEvent(row: SessionRow, seen: Observation, privacy: Privacy): number | undefined {
    if (!seen.call && !seen.message) return undefined;
    const { at } = seen;
    const observer = OBSERVER_BITS[seen.observer];
    const event = this.#safeEvent(seen, row, privacy);
    const result = seen.call && seen.result && safeResult(privacy, seen.result, event.isSensitive);
    this.#repeats.mask(row, event, result);
    const values = [
      event.kind,
      event.likeness,
      event.text,
      event.tool,
      event.toolName,
      event.callId,
      event.files && JSON.stringify(event.files),
      event.planKind,
      result?.outcome,
      wholeMs(result?.durationMs),
      result?.output,
    ].map((value): SQLInputValue => value ?? null);
    const find = Number(
      this.#statements.event.run(row.id, at, observer, ...values).lastInsertRowid,
    );
    return this.#duplicates.settle(EVENTS, row, { observer, at, find }) ?? find;
  }

  #addUsage(row: SessionRow, seen: Observation, usage: ObservedUsage, key?: string): void {
    if (isEmpty(usage) || this.#isInLoggedSum(row, seen.at)) return;
    const { at } = seen;
    const observer = OBSERVER_BITS[seen.observer];
    const { model = "unknown", provider, speed, region, responseId } = usage;
    const { lastInsertRowid } = this.#statements.usage.run(
      row.id,
      at,
      observer,
      key ?? `${seen.observer} ${Date.now().toString(36)} ${crypto.randomUUID()}`,
      ...[model, provider, speed, region, responseId].map((name) => safeName(name) ?? null),
      usage.input,
      usage.output,
      usage.cacheRead,
      usage.cacheWrite,
      usage.cacheWrite1h ?? 0,
      usage.webSearches ?? 0,
      wholeMs(usage.durationMs),
      usage.isSum ? 1 : 0,
      branchAt(row, at, row.branch ?? undefined) ?? null,
    );
    this.#duplicates.settle(USAGE, row, { observer, at, find: Number(lastInsertRowid) });
  }

  /** Some clients log only what a whole session has spent so far. */
  #isInLoggedSum({ id, seniority }: SessionRow, at: number): boolean {
    const sql =
      `SELECT 1 FROM usage WHERE session_id = ? AND at >= ? AND is_sum AND seen_by IS NULL`;
    return seniority !== null && columnOf(this.db, `${sql} LIMIT 1`, [id, at]).length > 0;
  }
}
