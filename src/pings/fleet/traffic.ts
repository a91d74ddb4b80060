import { fingerprint } from "../../support/hash.ts";
import { join } from "../../support/paths.ts";
import { ProgressStore } from "../../support/store/progress_store.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import type { Folders } from "../inbox/inbox_index.ts";

/** Part of the file's name. */
const FORMAT_VERSION = STORES.fleet.version;
const DAY_MS = 86_400_000;
const KEPT_MS = 90 * DAY_MS;
const RECEIPTS_RESENT_MS = 7 * DAY_MS;
const MAX_PIECES_BYTES = 256 * 1024 * 1024;

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS lines (
    seq INTEGER PRIMARY KEY, inbox TEXT, key TEXT, host TEXT, state INTEGER, at INTEGER,
    way TEXT CHECK (way IN ('waiting', 'sent', 'arriving', 'arrived')),
    UNIQUE (inbox, key, host, state)
  );
  CREATE INDEX IF NOT EXISTS waiting ON lines (host, seq) WHERE way = 'waiting';
  CREATE TABLE IF NOT EXISTS pieces (parcel TEXT, n INTEGER, bytes BLOB, UNIQUE (parcel, n));
`;

/** A line of an inbox or of its receipts. `state` is a position in `STATES`, and 0 for the ping. */
export interface LineName {
  inbox: string;
  key: string;
  state: number;
}

type WaitingLine = LineName & { seq: number };

/** The names in the JSON array `?2`. */
const NAMED =
  `SELECT value ->> 'inbox' AS inbox, value ->> 'key' AS key, value ->> 'state' AS state,
  json_each.key AS place FROM json_each(?2)`;

export function fleetFolder({ stateDir, inboxDir }: Folders): string {
  return storePath(stateDir, STORES.fleet, fingerprint(inboxDir));
}

/** Where what another host sent is kept if it has a bad line. */
export function refusedFolder(folders: Folders): string {
  return join(fleetFolder(folders), "refused");
}

export function trafficPath(folders: Folders): string {
  return join(fleetFolder(folders), `traffic.v${FORMAT_VERSION}.db`);
}

/** Which lines wait for which host, went to it, or came from it. The lines stay in their files. */
export class Traffic extends ProgressStore {
  constructor(path: string) {
    // A checkpoint holds pings up for two syncs. By default, one ping in a hundred would meet one.
    const pragmas = "PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 8000";
    super(path, { schema: SCHEMA, pragmas });
  }

  note<Value>(key: string): Value | undefined {
    const [row] = this.rows<{ value: string }>("SELECT value FROM notes WHERE key = ?", key);
    return row && JSON.parse(row.value);
  }

  setNote(key: string, value: unknown): void {
    this.rows("REPLACE INTO notes VALUES (?, ?)", key, JSON.stringify(value));
  }

  /** Adds the lines that have no row for this host yet. */
  add(host: string, lines: readonly LineName[], way: "waiting" | "arriving"): void {
    this.rows(
      `INSERT OR IGNORE INTO lines (inbox, key, host, state, at, way)
       SELECT inbox, key, ?1, state, ?3, ?4 FROM (${NAMED}) ORDER BY place`,
      host,
      JSON.stringify(lines),
      Date.now(),
      way,
    );
  }

  /** Each receipt goes to the hosts that its ping went to or came from. */
  addReceipts(receipts: readonly LineName[]): void {
    this.rows(
      `INSERT OR IGNORE INTO lines (inbox, key, host, state, at, way)
       SELECT inbox, key, ping.host, receipt.state, ?1, 'waiting'
       FROM (${NAMED}) AS receipt CROSS JOIN lines AS ping USING (inbox, key)
       WHERE ping.state = 0 ORDER BY place`,
      Date.now(),
      JSON.stringify(receipts),
    );
  }

  /** How each of these lines stands with this host. Null where it has no row. */
  waysOf(host: string, lines: readonly LineName[]): (string | null)[] {
    return this.rows<{ way: string | null }>(
      `SELECT way FROM (${NAMED}) AS named LEFT JOIN lines ON host = ?1
         AND (lines.inbox, lines.key, lines.state) = (named.inbox, named.key, named.state)
       ORDER BY place`,
      host,
      JSON.stringify(lines),
    ).map(({ way }) => way);
  }

  mark(host: string, lines: readonly LineName[], way: "sent" | "arrived"): void {
    this.rows(
      `UPDATE lines SET way = ?3
       WHERE (inbox, key, host, state) IN (SELECT inbox, key, ?1, state FROM (${NAMED}))`,
      host,
      JSON.stringify(lines),
      way,
    );
  }

  hasLinesOf(inbox: string): boolean {
    return this.rows("SELECT 1 FROM lines WHERE inbox = ? LIMIT 1", inbox).length > 0;
  }

  /** The oldest lines that wait for a host, apart from those of the inboxes in `except`. */
  waiting(host: string, limit: number, except: Iterable<string>): WaitingLine[] {
    return this.rows(
      `SELECT seq, inbox, key, state FROM lines WHERE way = 'waiting' AND host = ?
         AND inbox NOT IN (SELECT value FROM json_each(?)) ORDER BY seq LIMIT ?`,
      host,
      JSON.stringify([...except]),
      limit,
    );
  }

  hostsWaitedFor(): string[] {
    return this.rows<{ host: string }>("SELECT DISTINCT host FROM lines WHERE way = 'waiting'")
      .map(({ host }) => host);
  }

  /** By host, how many pings wait. */
  backlog(): Map<string, number> {
    const rows = this.rows<{ host: string; pings: number }>(
      "SELECT host, sum(state = 0) AS pings FROM lines WHERE way = 'waiting' GROUP BY host",
    );
    return new Map(rows.map(({ host, pings }) => [host, pings]));
  }

  /** For an inbox that has left a host: what still waits must not follow it there. */
  dropWaitingPings(inbox: string): void {
    this.rows("DELETE FROM lines WHERE way = 'waiting' AND state = 0 AND inbox = ?", inbox);
  }

  /** Has what is not known to have arrived wait again, in its old order: of one inbox, or of all. */
  sendAgain(inbox: string | null, host: string | null): void {
    this.rows(
      `UPDATE lines SET way = 'waiting'
       WHERE way = 'sent' AND inbox = coalesce(?1, inbox) AND host = coalesce(?2, host)
         AND iif(state > 0, at > ?3, NOT EXISTS (
           SELECT 1 FROM lines AS back WHERE back.way = 'arrived'
             AND (back.inbox, back.key, back.host) = (lines.inbox, lines.key, lines.host)))`,
      inbox,
      host,
      Date.now() - RECEIPTS_RESENT_MS,
    );
  }

  /** Keeps a piece of a large batch, on disk. The oldest give way: their sender started over. */
  addPiece(batch: string, n: number, bytes: Uint8Array): void {
    this.exec("PRAGMA synchronous = FULL");
    try {
      this.rows("REPLACE INTO pieces VALUES (?, ?, ?)", batch, n, bytes);
    } finally {
      this.exec("PRAGMA synchronous = NORMAL");
    }
    this.rows(
      `DELETE FROM pieces WHERE rowid IN (SELECT id FROM (
         SELECT rowid AS id, sum(length(bytes)) OVER (ORDER BY rowid DESC) AS total FROM pieces
       ) WHERE total > ?)`,
      MAX_PIECES_BYTES,
    );
  }

  piecesOf(batch: string): Uint8Array[] {
    const sql = "SELECT bytes FROM pieces WHERE parcel = ? ORDER BY n";
    return this.rows<{ bytes: Uint8Array }>(sql, batch).map(({ bytes }) => bytes);
  }

  dropPieces(batch: string): void {
    this.rows("DELETE FROM pieces WHERE parcel = ?", batch);
  }

  forgetOld(): void {
    this.rows("DELETE FROM lines WHERE way <> 'waiting' AND at < ?", Date.now() - KEPT_MS);
  }
}
