// Goose's database gives records of `{ session }` and one of `message`, `request` and `sum`.

import { openUnchanged } from "../log_database.ts";
import { MAX_LINE_BYTES } from "../log_files.ts";
import type { Fields } from "../../support/json_values.ts";

/** How far each table was read. */
export interface StoreMemory {
  message: number;
  request: number;
  updatedAt: string;
  /** When the database was made. Row ids start over in a new one. */
  madeAt: string;
}

const PAGE_ROWS = 100;

const COUNTS = ["input", "output", "total", "cache_read", "cache_write"].map((it) =>
  `${it}_tokens`
);
/** Such a row holds what a session spent before there was a ledger. */
const IS_REQUEST = "cost_source IS NOT 'carried_forward'";

/** What a session's sums hold beyond its requests. An older database lacks some of the columns. */
function sumBeyond(session: Fields, requests: Fields[]): Fields {
  return Object.fromEntries(COUNTS.map((name) => [
    name,
    requests.reduce(
      (rest, it) => rest - Number(it[name] ?? 0),
      Number(session[`accumulated_${name}`] ?? 0),
    ),
  ]));
}

export function* databaseRecords(path: string, memory: Partial<StoreMemory>): Generator<Fields> {
  using db = openUnchanged(path);
  // One snapshot, so that the sums and the ledger agree.
  db.exec("BEGIN");
  const valueOf = (sql: string): unknown => Object.values(db.prepare(sql).get() ?? {})[0];
  const has = (table: string): unknown =>
    valueOf(`SELECT 1 FROM sqlite_schema WHERE name = '${table}'`);
  if (!has("messages")) return;
  const hasLedger = has("usage_ledger");
  const now = {
    message: Number(valueOf("SELECT max(id) FROM messages")),
    request: hasLedger ? Number(valueOf("SELECT max(id) FROM usage_ledger")) : 0,
    updatedAt: String(
      valueOf("SELECT min(max(datetime(updated_at)), datetime()) FROM sessions") ?? "",
    ),
    madeAt: String(has("schema_version") && valueOf("SELECT min(applied_at) FROM schema_version")),
  };
  const { message = 0, request = 0, updatedAt = "" } = memory.madeAt === now.madeAt ? memory : {};
  const changed = db.prepare(`
    SELECT *, unixepoch(created_at) AS created FROM sessions
    WHERE datetime(updated_at) >= ? OR id IN (SELECT session_id FROM messages WHERE id > ?)
    ORDER BY created, rowid`);
  const messages = db.prepare(`
    SELECT * FROM messages
    WHERE session_id = ? AND id > ? AND octet_length(content_json) <= ${MAX_LINE_BYTES}
    ORDER BY id LIMIT ${PAGE_ROWS}`);
  const createdOf = db.prepare(
    "SELECT unixepoch(created_at) AS created FROM sessions WHERE id = ?",
  );
  const ledger = hasLedger
    ? db.prepare(`SELECT * FROM usage_ledger WHERE session_id = ? AND ${IS_REQUEST} ORDER BY id`)
    : undefined;
  for (const session of changed.all(updatedAt, message)) {
    session.parent_created = createdOf.get(session.parent_session_id ?? null)?.created ?? null;
    const requests = ledger?.all(session.id) ?? [];
    // A page at a time: `iterate()` would end on an error without a word, and the rest be skipped.
    for (let after = message, page; (page = messages.all(session.id, after)).length > 0;) {
      for (const row of page) yield { session, message: row };
      after = Number(page.at(-1)!.id);
    }
    for (const row of requests) if (Number(row.id) > request) yield { session, request: row };
    yield { session, sum: sumBeyond(session, requests) };
  }
  Object.assign(memory, now);
}
