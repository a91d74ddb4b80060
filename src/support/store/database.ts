// Opening, migrating and querying the SQLite databases that we write.
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import { makeFolder } from "../atomic_file.ts";
import { messageOf, unlessMissing, UserError } from "../errors.ts";
import { dirname } from "../paths.ts";

/** SQL, or a function. */
export type Migration = string | ((db: DatabaseSync) => void);

export interface DatabaseSpec {
  /** How long a statement waits for another process's write. */
  busyTimeoutMs: number;
  /** The connection's own settings, such as `PRAGMA synchronous = NORMAL`. */
  pragmas?: string;
  /** Takes effect only in a new file. */
  pageSize?: number;
  /**
   * Migration n takes `user_version` from n - 1 to n, and all that are due run in one transaction.
   * A file of a later version is refused, and left as it is.
   */
  migrations?: readonly Migration[];
  /** For a store whose version is in its file's name: runs at every opening, so must bear repeats. */
  schema?: Migration;
  /** Turns a failure into a `UserError`: "cannot open `what` PATH: why", with this hint. */
  explain?: { what: string; hint: string };
}

/** Opens or creates a database in WAL mode, for its owner alone. `path` may be `:memory:`. */
export function openDatabase(path: string, spec: DatabaseSpec): DatabaseSync {
  let db: DatabaseSync | undefined;
  try {
    if (path !== ":memory:") createFile(path);
    db = new DatabaseSync(path);
    db.exec(`PRAGMA busy_timeout = ${spec.busyTimeoutMs}`);
    setUpPatiently(db, path, spec);
    return db;
  } catch (error) {
    db?.close();
    if (error instanceof UserError || !spec.explain) throw error;
    const { what, hint } = spec.explain;
    const failure = new UserError(
      `cannot open ${what} ${path}: ${messageOf(error)}`,
      isBusy(error) ? "Try again, or end the process that is writing to it." : hint,
    );
    throw Object.assign(failure, { cause: error });
  }
}

/** SQLite would make the file readable by all. Its side files take this one's mode. */
function createFile(path: string): void {
  // A file that is there is not even opened: closing it would drop SQLite's locks in this process.
  const found = unlessMissing(() => Deno.statSync(path));
  if (found?.isFile) return;
  // Opening a pipe could wait for ever.
  if (found) throw new UserError(`${path} is not a regular file`, "Move it away.");
  makeFolder(dirname(path), 0o700);
  try {
    Deno.openSync(path, { createNew: true, write: true, mode: 0o600 }).close();
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

/** SQLite's own time-out does not cover another process that is also turning WAL on. */
function setUpPatiently(db: DatabaseSync, path: string, spec: DatabaseSpec): void {
  // Another process's migration may rewrite every row, so it gets longer than a write does.
  const deadline = Date.now() + spec.busyTimeoutMs * (spec.migrations ? 4 : 1);
  while (true) {
    try {
      return setUp(db, path, spec);
    } catch (error) {
      if (!isBusy(error) || Date.now() >= deadline) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1 + Math.random() * 9);
    }
  }
}

function setUp(db: DatabaseSync, path: string, spec: DatabaseSpec): void {
  const { migrations, schema, pageSize } = spec;
  const run = (step: Migration): void => typeof step === "string" ? db.exec(step) : step(db);
  if (spec.pragmas) db.exec(spec.pragmas);
  if (migrations && dueMigrations(db, path, migrations).length === 0) return;
  if (pageSize) db.exec(`PRAGMA page_size = ${pageSize}`);
  db.exec("PRAGMA journal_mode = WAL");
  if (schema) run(schema);
  if (!migrations) return;
  inTransaction(db, () => {
    // Asked again, since another process may have been quicker.
    dueMigrations(db, path, migrations).forEach(run);
    db.exec(`PRAGMA user_version = ${migrations.length}`);
  });
}

function dueMigrations(db: DatabaseSync, path: string, all: readonly Migration[]): Migration[] {
  const version = db.prepare("PRAGMA user_version").get()!.user_version as number;
  if (version <= all.length) return all.slice(version);
  throw new UserError(
    `a newer agent-watcher wrote ${path}: it has schema ${version}, and this one knows only up to ${all.length}`,
    "Upgrade agent-watcher. The file was left as it is.",
  );
}

/** Removes a database that nobody has open, with its side files. */
export function deleteDatabase(path: string): void {
  for (const suffix of ["", "-wal", "-shm"]) unlessMissing(() => Deno.removeSync(path + suffix));
}

/** Whether SQLite raised the error, or the one that `explain` put into words. */
export function isDatabaseError(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (error as { code?: string }).code === "ERR_SQLITE_ERROR" || isDatabaseError(error.cause);
}

// These two go by the words, since Deno gives an error of `exec` no number.
export function isBusy(error: unknown): boolean {
  return isDatabaseError(error) && /database is locked|locking protocol/.test(messageOf(error));
}

export function isDamaged(error: unknown): boolean {
  return isDatabaseError(error) &&
    /is malformed|not a database|malformed database/.test(messageOf(error));
}

/** Runs `action` as one write transaction, once other writers have finished theirs. */
export function inTransaction<T>(db: DatabaseSync, action: () => T): T {
  db.exec("BEGIN IMMEDIATE");
  try {
    const result = action();
    db.exec("COMMIT");
    return result;
  } finally {
    if (db.isTransaction) db.exec("ROLLBACK");
  }
}

const statements = new WeakMap<DatabaseSync, Map<string, StatementSync>>();

/** The rows of a query, which is prepared once for each connection. */
export function rowsOf<Row>(db: DatabaseSync, sql: string, values: SQLInputValue[] = []): Row[] {
  if (!statements.has(db)) statements.set(db, new Map());
  const prepared = statements.get(db)!;
  if (!prepared.has(sql)) prepared.set(sql, db.prepare(sql));
  return prepared.get(sql)!.all(...values) as Row[];
}

/** The first column of a query's rows. */
export function columnOf<Value>(
  db: DatabaseSync,
  sql: string,
  values: SQLInputValue[] = [],
): Value[] {
  return rowsOf<Record<string, Value>>(db, sql, values).map((row) => Object.values(row)[0]);
}
