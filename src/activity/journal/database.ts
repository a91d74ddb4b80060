// Opening the journal, and the small facts about it that all its readers and writers need.

import type { DatabaseSync } from "node:sqlite";
import { join } from "../../support/paths.ts";
import { columnOf, inTransaction, openDatabase } from "../../support/store/database.ts";
import { MIGRATIONS } from "./migrations.ts";
import type { JournalSettings } from "./settings.ts";

const BUSY_TIMEOUT_MS = 30_000;
/** Each checkpoint waits for the disk twice, so they are few: one for 64 MB of the WAL. */
const TUNING = `
  PRAGMA synchronous = NORMAL;
  PRAGMA wal_autocheckpoint = 4096; PRAGMA journal_size_limit = 80000000`;

/** An inbox's sync queues behind a checkpoint, and would wait a tenth of a second for a large one. */
export function writeInSmallParts(db: DatabaseSync): void {
  db.exec("PRAGMA wal_autocheckpoint = 128");
}

export function journalPath(settings: Pick<JournalSettings, "stateDir">): string {
  return join(settings.stateDir, "journal.db");
}

export function readMeta(db: DatabaseSync, key: string): string | number | undefined {
  const row = db.prepare("SELECT value FROM meta WHERE key = ?").get(key);
  return row?.value as string | number | undefined;
}

export function writeMeta(db: DatabaseSync, key: string, value: string | number): void {
  db.prepare("INSERT OR REPLACE INTO meta VALUES (?, ?)").run(key, value);
}

/** Deleted words stay in the index, and deleted pages in the file, until each is rewritten. */
export function rewriteJournal(db: DatabaseSync): void {
  db.exec("INSERT INTO search (search) VALUES ('optimize')");
  inTransaction(db, () => {
    db.exec("INSERT INTO search_mixed (search_mixed) VALUES ('delete-all')");
    writeMeta(db, "mixed_to", 0);
  });
  db.exec("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
}

/** Opens the journal, creating or migrating it as needed. The caller closes it. */
export function openJournal(settings: Pick<JournalSettings, "stateDir">): DatabaseSync {
  return openDatabase(journalPath(settings), {
    busyTimeoutMs: BUSY_TIMEOUT_MS,
    pragmas: TUNING,
    pageSize: 16384,
    migrations: MIGRATIONS,
    explain: {
      what: "the journal",
      hint:
        "If the file is damaged, move it away: a new one is built from the logs that still exist.",
    },
  });
}

/**
 * The id under which the journal has, or would store, the session that `agent` calls `id`: that
 * same one or, where another agent's session has it already, `<agent>:<id>`.
 */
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

/** The tables, or the views, whose rows belong to a session. */
export function sessionTables(db: DatabaseSync, type: "table" | "view"): string[] {
  return columnOf<string>(
    db,
    `SELECT list.name FROM pragma_table_list AS list, pragma_table_info(list.name, 'main') AS info
     WHERE list.schema = 'main' AND list.type = ? AND info.name = 'session_id'`,
    [type],
  );
}
