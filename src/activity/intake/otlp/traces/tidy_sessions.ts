import type { DatabaseSync } from "node:sqlite";
import { type Privacy, safeTitle } from "../../../journal/privacy.ts";
import { columnOf, rowsOf } from "../../../../support/store/database.ts";
import { TITLE_RANKS } from "../../../journal/scan/batch.ts";
import { removeSessions } from "../../../journal/store/left_out.ts";

const IS_EMPTY = `SELECT NOT (EXISTS (SELECT 1 FROM events WHERE session_id = ?1)
  OR EXISTS (SELECT 1 FROM usage WHERE session_id = ?1)
  OR EXISTS (SELECT 1 FROM sessions WHERE parent_id = ?1))
  FROM sessions WHERE id = ?1 AND came_by IS NOT NULL
    AND hooked_at IS NULL AND seniority IS NULL`;
const FIRST_PROMPT = `SELECT text FROM events
  WHERE session_id = ? AND kind = 'prompt' AND text IS NOT NULL ORDER BY at, id LIMIT 1`;

/** After rows have moved: removes the sessions that spans made and left, and titles the others. */
export function tidySessions(db: DatabaseSync, privacy: Privacy, ids: Iterable<string>): void {
  for (const id of ids) {
    const [isEmpty] = columnOf<number>(db, IS_EMPTY, [id]);
    if (isEmpty) removeSessions(db, [id]);
    const [prompt] = isEmpty === 0 ? columnOf<string>(db, FIRST_PROMPT, [id]) : [];
    if (!prompt) continue;
    rowsOf(db, "UPDATE sessions SET title = ?, title_rank = ? WHERE id = ?", [
      safeTitle(privacy, prompt) ?? null,
      TITLE_RANKS.prompt,
      id,
    ]);
  }
}
