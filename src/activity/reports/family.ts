// A session and its subagents. Reports credit a subagent's work to the session that started it.
import type { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../support/store/database.ts";

/** For a query on `sessions`. A subagent whose parent has no row stands for itself. */
export const IS_ROOT = `NOT EXISTS (
  SELECT 1 FROM sessions AS parent WHERE parent.id = sessions.parent_id AND parent.id <> sessions.id
)`;

/** Opens a query with `family`: the session in `?`, and its subagents at any depth. */
export const WITH_FAMILY = `WITH RECURSIVE family (id) AS (
  SELECT ? UNION SELECT sessions.id FROM family JOIN sessions ON parent_id = family.id
)`;

/** A function from any session's id to that of the session at the top of its family. */
export function rootFinder(db: DatabaseSync): (id: string) => string {
  const links = rowsOf<{ id: string; parent_id: string }>(
    db,
    `SELECT id, parent_id FROM sessions WHERE parent_id IS NOT NULL AND NOT ${IS_ROOT}`,
  );
  const parents = new Map(links.map(({ id, parent_id }) => [id, parent_id]));
  return (id) => {
    // A damaged log could make two sessions each other's parent.
    const seen = new Set<string>();
    while (parents.has(id) && !seen.has(id)) {
      seen.add(id);
      id = parents.get(id)!;
    }
    return id;
  };
}
