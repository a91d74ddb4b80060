// The user's own SQL. It cannot be interrupted, so it runs in a worker: see `runSqlInTime`.
import { constants, DatabaseSync, type SQLOutputValue, type StatementSync } from "node:sqlite";
import { messageOf, UsageError, UserError } from "../../support/errors.ts";
import { sessionTables } from "../journal/database.ts";
import { type Filter, sessionMatches } from "./filter.ts";

const MAX_HEAP_MB = 256;
const MAX_VALUE_MB = 16;
const MAX_ANSWER_CHARACTERS = 64_000_000;

// Deno has all of this, and its types do not yet.
const CODES = constants as Record<string, number>;
type Guarded = DatabaseSync & {
  limits: Record<"length" | "attach", number>;
  setAuthorizer(callback: typeof authorize): void;
};
type Statement = StatementSync & { setReturnArrays(on: boolean): void };

const READING = ["SELECT", "READ", "FUNCTION", "RECURSIVE"].map((name) => CODES[`SQLITE_${name}`]);
/** FTS5 itself asks for `data_version`. */
const READING_PRAGMA = /^(table_x?info|table_list|index_(list|x?info)|data_version)$/i;

export interface SqlRequest {
  path: string;
  sql: string;
  filter: Filter;
  maxRows: number;
}

export type SqlValue = string | number | null;

export interface SqlResult {
  /** No two are alike. */
  columns: string[];
  rows: SqlValue[][];
  /** There were more rows than may be given. */
  isCut: boolean;
}

function authorize(action: number, subject: string | null): number {
  const isReading = READING.includes(action) ||
    (action === CODES.SQLITE_PRAGMA && READING_PRAGMA.test(subject ?? ""));
  return isReading ? CODES.SQLITE_OK : CODES.SQLITE_DENY;
}

/** Hides each table behind a temporary view of the same name, which holds only what passes. */
function narrowTables(db: DatabaseSync, filter: Filter): void {
  const { since = 0, until = Number.MAX_SAFE_INTEGER } = filter;
  const { sql, values } = sessionMatches(filter);
  db.prepare(`CREATE TEMP TABLE sessions AS SELECT * FROM sessions WHERE ${sql}`).run(...values);
  for (const table of [...sessionTables(db, "table"), ...sessionTables(db, "view")]) {
    const isDated = db.prepare("SELECT 1 FROM pragma_table_info(?) WHERE name = 'at'").get(table);
    const inSpan = isDated ? `at >= ${since} AND at < ${until}` : "true";
    db.exec(`CREATE TEMP VIEW ${table} AS SELECT * FROM main.${table}
      WHERE ${inSpan} AND session_id IN (SELECT id FROM temp.sessions)`);
  }
}

function lockDown(db: Guarded, filter: Filter): void {
  // Sorts spill into memory, which has a limit, and never onto the disk.
  db.exec(`PRAGMA busy_timeout = 5000; PRAGMA temp_store = MEMORY;
    PRAGMA hard_heap_limit = ${MAX_HEAP_MB * 2 ** 20}`);
  if (Object.values(filter).some((value) => value !== undefined)) narrowTables(db, filter);
  db.exec("PRAGMA query_only = ON");
  db.limits.length = MAX_VALUE_MB * 2 ** 20;
  db.limits.attach = 0;
  db.setAuthorizer(authorize);
}

/** Without the comments, spaces and semicolons that it opens with. */
function stripped(sql: string): string {
  return sql.replace(/^(?:[\s;]+|--.*|\/\*[^]*?(?:\*\/|$))*/, "");
}

/** The one statement in `text`, without its semicolon. Preparing it checks it, and runs nothing. */
function onlyStatement(db: DatabaseSync, text: string): string {
  const sql = stripped(text);
  if (sql === "") throw new UsageError("the query is empty");
  const statement = db.prepare(sql);
  if (stripped(sql.slice(statement.sourceSQL.length)) !== "") {
    throw new UsageError("query takes one statement at a time");
  }
  if (statement.columns().length === 0) throw onlyReads();
  return statement.sourceSQL.replace(/;$/, "");
}

/**
 * Has SQLite gather the rows first, within its memory limit. Reading them one at a time would not
 * do: Deno's `iterate` takes an error for the end of the rows.
 */
function bounded(sql: string, limit: number): string {
  if (/^(pragma|explain)\b/i.test(sql)) return sql;
  return `WITH answer AS MATERIALIZED (SELECT * FROM (${sql}\n) LIMIT ${limit}) SELECT * FROM answer`;
}

/** What JSON can hold: a blob as hex, and a whole number past 2^53 as its digits. */
function plainValue(value: SQLOutputValue): SqlValue {
  if (value instanceof Uint8Array) return value.toHex();
  if (typeof value !== "bigint") return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

function collect(statement: Statement, maxRows: number): SqlResult {
  statement.setReturnArrays(true);
  statement.setReadBigInts(true);
  const all = statement.all() as unknown as SQLOutputValue[][];
  const rows: SqlValue[][] = [];
  let size = 0;
  for (const values of all.slice(0, maxRows)) {
    const row = values.map(plainValue);
    size += row.reduce<number>((sum, value) => sum + String(value).length + 8, 0);
    if (size > MAX_ANSWER_CHARACTERS) break;
    rows.push(row);
  }
  const columns = statement.columns().map(({ name }) => name);
  return { columns, rows, isCut: rows.length < all.length };
}

function onlyReads(): UsageError {
  return new UsageError("query only reads: it takes SELECT", "To delete sessions, use prune.");
}

function explain(error: unknown): UserError {
  if (error instanceof UserError) return error;
  const message = messageOf(error);
  if (/not authorized|may not be modified|cannot modify/.test(message)) return onlyReads();
  if (/out of memory|too big/.test(message)) {
    return new UserError(
      `the query needs more than ${MAX_HEAP_MB} MB, or a value of more than ${MAX_VALUE_MB} MB`,
      "Narrow it with WHERE, or select fewer columns.",
    );
  }
  return new UsageError(
    `the SQL failed: ${message}`,
    "For the tables and their columns: agent-watcher query --schema",
  );
}

/** Runs one statement on a connection that can neither write, nor reach another file. */
export function runReadOnly({ path, sql, filter, maxRows }: SqlRequest): SqlResult {
  using db = new DatabaseSync(path, { readOnly: true }) as Guarded;
  try {
    lockDown(db, filter);
    return collect(db.prepare(bounded(onlyStatement(db, sql), maxRows + 1)) as Statement, maxRows);
  } catch (error) {
    throw explain(error);
  }
}
