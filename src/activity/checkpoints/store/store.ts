import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import { makeFolder } from "../../../support/atomic_file.ts";
import { messageOf, unlessMissing, UserError } from "../../../support/errors.ts";
import { fingerprint } from "../../../support/hash.ts";
import { join } from "../../../support/paths.ts";
import { inTransaction, rowsOf } from "../../../support/store/database.ts";
import { type CheckpointSettings, storeFolder } from "../settings.ts";
import { SCHEMA, SCHEMA_VERSION } from "./schema.ts";
import { Shadow } from "./shadow.ts";

const TUNING = `PRAGMA busy_timeout = 5000; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON`;

function databasePath(settings: CheckpointSettings): string {
  return join(storeFolder(settings), "checkpoints.db");
}

function createSchema(db: DatabaseSync, path: string): void {
  const version = (): number => db.prepare("PRAGMA user_version").get()!.user_version as number;
  if (version() === SCHEMA_VERSION) return;
  if (version() > SCHEMA_VERSION) {
    throw new UserError(`a newer agent-watcher wrote ${path}`, "Upgrade. It was left as it is.");
  }
  // SQLite does not wait for another process that is also turning WAL on.
  using lock = Deno.openSync(`${path}.lock`, { create: true, write: true, mode: 0o600 });
  lock.lockSync(true);
  if (version() !== 0) return;
  db.exec("PRAGMA journal_mode = WAL");
  inTransaction(db, () => db.exec(`${SCHEMA} PRAGMA user_version = ${SCHEMA_VERSION}`));
}

/** All checkpoints: one database of who changed what, and a git folder for each work tree. */
export class Store implements Disposable {
  private constructor(readonly db: DatabaseSync, readonly settings: CheckpointSettings) {}

  static open(settings: CheckpointSettings): Store {
    const path = databasePath(settings);
    let db: DatabaseSync | undefined;
    try {
      if (!unlessMissing(() => Deno.statSync(path))) {
        makeFolder(storeFolder(settings), 0o700);
        Deno.openSync(path, { create: true, write: true, mode: 0o600 }).close();
      }
      db = new DatabaseSync(path);
      db.exec(TUNING);
      createSchema(db, path);
      return new Store(db, settings);
    } catch (error) {
      db?.close();
      if (error instanceof UserError) throw error;
      throw new UserError(
        `cannot open the checkpoints in ${path}: ${messageOf(error)}`,
        `If it is damaged, move ${storeFolder(settings)} away: the next turn starts anew.`,
      );
    }
  }

  /** For readers, which must not create it. */
  static openIfAny(settings: CheckpointSettings): Store | undefined {
    return unlessMissing(() => Deno.statSync(databasePath(settings))) && Store.open(settings);
  }

  /** Runs any statement, and gives its rows. */
  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return rowsOf<Row>(this.db, sql, values);
  }

  first<Row>(sql: string, ...values: SQLInputValue[]): Row | undefined {
    return this.all<Row>(sql, ...values)[0];
  }

  run(sql: string, ...values: SQLInputValue[]): void {
    this.all(sql, ...values);
  }

  together<T>(action: () => T): T {
    return inTransaction(this.db, action);
  }

  shadowOf(root: string, signal?: AbortSignal): Shadow {
    return new Shadow(join(storeFolder(this.settings), fingerprint(root)), root, signal);
  }

  [Symbol.dispose](): void {
    this.db.close();
  }
}
