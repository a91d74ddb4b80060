// A session is known by its agent's own id. Where another agent's session has that id already,
// it is known as `<agent>:<id>`.

import type { DatabaseSync } from "node:sqlite";
import { columnOf } from "../../support/store/database.ts";

/** The id under which the journal has, or would store, the session that `agent` calls `id`. */
export function journalIdOf(db: DatabaseSync, agent: string, id: string): string {
  const qualified = `${agent}:${id}`;
  const [needsAgent] = columnOf<number>(
    db,
    `SELECT EXISTS (SELECT 1 FROM sessions WHERE id = ?1 AND agent <> ?2)
       OR EXISTS (SELECT 1 FROM sessions WHERE id = ?3 AND agent = ?2)`,
    [id, agent, qualified],
  );
  return needsAgent ? qualified : id;
}

/** What the agent itself calls a session of the journal, as in its hooks or to resume it. */
export function ownIdOf({ id, agent }: { id: string; agent: string }): string {
  return id.startsWith(`${agent}:`) ? id.slice(agent.length + 1) : id;
}
