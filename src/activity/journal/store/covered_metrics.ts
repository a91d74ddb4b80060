// A metric's sum cannot be paired with single requests. So it counts only where nothing else tells
// of that session's tokens or, if it names no session, of that agent's in the same time.

import type { DatabaseSync } from "node:sqlite";
import { columnOf, inTransaction, rowsOf } from "../../../support/store/database.ts";
import { removeSessions } from "./left_out.ts";
import { OBSERVER_BITS } from "./observers.ts";

const METRIC = OBSERVER_BITS.metric;
/** Metrics are sent once a minute, as a rule. */
const LAG_MS = 5 * 60_000;

const hasRequests = (session: string): string =>
  `EXISTS (SELECT 1 FROM usage WHERE session_id = ${session}.id AND seen_by IS NOT ${METRIC})`;

/** Only a row that is not yet priced can have changed anything. */
const COVERED = `
  SELECT id, is_stand_in AS isStandIn FROM sessions AS it INDEXED BY metric_sessions
  WHERE seen_by & ${METRIC} AND last_at >= ? AND EXISTS (
    SELECT 1 FROM usage WHERE session_id = it.id AND seen_by = ${METRIC}
  ) AND iif(is_stand_in,
    EXISTS (SELECT 1 FROM sessions AS other WHERE other.agent = it.agent
      AND other.last_at >= it.started_at - ${LAG_MS} AND other.started_at <= it.last_at
      AND ${hasRequests("other")}),
    ${hasRequests("it")} OR EXISTS (SELECT 1 FROM sessions AS child
      WHERE child.parent_id = it.id AND ${hasRequests("child")}))`;

/** Call it before new usage is priced. */
export function dropCoveredMetrics(db: DatabaseSync): void {
  const hasAny = `SELECT 1 FROM sessions INDEXED BY metric_sessions WHERE seen_by & ${METRIC}`;
  if (columnOf(db, `${hasAny} LIMIT 1`).length === 0) return;
  const earliest = "SELECT min(at) FROM usage INDEXED BY unpriced_usage WHERE priced = 0";
  const [since] = columnOf<number | null>(db, earliest);
  if (since === null) return;
  const covered = rowsOf<{ id: string; isStandIn: number }>(db, COVERED, [since - 86_400_000]);
  const drop = (): void => {
    for (const { id, isStandIn } of covered) {
      if (isStandIn) removeSessions(db, [id]);
      else rowsOf(db, `DELETE FROM usage WHERE session_id = ? AND seen_by = ${METRIC}`, [id]);
    }
  };
  if (db.isTransaction) drop();
  else if (covered.length > 0) inTransaction(db, drop);
}
