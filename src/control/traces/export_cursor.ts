// What an export has sent, and how it is doing.
import { messageOf, unlessMissing, type UserError } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { describeFault, healthOfPart } from "../../support/health.ts";
import { ProgressStore } from "../../support/store/progress_store.ts";
import { storePath, STORES } from "../../support/store/stores.ts";

/** Part of the file's name. */
const FORMAT_VERSION = STORES.exports.version;

// An owner is a session or an inbox. A session is open until all of it has been sent, and its
// stamp is how it stood when nothing more could be sent.
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS sent (owner TEXT, key TEXT, PRIMARY KEY (owner, key)) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS open_sessions (id TEXT PRIMARY KEY, stamp TEXT) WITHOUT ROWID;
`;

/** Which span, of which session or inbox. */
export interface SpanName {
  owner: string;
  key: string;
}

export function exportCursorPath(stateDir: string, name: string): string {
  return storePath(stateDir, STORES.exports, `${fingerprint(name)}.v${FORMAT_VERSION}.db`);
}

/** What one export has sent. Names are kept, since row ids and positions may start over. */
export class ExportCursor extends ProgressStore {
  constructor(path: string) {
    super(path, { schema: SCHEMA });
  }

  get(key: string): string | number | undefined {
    const sql = "SELECT value FROM meta WHERE key = ?";
    return this.rows<{ value: string | number }>(sql, key)[0]?.value;
  }

  set(values: Record<string, string | number>): void {
    for (const [key, value] of Object.entries(values)) {
      if (this.get(key) !== value) this.rows("REPLACE INTO meta VALUES (?, ?)", key, value);
    }
  }

  add(key: string, count: number): void {
    this.set({ [key]: Number(this.get(key) ?? 0) + count });
  }

  unsent<Item extends { key: string }>(owner: string, items: readonly Item[]): Item[] {
    return this.rows<{ index: number }>(
      `SELECT item.key AS "index" FROM json_each(?) AS item
       WHERE NOT EXISTS (SELECT 1 FROM sent WHERE owner = ? AND sent.key = item.value)`,
      JSON.stringify(items.map(({ key }) => fingerprint(key))),
      owner,
    ).map(({ index }) => items[index]);
  }

  markSent(spans: readonly SpanName[]): void {
    this.rows(
      "INSERT OR IGNORE INTO sent SELECT value ->> 0, value ->> 1 FROM json_each(?)",
      JSON.stringify(spans.map(({ owner, key }) => [owner, fingerprint(key)])),
    );
  }

  /** Forgets what was sent of the owners that are gone. */
  keepOwners(exists: (owner: string) => boolean): void {
    const gone = this.rows<{ owner: string }>("SELECT DISTINCT owner FROM sent").map(({ owner }) =>
      owner
    )
      .filter((owner) => !exists(owner));
    this.rows(
      "DELETE FROM sent WHERE owner IN (SELECT value FROM json_each(?))",
      JSON.stringify(gone),
    );
  }

  openSessions(): { id: string; stamp: string | null }[] {
    return this.rows("SELECT id, stamp FROM open_sessions");
  }

  /** With no stamp, the session is looked at again in any case. */
  keepOpen(id: string, stamp: string | null = null): void {
    this.rows("REPLACE INTO open_sessions VALUES (?, ?)", id, stamp);
  }

  close(id: string): void {
    this.rows("DELETE FROM open_sessions WHERE id = ?", id);
  }
}

export interface ExportStatus {
  name: string;
  state: "ok" | "failing" | "stopped";
  /** In spans. */
  sent: number;
  rejected: number;
  error?: string;
  fix?: string;
  failingSince?: string;
  lastRejection?: { at: string; why: string };
}

export function exportPartName(name: string): string {
  return `export ${name}`;
}

function countsIn(path: string): Pick<ExportStatus, "sent" | "rejected" | "lastRejection"> {
  if (!unlessMissing(() => Deno.statSync(path))) return { sent: 0, rejected: 0 };
  using cursor = new ExportCursor(path);
  const why = cursor.get("rejected_why");
  return {
    sent: Number(cursor.get("sent") ?? 0),
    rejected: Number(cursor.get("rejected") ?? 0),
    lastRejection: why ? { at: String(cursor.get("rejected_at")), why: String(why) } : undefined,
  };
}

/** Read from what the collector has written down, so it needs no secret. It never throws. */
export function exportStatus(stateDir: string, name: string): ExportStatus {
  try {
    const health = healthOfPart(stateDir, exportPartName(name));
    const [fault] = health?.faults ?? [];
    return {
      name,
      state: health?.state ?? "stopped",
      ...countsIn(exportCursorPath(stateDir, name)),
      error: fault && describeFault(fault),
      fix: fault?.fix,
      failingSince: fault?.since,
    };
  } catch (thrown) {
    const [error, fix] = [messageOf(thrown), (thrown as UserError).hint];
    return { name, state: "failing", sent: 0, rejected: 0, error, fix };
  }
}
