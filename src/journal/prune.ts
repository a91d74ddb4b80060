import type { DatabaseSync } from "node:sqlite";
import { inTransaction, readMeta, writeMeta } from "./database.ts";

/** How many rows went, or would go. */
export interface Pruned {
  sessions: number;
  events: number;
  requests: number;
}

const OLD_SESSIONS = "SELECT id FROM sessions WHERE last_at < :before";

function countOld(db: DatabaseSync, before: number): Pruned {
  const counts = db.prepare(`
    SELECT (SELECT count(*) FROM (${OLD_SESSIONS})) AS sessions,
      (SELECT count(*) FROM events WHERE session_id IN (${OLD_SESSIONS})) AS events,
      (SELECT count(*) FROM usage WHERE session_id IN (${OLD_SESSIONS})) AS requests
  `).get({ before });
  return { ...counts } as unknown as Pruned;
}

/**
 * Removes the sessions whose last activity was before `before`, and gives their space back.
 * A scan does not bring them back, though a session that is resumed is recorded from there on.
 */
export function prune(db: DatabaseSync, options: { before: number; dryRun?: boolean }): Pruned {
  const { before, dryRun } = options;
  if (dryRun) return countOld(db, before);
  const pruned = inTransaction(db, () => {
    const counts = countOld(db, before);
    db.prepare(`DELETE FROM events WHERE session_id IN (${OLD_SESSIONS})`).run({ before });
    db.prepare(`DELETE FROM usage WHERE session_id IN (${OLD_SESSIONS})`).run({ before });
    db.prepare("DELETE FROM sessions WHERE last_at < :before").run({ before });
    writeMeta(db, "pruned_before", Math.max(before, Number(readMeta(db, "pruned_before") ?? 0)));
    return counts;
  });
  // Deleted words stay in the index, and deleted pages in the file, until each is rewritten.
  if (pruned.sessions > 0) {
    db.exec("INSERT INTO search (search) VALUES ('optimize'); VACUUM");
    db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  }
  return pruned;
}
