import type { DatabaseSync } from "node:sqlite";
import { inTransaction } from "../../support/store/database.ts";
import { allOf, type Condition, type Filter, sessionMatches, where } from "../reports/filter.ts";
import { rewriteJournal, sessionTables } from "./database.ts";
import { rememberPruned, rememberPrunedBefore } from "./store/left_out.ts";

export interface PruneOptions {
  before: number;
  dryRun?: boolean;
  filter?: Filter;
}

/** How many rows went, or would go. */
interface Pruned {
  sessions: number;
  events: number;
  requests: number;
}

/** The sessions that were active since `?`, with their subagents at any depth. */
const KEPT = `WITH RECURSIVE kept (id) AS (
  SELECT id FROM sessions WHERE last_at >= ?
  UNION SELECT sessions.id FROM kept JOIN sessions ON parent_id = kept.id
) SELECT id FROM kept`;

/** A query for the ids of those to delete. */
function oldSessions({ before, filter = {} }: PruneOptions): Condition {
  const { sql, values } = allOf(where(`id NOT IN (${KEPT})`, before), sessionMatches(filter));
  return { sql: `SELECT id FROM sessions WHERE ${sql}`, values };
}

/** The number of rows that `action` counts or deletes in each table. */
function overOldRows(
  db: DatabaseSync,
  options: PruneOptions,
  action: (rows: Condition) => number,
): Pruned {
  const { sql, values } = oldSessions(options);
  const { events, usage: requests } = Object.fromEntries(
    sessionTables(db, "table").map((
      table,
    ) => [table, action({ sql: `${table} WHERE session_id IN (${sql})`, values })]),
  );
  return { sessions: action({ sql: `sessions WHERE id IN (${sql})`, values }), events, requests };
}

/**
 * Removes the sessions whose last activity was before `before`, and gives their space back.
 * A scan does not bring them back, though a session that is resumed is recorded from there on.
 */
export function prune(db: DatabaseSync, options: PruneOptions): Pruned {
  const { before, dryRun, filter = {} } = options;
  if (dryRun) {
    return overOldRows(
      db,
      options,
      ({ sql, values }) => Number(db.prepare(`SELECT count(*) n FROM ${sql}`).get(...values)!.n),
    );
  }
  const pruned = inTransaction(db, () => {
    // The mark keeps every older log out, so a prune of only some sessions must not set it.
    if (Object.values(filter).every((value) => value === undefined)) {
      rememberPrunedBefore(db, before);
    }
    rememberPruned(db, oldSessions(options));
    return overOldRows(
      db,
      options,
      ({ sql, values }) => Number(db.prepare(`DELETE FROM ${sql}`).run(...values).changes),
    );
  });
  if (pruned.sessions > 0) rewriteJournal(db);
  return pruned;
}
