import type { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../support/store/database.ts";

/** An event without its text. */
export interface Step {
  id: number;
  /** Lasts through a rebuilt journal, which an `id` does not. */
  key: string;
  at: number;
  kind: string;
  tool: string | null;
  tool_name: string | null;
  call_id: string | null;
  outcome: string | null;
  duration_ms: number | null;
}

export interface Turn {
  prompt: Step;
  endMs: number;
  reply?: Step;
  failed: boolean;
}

export function stepsOf(db: DatabaseSync, session: string): Step[] {
  return rowsOf(
    db,
    `SELECT id, at, kind, tool, tool_name, call_id, outcome, duration_ms,
       kind || ' ' || coalesce(call_id, likeness, '') || ' ' ||
         row_number() OVER (PARTITION BY kind, coalesce(call_id, likeness) ORDER BY at, id) AS key
     FROM events WHERE session_id = ? ORDER BY at, id`,
    [session],
  );
}

export function endOf({ at, duration_ms }: Step): number {
  return at + (duration_ms ?? 0);
}

export function turnsOf(steps: readonly Step[]): Turn[] {
  const turns: Turn[] = [];
  for (const step of steps) {
    if (step.kind === "prompt") turns.push({ prompt: step, endMs: step.at, failed: false });
    const turn = turns.at(-1);
    if (!turn) continue;
    turn.endMs = Math.max(turn.endMs, endOf(step));
    turn.failed = step.kind === "error";
    if (step.kind === "reply") turn.reply = step;
  }
  return turns;
}

/** The turn that was under way at a time. */
export function turnAt(turns: readonly Turn[], at: number): Turn | undefined {
  let [low, high] = [0, turns.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (turns[middle].prompt.at <= at) low = middle + 1;
    else high = middle;
  }
  return turns[low - 1];
}
