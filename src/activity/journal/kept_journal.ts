import type { DatabaseSync } from "node:sqlite";
import { columnOf } from "../../support/store/database.ts";
import { folderIdentity } from "../../support/watch_folder.ts";
import { journalPath, openJournal } from "./database.ts";
import type { JournalSettings } from "./settings.ts";

/**
 * The journal, for whoever reads it for long. One that is deleted or moved away is built anew,
 * which an old connection would never see. So ask for `db` again before each query.
 */
export class KeptJournal implements Disposable {
  #open?: { db: DatabaseSync; identity?: string };

  constructor(private readonly settings: Pick<JournalSettings, "stateDir">) {}

  /** Throws a `UserError` while the journal cannot be opened. */
  get db(): DatabaseSync {
    const identity = (): string | undefined => folderIdentity(journalPath(this.settings));
    if (this.#open && (!this.#open.identity || this.#open.identity !== identity())) {
      this[Symbol.dispose]();
    }
    this.#open ??= { db: openJournal(this.settings), identity: identity() };
    return this.#open.db;
  }

  /** Changes when another connection has written, or the file was replaced. */
  get version(): string {
    const [writes] = columnOf<number>(this.db, "PRAGMA data_version");
    return `${this.#open!.identity} ${writes}`;
  }

  [Symbol.dispose](): void {
    this.#open?.db.close();
    this.#open = undefined;
  }
}
