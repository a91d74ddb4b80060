import type { DatabaseSync } from "node:sqlite";
import { inTransaction } from "../../support/store/database.ts";
import { KeptJournal } from "../journal/kept_journal.ts";
import type { JournalSettings } from "../journal/settings.ts";
import { IntakeStore } from "./store/intake_store.ts";

/** With a small cache, a batch of spans would write its pages several times over. */
const TUNING = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA cache_size = -32000";

/** The journal, for what has no log to be read from again: a write is on disk when it returns. */
export class DurableJournal implements Disposable {
  readonly #kept: KeptJournal;
  #tuned?: DatabaseSync;

  constructor(private readonly settings: JournalSettings) {
    this.#kept = new KeptJournal(settings);
  }

  get db(): DatabaseSync {
    const { db } = this.#kept;
    if (db !== this.#tuned) db.exec(TUNING);
    return this.#tuned = db;
  }

  /** Runs `action` as one transaction. */
  write<T>(action: (store: IntakeStore, db: DatabaseSync) => T): T {
    const { db } = this;
    return inTransaction(db, () => action(new IntakeStore(db, this.settings.activity), db));
  }

  [Symbol.dispose](): void {
    this.#kept[Symbol.dispose]();
  }
}
