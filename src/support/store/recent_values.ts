// JSON values by key, of which the latest 100,000 outlast a restart. It is made for the thread that
// answers webhooks: a write never waits for the disk, and a fault never fails a request.
import type { DatabaseSync, StatementSync } from "node:sqlite";
import { messageOf } from "../errors.ts";
import { log } from "../log.ts";
import { inTransaction, openDatabase } from "./database.ts";

const KEPT_ROWS = 100_000;
const WRITES_PER_PRUNING = 10_000;
const BUSY_TIMEOUT_MS = 100;

type Row = { json: string; noted: number };
type Store = { db: DatabaseSync; read: StatementSync; write: StatementSync };

function openStore(path: string): Store {
  const db = openDatabase(path, {
    busyTimeoutMs: BUSY_TIMEOUT_MS,
    pragmas: "PRAGMA synchronous = NORMAL",
    schema: "CREATE TABLE IF NOT EXISTS known (key TEXT UNIQUE, json TEXT, noted INTEGER)",
  });
  const read = db.prepare("SELECT json, noted FROM known WHERE key = ?");
  return { db, read, write: db.prepare("REPLACE INTO known VALUES (?, ?, ?)") };
}

export class RecentValues implements Disposable {
  #store?: Store;
  /** Values that are set together share one transaction. */
  #unsaved = new Map<string, Row>();
  #writesUntilPruning = 0;

  /** `ifLost` tells the log what follows where the file cannot be used. */
  constructor(private readonly path: string, private readonly ifLost: string) {}

  /** Undefined where it was never set, or not within `maxAgeMs`. */
  get<Value>(key: string, maxAgeMs = Infinity): Value | undefined {
    const row = this.#unsaved.get(key) ?? this.#use(({ read }) => read.get(key) as Row | undefined);
    return row && Date.now() - row.noted <= maxAgeMs ? JSON.parse(row.json) : undefined;
  }

  set(key: string, value: unknown): void {
    if (this.#unsaved.size === 0) setImmediate(() => this.#save());
    this.#unsaved.set(key, { json: JSON.stringify(value), noted: Date.now() });
  }

  /** Those whose keys start with `prefix`, and when each was set. */
  under<Value>(prefix: string): { key: string; value: Value; noted: number }[] {
    this.#save();
    const sql = "SELECT key, json, noted FROM known WHERE key >= ? AND key < ?";
    const rows = this.#use(({ db }) => db.prepare(sql).all(prefix, `${prefix}\u{10ffff}`));
    return (rows as (Row & { key: string })[])
      .map(({ key, json, noted }) => ({ key, value: JSON.parse(json), noted }));
  }

  [Symbol.dispose](): void {
    this.#save();
    this.#store?.db.close();
    this.#store = undefined;
  }

  #save(): void {
    if (this.#unsaved.size === 0) return;
    this.#use(({ db, write }) =>
      inTransaction(db, () => {
        for (const [key, { json, noted }] of this.#unsaved) write.run(key, json, noted);
        if ((this.#writesUntilPruning -= this.#unsaved.size) > 0) return;
        this.#writesUntilPruning = WRITES_PER_PRUNING;
        db.exec(`DELETE FROM known WHERE rowid <=
          (SELECT rowid FROM known ORDER BY rowid DESC LIMIT 1 OFFSET ${KEPT_ROWS})`);
      })
    );
    this.#unsaved.clear();
  }

  /** After a fault, memory takes the file's place until the next start. */
  #use<T>(work: (store: Store) => T): T {
    try {
      return work(this.#store ??= openStore(this.path));
    } catch (error) {
      log.warn(`cannot write a store, so ${this.ifLost}`, {
        file: this.path,
        error: messageOf(error),
      });
      this.#store?.db.close();
      return work(this.#store = openStore(":memory:"));
    }
  }
}
