import type { DatabaseSync, StatementSync } from "node:sqlite";
import { LOG_READERS } from "../../../agents/log_readers.ts";
import { messageOf } from "../../../support/errors.ts";
import { journalIdOf } from "../database.ts";
import { isJournalFault } from "../faults.ts";
import type { Privacy } from "../privacy.ts";
import {
  type Batch,
  isBetterTitle,
  type LoggedEvent,
  type LoggedRequest,
  type SessionFacts,
  type StatusSpan,
  TITLE_RANKS,
} from "../scan/batch.ts";
import { branchAt } from "./branches.ts";
import { Duplicates, EVENTS, USAGE } from "./duplicates.ts";
import { EventStore } from "./events.ts";
import { PrunedRows, rememberExcluded } from "./left_out.ts";
import { OBSERVER_BITS } from "./observers.ts";
import { storeQuota } from "./quota.ts";
import { RepeatMasker } from "./repeats.ts";
import {
  rowExclusionTest,
  type SessionRow,
  SessionStore,
  setLimit,
  setStatus,
  yieldToFirstHand,
} from "./sessions.ts";
import { UsageStore } from "./usage.ts";

/** Hooks tell working from waiting, and a log cannot. It overrules them once they fall silent. */
const HOOKS_LEAD_MS = 30_000;

function isNews(row: SessionRow, span: StatusSpan): boolean {
  if (span.at < row.status_at) return false;
  if (row.end_reason === "killed") return span.at > row.status_since;
  if (row.hooked_at === null || span.at > row.hooked_at + HOOKS_LEAD_MS) return true;
  return span.isCertain === true && row.end_reason !== "exited";
}

function applyLog(row: SessionRow, facts: SessionFacts, spans: StatusSpan[]): void {
  yieldToFirstHand(row);
  // Otherwise this is an older copy of the log, or one of several.
  const isLatest = facts.lastAt === row.last_at || row.hooked_at !== null || row.seen_by !== null;
  if (isLatest) {
    row.model = facts.model ?? row.model;
    row.branch = facts.branch ?? row.branch;
    row.usage_incomplete = Number(facts.usageIncomplete ?? row.usage_incomplete);
  }
  row.branch ??= facts.branch ?? null;
  // With no title, a later read tells only that a model has answered the command in it.
  const { title = row.title, titleRank = -Infinity } = facts;
  const known = row.title_rank ?? undefined;
  if (title && isBetterTitle(titleRank, known) && (isLatest || titleRank !== known)) {
    row.title = title;
    row.title_rank = titleRank;
  }
  if (facts.seniority && (!row.seniority || facts.seniority < row.seniority)) {
    row.seniority = facts.seniority;
  }
  for (const span of spans) {
    if (!isNews(row, span)) continue;
    setStatus(row, span.status, span.since, span.tool);
    row.status_at = span.at;
  }
  // The line is older than the hook that told of the same error, and may say more.
  const last = spans.at(-1);
  if (last && last.at > row.status_at - HOOKS_LEAD_MS) setLimit(row, last.limit);
}

function withoutPruned(batch: Batch, pruned: PrunedRows): Batch {
  if (pruned.isEmpty) return batch;
  const untils = new Map(batch.sessions.map((it) => [it.id, pruned.until(batch.agent, it)]));
  const isWanted = ({ key, sessionId, at }: LoggedEvent | LoggedRequest): boolean =>
    !pruned.covers(at, untils.get(sessionId)) && !pruned.hasKey(key);
  const events = batch.events.filter(isWanted);
  const requests = batch.requests.filter(isWanted);
  const sessions = batch.sessions.flatMap((facts) => {
    if (pruned.covers(facts.lastAt)) return [];
    if (untils.get(facts.id) === undefined) return facts;
    // Only new work brings it back, and not its title.
    const first = [...events, ...requests].find(({ sessionId }) => sessionId === facts.id);
    const isOver = !first && !pruned.isResumed(batch.agent, facts.id);
    return isOver ? [] : { ...facts, titleRank: undefined, startedAt: first?.at ?? facts.lastAt };
  });
  return { ...batch, sessions, events, requests };
}

/** Writes what was read from logs. The caller holds the transaction. */
export class BatchStore {
  readonly #sessions: SessionStore;
  readonly #events: EventStore;
  readonly #usage: UsageStore;
  readonly #saveBookmark: StatementSync;
  readonly #isExcluded: (row: SessionRow) => boolean;
  readonly #failedLogs = new Set<string>();

