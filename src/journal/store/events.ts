// A hook and a log may each tell of an event, in either order. They are paired by the call's id,
// or else by likeness and nearness in time. The log's words win, and the hook's own duration.

import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import type { SafeEvent, SafeResult } from "../privacy.ts";
import type { LoggedEvent } from "../scan/batch.ts";

type Sighting = SafeEvent & { sessionId: string; at: number; result?: SafeResult };

/** How far apart a hook and a log may date the same event. */
const NEAR_MS = 10 * 60_000;
/** How long a tool may run, or wait for approval. */
const LONGEST_CALL_MS = 7 * 86_400_000;
const BEGUN = 1;
const OVER = 2;

const TWIN = `
  SELECT id FROM events WHERE session_id = :session AND at BETWEEN :from AND :to AND kind = :kind
    AND (call_id = :callId OR likeness = :likeness)`;
const BEST_TWIN = "ORDER BY call_id = :callId IS NOT 1, abs(at - :at), id LIMIT 1";

function filesOf({ files }: SafeEvent): string | null {
  return files ? JSON.stringify(files) : null;
}

export class EventStore {
  readonly #statements = new Map<string, StatementSync>();

  constructor(private readonly db: DatabaseSync) {}

  /** `pairing` is for a session with hooks: whether its log has times of its own. */
  addLogged(event: LoggedEvent, pairing?: "dated" | "undated"): void {
    if (pairing && !this.#has(event.key)) this.#adoptHooked(event, pairing);
    if (this.#insert(event, event.key, null)) return;
    this.#sql(`
      UPDATE events SET text = coalesce(:text, text), files = coalesce(:files, files),
        likeness = :likeness,
        session_id = iif(
          (SELECT seniority FROM sessions WHERE id = :session) <
            (SELECT seniority FROM sessions WHERE id = session_id), :session, session_id)
      WHERE log_key = :key
    `).run({
      key: event.key,
      session: event.sessionId,
      text: event.text ?? null,
      likeness: event.likeness,
      files: filesOf(event),
    });
    if (event.result) this.completeLogged(event.key, event.result);
  }

  completeLogged(key: string, { outcome, output, durationMs }: SafeResult): void {
    this.#sql(`
      UPDATE events SET outcome = iif(outcome = 'error', outcome, ?),
        output = coalesce(?, output), duration_ms = coalesce(duration_ms, ?)
      WHERE log_key = ?
    `).run(outcome, output ?? null, durationMs ?? null, key);
  }

  addHooked(event: Sighting): void {
    const { result, at } = event;
    const start = { ...event, at: at - (result?.durationMs ?? 0) };
    const stage = event.kind === "tool" && !result ? BEGUN : OVER;
    const id = (result && this.#begun(event)) ?? this.#twin(start, "hook_stage IS NULL", NEAR_MS);
    if (id === undefined) return void this.#insert(start, null, stage);
    this.#sql(`
      UPDATE events SET hook_stage = :stage, call_id = coalesce(:callId, call_id),
        outcome = iif(outcome = 'error', outcome, coalesce(:outcome, outcome)),
        output = coalesce(output, :output),
        duration_ms = coalesce(:duration, duration_ms, iif(:outcome IS NULL, NULL, max(0, :at - at)))
      WHERE id = :id
    `).run({
      id,
      stage,
      at,
      callId: event.callId ?? null,
      outcome: result?.outcome ?? null,
      output: result?.output ?? null,
      duration: result?.durationMs ?? null,
    });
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

  /** False where a row has that key already. */
  #insert(event: Sighting, key: string | null, stage: number | null): boolean {
    const { sessionId, at, kind, tool, toolName, callId, likeness, text, result } = event;
    const values: (SQLInputValue | undefined)[] = [
      ...[sessionId, at, kind, tool, toolName, filesOf(event), text],
      ...[result?.outcome, result?.durationMs, result?.output, key, stage, callId, likeness],
    ];
    return this.#sql(`
      INSERT OR IGNORE INTO events (session_id, at, kind, tool, tool_name, files, text,
        outcome, duration_ms, output, log_key, hook_stage, call_id, likeness)
      VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
    `).run(...values.map((value) => value ?? null)).changes > 0;
  }

  #find(sql: string, event: Sighting, before: number, more = {}): number | undefined {
    const { sessionId: session, at, kind, callId = null, likeness } = event;
    const range = { from: at - before, to: at + NEAR_MS };
    const row = this.#sql(sql).get({ session, kind, callId, likeness, ...range, ...more });
    return row?.id as number | undefined;
  }

  #twin(event: Sighting, unpaired: string, before: number, at = event.at): number | undefined {
    return this.#find(`${TWIN} AND ${unpaired} ${BEST_TWIN}`, event, before, { at });
  }

  /** The call that a hook saw begin. Another hook may have rewritten its input since. */
  #begun(event: Sighting): number | undefined {
    const sameCall = "(:callId IS NULL OR call_id = :callId)";
    const sql = `${TWIN} AND hook_stage = ${BEGUN} AND ${sameCall} ORDER BY at DESC LIMIT 1`;
    return this.#find(sql, event, LONGEST_CALL_MS);
  }

  #adoptHooked(event: LoggedEvent, pairing: "dated" | "undated"): void {
    // With no times to go by, the lines take the hooks' rows in order.
    const id = pairing === "dated"
      ? this.#twin(event, "log_key IS NULL", NEAR_MS)
      : this.#twin(event, "log_key IS NULL", event.at, 0);
    if (id === undefined) return;
    this.#sql(`
      UPDATE events SET log_key = ?, at = coalesce(?, at), tool_name = coalesce(?, tool_name)
      WHERE id = ?
    `).run(event.key, pairing === "dated" ? event.at : null, event.toolName ?? null, id);
  }
}
