// The sessions that observations belong to, and their titles and states.
import type { DatabaseSync } from "node:sqlite";
import type { Status } from "../../../agents/activity.ts";
import { limitIn } from "../../../agents/limits.ts";
import { isAgentName } from "../../../agents/names.ts";
import { columnOf } from "../../../support/store/database.ts";
import { journalIdOf } from "../../journal/database.ts";
import { type Privacy, safeName, safeTitle } from "../../journal/privacy.ts";
import { TITLE_RANKS } from "../../journal/scan/batch.ts";
import type { Duplicates } from "../../journal/store/duplicates.ts";
import { excludedFolder, PrunedRows, rememberExcluded } from "../../journal/store/left_out.ts";
import { OBSERVER_BITS } from "../../journal/store/observers.ts";
import {
  isFirstHand,
  rowExclusionTest,
  type SessionRow,
  SessionStore,
  setLimit,
  setStatus,
} from "../../journal/store/sessions.ts";
import type { Observation, ObservedSession, Observer } from "../observation.ts";

const BY_OTLP: readonly Observer[] = ["span", "library_span", "log_event", "metric"];

interface Opened {
  /** Undefined where it is excluded. */
  row?: SessionRow;
  prunedUntil?: number;
  isStored?: boolean;
}

/** The sessions of one transaction. Their rows are changed in place, and written by `save`. */
export class ObservedSessions {
  readonly #store: SessionStore;
  readonly #pruned: PrunedRows;
  readonly #isExcluded: (row: SessionRow) => boolean;
  readonly #opened = new Map<string, Opened>();

  constructor(
    private readonly db: DatabaseSync,
    private readonly privacy: Privacy,
    private readonly duplicates: Duplicates,
  ) {
    this.#store = new SessionStore(db);
    this.#pruned = new PrunedRows(db);
    this.#isExcluded = rowExclusionTest(privacy);
  }

  /** The row to store something of that time under. Undefined where that is excluded or pruned. */
  admit(seen: ObservedSession, at: number): SessionRow | undefined {
    const key = `${seen.agent}\0${seen.session}`;
    let opened = this.#opened.get(key);
    const known = opened?.row;
    if (!opened || known && (seen.cwd && !known.cwd || seen.parent && !known.parent_id)) {
      if (opened?.isStored) this.save();
      this.#opened.set(key, opened = this.#open(seen, at));
    }
    const { row, prunedUntil } = opened;
    if (!row || this.#pruned.covers(at, prunedUntil)) return undefined;
    row.started_at = Math.min(row.started_at, at);
    row.last_at = Math.max(row.last_at, at);
    row.branch ??= safeName(seen.branch) ?? null;
    this.addObservers(row, OBSERVER_BITS[seen.observer]);
    opened.isStored = true;
    return row;
  }

  /** Duplicates are looked for only in a session that has had another observer. */
  addObservers(row: SessionRow, bits: number): void {
    const seenBy = (row.seen_by ?? 0) | bits;
    if (seenBy === row.seen_by) return;
    row.seen_by = seenBy;
    this.#store.save(row);
    this.duplicates.lookAgain();
  }

  /** A known client's folder comes with its log or hooks. Until then it may be an excluded one. */
  privacyOf({ agent, cwd }: SessionRow): Privacy {
    const isInDoubt = this.privacy.exclude.length > 0 && !cwd && isAgentName(agent);
    return isInDoubt ? { ...this.privacy, capture: "metadata" } : this.privacy;
  }

  save(): void {
    for (const { row, isStored } of this.#opened.values()) if (isStored) this.#store.save(row!);
    this.#opened.clear();
  }

  #open(seen: ObservedSession, at: number): Opened {
    const { agent, observer, isStandIn, isExported } = seen;
    const id = safeName(seen.session);
    const parentId = seen.parent === seen.session ? undefined : safeName(seen.parent);
    const excludedFor = this.#excludedFor(agent, id, parentId);
    const cwd = safeName(seen.cwd) ?? excludedFor ?? this.#folderOf(agent, parentId);
    if (excludedFor === null && !cwd) return {};
    const row = this.#store.open(agent, { id, parentId, cwd, startedAt: at, lastAt: at });
    if (parentId && seen.parentAgent && seen.parentAgent !== agent) {
      row.parent_id = journalIdOf(this.db, seen.parentAgent, parentId);
    }
    if (this.#isExcluded(row)) {
      this.save();
      rememberExcluded(this.db, agent, id, row.cwd ?? undefined);
      return {};
    }
    if (row.seen_by === null && row.hooked_at === null && row.seniority === null) {
      row.came_by = isExported ? "export" : BY_OTLP.includes(observer) ? "otlp" : null;
      row.is_stand_in = isStandIn ? 1 : null;
    }
    return { row, prunedUntil: this.#pruned.until(agent, { id, parentId }) };
  }

  #excludedFor(agent: string, id: string, parentId?: string): string | null | undefined {
    if (this.privacy.exclude.length === 0) return undefined;
    const own = excludedFolder(this.db, agent, id);
    return own === undefined && parentId ? excludedFolder(this.db, agent, parentId) : own;
  }

  #folderOf(agent: string, id: string | undefined): string | undefined {
    if (!id) return undefined;
    return this.#opened.get(`${agent}\0${id}`)?.row?.cwd ?? columnOf<string | null>(
      this.db,
      "SELECT cwd FROM sessions WHERE id IN (?2, ?1 || ':' || ?2) AND agent = ?1",
      [agent, id],
    )[0] ?? undefined;
  }
}

const STATUS_AFTER = { prompt: "working", reply: "idle", error: "error", note: undefined } as const;

function statusAfter(seen: Observation): Status | undefined {
  if (seen.status) return seen.status;
  if (seen.message) return STATUS_AFTER[seen.message.kind];
  // A proxy never learns that a turn is over, and must not leave its session looking stuck.
  if (seen.observer === "api_proxy" || seen.observer === "mcp_proxy") return "idle";
  return seen.call && "working";
}

// Each of these leaves a session alone whose own hooks or log tell of it.

export function entitle(
  row: SessionRow,
  privacy: Privacy,
  { title, message, at }: Observation,
): void {
  if (isFirstHand(row)) return;
  const isFirstPrompt = message?.kind === "prompt" &&
    (row.title_rank === null || row.title_rank === TITLE_RANKS.prompt && at <= row.started_at);
  const text = title ?? (isFirstPrompt ? message.text : undefined);
  const safe = text && safeTitle(privacy, text);
  if (!safe) return;
  row.title = safe;
  row.title_rank = title ? TITLE_RANKS.title : TITLE_RANKS.prompt;
}

/** And the model. */
export function describeStatus(row: SessionRow, seen: Observation): void {
  if (isFirstHand(row)) return;
  const end = seen.at + (seen.result?.durationMs ?? 0);
  row.last_at = Math.max(row.last_at, end);
  const model = safeName(seen.usage?.model);
  if (model && (!row.model || end >= row.last_at)) row.model = model;
  const status = statusAfter(seen) ?? (row.status === "starting" ? "idle" : undefined);
  if (!status || end < row.status_at) return;
  const isImplied = !seen.status && !seen.call && !seen.message;
  const since = row.status_at;
  setStatus(row, status === "idle" && row.parent_id && !isImplied ? "ended" : status, end);
  if (status === "error") setLimit(row, limitIn(seen.message?.text ?? "", end));
  // What only fills a gap gives way to whatever is told later, of any time.
  if (isImplied) row.status_at = since;
}
