// A database in which one background part records how far it has come. To lose it costs only work
// done twice, so one that is damaged is deleted, and the part starts over.
import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { makeFolder } from "../atomic_file.ts";
import { untilAborted } from "../delay.ts";
import { messageOf, UserError } from "../errors.ts";
import { log } from "../log.ts";
import { dirname } from "../paths.ts";
import type { Part } from "../supervise.ts";
import {
  type DatabaseSpec,
  deleteDatabase,
  inTransaction,
  isDamaged,
  isDatabaseError,
  openDatabase,
  rowsOf,
} from "./database.ts";
import { takeLock } from "./lock.ts";

const BUSY_TIMEOUT_MS = 5000;
const IF_DAMAGED = "The collector makes it anew when it starts, and then sends some things again.";

/** Each of its errors names the file. */
export class ProgressStore implements Disposable {
  readonly #db: DatabaseSync;
  readonly #damage = Promise.withResolvers<never>();

  constructor(readonly path: string, spec: Pick<DatabaseSpec, "schema" | "pragmas">) {
    this.#damage.promise.catch(() => {});
    this.#db = this.#explained(() =>
      openDatabase(path, { busyTimeoutMs: BUSY_TIMEOUT_MS, ...spec })
    );
  }

  /** Rejects once a query has met damage. */
  get damaged(): Promise<never> {
    return this.#damage.promise;
  }

  /** Runs `action` as one transaction. */
  together<T>(action: () => T): T {
    return this.#explained(() => inTransaction(this.#db, action));
  }

  /** Reads the whole file, and throws if it is damaged. */
  check(): void {
    const [{ quick_check: verdict }] = this.rows<{ quick_check: string }>("PRAGMA quick_check(1)");
    if (verdict !== "ok") throw new Damaged(`${this.path} is damaged`, IF_DAMAGED);
  }

  protected rows<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#explained(() => rowsOf<Row>(this.#db, sql, values));
  }

  protected exec(sql: string): void {
    this.#explained(() => this.#db.exec(sql));
  }

  #explained<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (!isDatabaseError(error)) throw error;
      const message = `cannot use ${this.path}: ${messageOf(error)}`;
      if (!isDamaged(error)) throw new UserError(message, "Check its folder and the disk.");
      const damage = new Damaged(message, IF_DAMAGED);
      this.#damage.reject(damage);
      throw damage;
    }
  }

  [Symbol.dispose](): void {
    this.#db.close();
  }
}

class Damaged extends UserError {}

/**
 * Runs `work` with the store at `path`, which one process at a time may do. Damage that shows
 * meanwhile ends the work with an error, so that the part's next start mends it.
 */
export async function withProgressStore<Store extends ProgressStore>(
  part: Part,
  path: string,
  open: (path: string) => Store,
  work: (part: Part, store: Store) => Promise<unknown>,
): Promise<void> {
  using lock = await part.retry(() => {
    makeFolder(dirname(path), 0o700);
    return takeLock(`${path}.lock`, { signal: part.signal });
  });
  if (!lock) return;
  try {
    using found = open(path);
    found.check();
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
    log.warn("a store is damaged, so it starts over", { part: part.name, path });
    deleteDatabase(path);
  }
  using store = open(path);
  await part.together(
    (part) => work(part, store),
    ({ signal }) => Promise.race([store.damaged, untilAborted(signal)]),
  );
}
