import type { KeptJournal } from "../../activity/journal/kept_journal.ts";
import { IS_ROOT } from "../../activity/reports/family.ts";
import {
  type FleetSession,
  MAX_LABEL_LENGTH,
  MAX_SESSIONS,
} from "../../pings/fleet/announcement.ts";
import { rowsOf } from "../../support/store/database.ts";

/** SQLite counts a character as one where JavaScript may count two. */
const LABELS = ["id", "agent", "status", "project", "branch", "identity"]
  .map((column) => `substr(${column}, 1, ${MAX_LABEL_LENGTH / 2}) AS ${column}`);

const SQL = `
  SELECT ${LABELS}, strftime('%FT%TZ', status_since / 1000, 'unixepoch') AS status_since
  FROM sessions WHERE id IN (
    SELECT id FROM sessions WHERE status <> 'ended' AND ${IS_ROOT}
    ORDER BY last_at DESC LIMIT ${MAX_SESSIONS}
  ) ORDER BY started_at`;

/** What other hosts are told of the live sessions. A journal's fault must not stop the pings. */
export function announcedSessions(journal: KeptJournal): FleetSession[] {
  try {
    return rowsOf(journal.db, SQL);
  } catch {
    return [];
  }
}