  constructor(private readonly db: DatabaseSync, privacy: Privacy) {
    this.#sessions = new SessionStore(db);
    this.#events = new EventStore(db);
    this.#usage = new UsageStore(db);
    this.#saveBookmark = db.prepare("REPLACE INTO log_files VALUES (?, ?, ?)");
    this.#isExcluded = rowExclusionTest(privacy);
  }

  /** A batch that cannot be stored gets a `problem`, and its log's bookmark stays before it. */
  add(batches: Batch[]): void {
    const pruned = new PrunedRows(this.db);
    const duplicates = Duplicates.ifAny(this.db);
    const repeats = new RepeatMasker(this.db);
    for (const batch of batches) {
      if (batch.problem || this.#failedLogs.has(batch.path)) continue;
      try {
        this.#addOne(withoutPruned(batch, pruned), repeats, duplicates);
      } catch (error) {
        if (isJournalFault(error)) throw error;
        batch.problem = messageOf(error);
        this.#failedLogs.add(batch.path);
      }
    }
    repeats.finish();
    duplicates?.finish();
  }

  #addOne(batch: Batch, repeats: RepeatMasker, duplicates?: Duplicates): void {
    const observer = OBSERVER_BITS.log;
    for (const { id, cwd } of batch.excluded) rememberExcluded(this.db, batch.agent, id, cwd);
    const rows = this.#saveSessions(batch, repeats);
    const { isUndated, namesEachBranch } = LOG_READERS.get(batch.agent)!;
    const pairing = isUndated ? "undated" : "dated";
    for (const key of batch.retracted) {
      this.#events.remove(key);
      this.#usage.remove(key);
    }
    const underHooks = new Set(
      rows.values().filter(({ hooked_at, parent_id }) =>
        !hooked_at && parent_id && this.#sessions.get(parent_id)?.hooked_at
      ),
    );
    for (const event of batch.events) {
      const row = rows.get(event.sessionId);
      if (!row) continue;
      event.sessionId = row.id;
      repeats.mask(row, event.event, event.result);
      if (underHooks.has(row)) this.#events.claimFromParent(event, row.parent_id!);
      this.#events.addLogged(event, row.hooked_at ? pairing : undefined);
      duplicates?.settle(EVENTS, row, { observer, at: event.at, find: event.key });
    }
    for (const [key, result, sessionId] of batch.results) {
      const row = rows.get(sessionId);
      if (row) repeats.mask(row, undefined, result);
      this.#events.completeLogged(key, result);
    }
    for (const request of batch.requests) {
      const row = rows.get(request.sessionId);
      if (!row) continue;
      request.sessionId = row.id;
      if (!namesEachBranch) request.branch = branchAt(row, request.at, request.branch);
      this.#usage.add(request);
      if (!request.usage.isSum) {
        duplicates?.settle(USAGE, row, { observer, at: request.at, find: request.key });
      } else if (row.seen_by) this.#usage.removeObserved(row.id, request.at);
    }
    for (const [id, title] of new Map(batch.names)) {
      const row = this.#sessions.get(journalIdOf(this.db, batch.agent, id));
      if (row) {
        this.#sessions.save({
          ...row,
          title: repeats.masked(row, title),
          title_rank: TITLE_RANKS.name,
        });
      }
    }
    for (const reading of batch.quotas) storeQuota(this.db, batch.agent, reading);
    this.#saveBookmark.run(batch.path, batch.stamp, batch.bookmark);
  }

  /** The rows, by the agent's own ids. */
  #saveSessions(
    { agent, sessions, events }: Batch,
    repeats: RepeatMasker,
  ): Map<string, SessionRow> {
    const rows = new Map<string, SessionRow>();
    for (const facts of sessions) {
      const row = this.#sessions.open(agent, facts);
      if (this.#isExcluded(row)) {
        rememberExcluded(this.db, agent, facts.id, row.cwd ?? undefined);
        continue;
      }
      applyLog(row, facts, facts.spans);
      // Hooks tell of a subagent's start and end themselves, and the log may be behind them.
      if (facts.background && row.hooked_at === null) {
        this.#sessions.setBackground(row, facts.background);
      }
      // All are learnt first, so that a value is never written before the line that names it.
      for (const { sessionId, event, result } of events) {
        if (sessionId !== facts.id) continue;
        repeats.learn(row, event.marks);
        repeats.learn(row, result?.marks);
      }
      row.title &&= repeats.masked(row, row.title);
      this.#sessions.save(row);
      rows.set(facts.id, row);
    }
    repeats.finish();
    return rows;
  }
}
