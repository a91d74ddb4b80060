// A hook and a log may each tell of an event, in either order. They are paired by the call's id,
// or else by likeness and nearness in time. The log's words win, and the hook's own duration.

import type { DatabaseSync, StatementSync } from "node:sqlite";
import type { SafeEvent, SafeResult } from "../privacy.ts";
import type { LoggedEvent, Sighting } from "../scan/batch.ts";

/** How far apart a hook and a log may date the same event. */
const NEAR_MS = 10 * 60_000;
/** How long a tool may run, or wait for approval. */
const LONGEST_CALL_MS = 7 * 86_400_000;
const BEGUN = 1;
const OVER = 2;

const DUPLICATE = `
  SELECT id FROM events WHERE session_id = :session AND at BETWEEN :from AND :to AND kind = :kind
    AND (call_id = :callId OR likeness = :likeness)
    AND (log_key IS NOT NULL OR hook_stage IS NOT NULL)`;
const BEST_DUPLICATE = "ORDER BY call_id = :callId IS NOT 1, abs(at - :at), id LIMIT 1";

/** A hook and a log may differ on how a call went. A denial wins, and then an error. */
const MERGED_OUTCOME = `CASE WHEN 'denied' IN (outcome, :outcome) THEN 'denied'
  WHEN outcome = 'error' THEN outcome ELSE coalesce(:outcome, outcome) END`;

function filesOf({ files }: SafeEvent): string | null {
  return files ? JSON.stringify(files) : null;
}

export class EventStore {
  readonly #statements = new Map<string, StatementSync>();

  constructor(private readonly db: DatabaseSync) {}

  /** `pairing` is for a session with hooks: whether its log has times of its own. */
  addLogged(logged: LoggedEvent, pairing?: "dated" | "undated"): void {
    const { key, sessionId: session, event, result } = logged;
    if (logged.formerKey) {
      this.#sql(`
        UPDATE OR IGNORE events SET log_key = ?, session_id = ? WHERE log_key = ? AND at = ?
      `).run(key, session, logged.formerKey, logged.at);
    }
    if (pairing && !this.#has(key)) this.#adoptHooked(logged, pairing);
    const isNew = this.#insert(logged, key, null);
    if (isNew && !result?.plan) return;
    const { text = null, likeness, planKind = null } = event;
    this.#sql(`
      UPDATE events SET text = coalesce(:text, text), files = coalesce(:files, files),
        likeness = :likeness, plan_kind = coalesce(:planKind, plan_kind),
        session_id = iif(
          (SELECT seniority FROM sessions WHERE id = :session) <
            (SELECT seniority FROM sessions WHERE id = session_id), :session, session_id)
      WHERE log_key = :key
    `).run({ key, session, text, likeness, planKind, files: filesOf(event) });
    if (result) this.completeLogged(key, result);
  }

  /** Moves a subagent's call to it, where a hook gave that to its parent. `addLogged` follows. */
  claimFromParent(logged: LoggedEvent, parentId: string): void {
    if (logged.event.kind !== "tool" || this.#has(logged.key)) return;
    const inParent = { ...logged, sessionId: parentId };
    const id = this.#duplicate(inParent, "log_key IS NULL AND call_id IS NULL", NEAR_MS);
    if (id !== undefined) this.#adopt(id, logged, logged.at);
  }

  completeLogged(key: string, result: SafeResult): void {
    const { outcome = null, output = null, durationMs = null, plan = null } = result;
    this.#sql(`
      UPDATE events SET outcome = iif(hook_stage IS NULL, coalesce(:outcome, outcome), ${MERGED_OUTCOME}),
        output = coalesce(:output, output),
        duration_ms = coalesce(iif(hook_stage IS NULL, :durationMs, NULL), duration_ms, :durationMs),
        text = coalesce(:plan, text), plan_kind = iif(:plan IS NULL, plan_kind, 'plan')
      WHERE log_key = :key
    `).run({ key, outcome, output, durationMs, plan });
  }

  /** Returns the id of its row. */
  addHooked(seen: Sighting, mayRepeat = false): number {
    const { at, event, result } = seen;
    const start = { ...seen, at: at - (result?.durationMs ?? 0) };
    const stage = event.kind === "tool" && !result ? BEGUN : OVER;
    const known = mayRepeat ? this.#alreadyHooked(start, stage) : undefined;
    if (known !== undefined) return known;
    const id = this.#toldBefore(seen, start);
    if (id === undefined) return this.#insert(start, null, stage)!;
    this.#sql(`
      UPDATE events SET hook_stage = :stage, call_id = coalesce(:callId, call_id),
        tool = iif(files IS NULL AND :files IS NOT NULL, :tool, tool),
        files = coalesce(files, :files), outcome = ${MERGED_OUTCOME},
        output = coalesce(output, :output),
        duration_ms = coalesce(:duration, duration_ms, iif(:outcome IS NULL, NULL, max(0, :at - at)))
      WHERE id = :id
    `).run({
      id,
      stage,
      at,
      callId: event.callId ?? null,
      tool: event.tool ?? null,
      files: filesOf(event),
      outcome: result?.outcome ?? null,
      output: result?.output ?? null,
      duration: result?.durationMs ?? null,
    });
    return id;
  }

  remove(key: string): void {
    this.#sql("DELETE FROM events WHERE log_key = ?").run(key);
  }

  #sql(text: string): StatementSync {
    if (!this.#statements.has(text)) this.#statements.set(text, this.db.prepare(text));
    return this.#statements.get(text)!;
  }

  #has(key: string): boolean {
    return this.#sql("SELECT 1 FROM events WHERE log_key = ?").get(key) !== undefined;
  }

  /** The new id, or undefined where a row has that key already. */
  #insert(
    { sessionId, at, event, result }: Sighting,
    key: string | null,
    stage: number | null,
  ): number | undefined {
    const { kind, tool = null, toolName = null, callId = null, likeness, text = null } = event;
    const { outcome = null, durationMs = null, output = null } = result ?? {};
    const call = [
      tool,
      toolName,
      callId,
      filesOf(event),
      outcome,
      durationMs,
      output,
      event.planKind ?? null,
    ];
    const { changes, lastInsertRowid } = this.#sql(`
      INSERT OR IGNORE INTO events (session_id, at, kind, text, log_key, hook_stage, likeness,
        tool, tool_name, call_id, files, outcome, duration_ms, output, plan_kind)
      VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
    `).run(sessionId, at, kind, text, key, stage, likeness, ...call);
    return changes > 0 ? Number(lastInsertRowid) : undefined;
  }

  #find(sql: string, seen: Sighting, before: number, more = {}): number | undefined {
    const { kind, callId = null, likeness } = seen.event;
    const place = { session: seen.sessionId, from: seen.at - before, to: seen.at + NEAR_MS };
    return this.#sql(sql).get({ kind, callId, likeness, ...place, ...more })?.id as
      | number
      | undefined;
  }

  #duplicate(seen: Sighting, unpaired: string, before: number, at = seen.at): number | undefined {
    return this.#find(`${DUPLICATE} AND ${unpaired} ${BEST_DUPLICATE}`, seen, before, { at });
  }

  /** Gemini CLI's hooks name no call, and give a subagent's to its parent. Its log knows better. */
  #sessionsFor({ sessionId, at, event }: Sighting): string[] {
    if (event.kind !== "tool" || event.callId) return [sessionId];
    const subagents = this.#sql(`
      SELECT id FROM sessions WHERE parent_id = ? AND hooked_at IS NULL AND last_at >= ?
    `).all(sessionId, at - NEAR_MS);
    return [sessionId, ...subagents.map(({ id }) => id as string)];
  }

  #toldBefore(seen: Sighting, start: Sighting): number | undefined {
    const sessions = this.#sessionsFor(start);
    const inAny = (find: (sessionId: string) => number | undefined): number | undefined =>
      sessions.values().map(find).find((id) => id !== undefined);
    return (seen.result && inAny((sessionId) => this.#begun({ ...seen, sessionId }))) ??
      inAny((sessionId) => this.#duplicate({ ...start, sessionId }, "hook_stage IS NULL", NEAR_MS));
  }

  #alreadyHooked(seen: Sighting, stage: number): number | undefined {
    const sql = `${DUPLICATE} AND call_id = :callId AND hook_stage >= :stage LIMIT 1`;
    return this.#find(sql, seen, NEAR_MS, { stage });
  }

  /** The call that a hook saw begin. Another hook may have rewritten its input since. */
  #begun(seen: Sighting): number | undefined {
    const sameCall = "(:callId IS NULL OR call_id = :callId)";
    const sql = `${DUPLICATE} AND hook_stage = ${BEGUN} AND ${sameCall} ORDER BY at DESC LIMIT 1`;
    return this.#find(sql, seen, LONGEST_CALL_MS);
  }

  #adoptHooked(logged: LoggedEvent, pairing: "dated" | "undated"): void {
    const { at } = logged;
    // With no times to go by, the lines take the hooks' rows in order.
    const id = pairing === "dated"
      ? this.#duplicate(logged, "log_key IS NULL", NEAR_MS)
      : this.#duplicate(logged, "log_key IS NULL", at, 0);
    if (id !== undefined) this.#adopt(id, logged, pairing === "dated" ? at : null);
  }

  #adopt(id: number, { key, sessionId, event }: LoggedEvent, at: number | null): void {
    this.#sql(`
      UPDATE events SET log_key = ?, session_id = ?, at = coalesce(?, at),
        tool_name = coalesce(?, tool_name)
      WHERE id = ?
    `).run(key, sessionId, at, event.toolName ?? null, id);
  }
}
