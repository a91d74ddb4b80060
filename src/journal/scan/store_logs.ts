import type { DatabaseSync } from "node:sqlite";
import { inTransaction } from "../database.ts";
import type { Privacy } from "../privacy.ts";
import { BatchStore } from "../store/batches.ts";
import type { Batch, LogFile } from "./batch.ts";
import { type ReadJob, readLogs } from "./read_log.ts";

/** How far a scan is, in bytes, and which logs it has just had to leave out. */
export interface ScanNews {
  done: number;
  total: number;
  problems: { path: string; error: string }[];
}

const MIN_GROUP_BYTES = 2 * 1024 * 1024;
const MAX_GROUP_BYTES = 8 * 1024 * 1024;

/** Deals logs out in groups to whoever reads them, and stores what comes back. */
export class LogStorer {
  readonly #store: BatchStore;
  readonly #total: number;
  #dealt = 0;
  #done = 0;

  /** It uses `files` up. */
  constructor(
    private readonly db: DatabaseSync,
    private readonly privacy: Privacy,
    private readonly files: LogFile[],
    private readonly tell: (news: ScanNews) => void,
  ) {
    this.#store = new BatchStore(db, privacy);
    this.#total = files.reduce((sum, { size }) => sum + size, 0);
    files.reverse();
  }

  /** Large groups make for few commits, and small ones let the threads finish together. */
  nextGroup(): ReadJob[] | undefined {
    const select = this.db.prepare("SELECT bookmark FROM log_files WHERE path = ?");
    const share = MIN_GROUP_BYTES + (this.#total - this.#dealt) / 8;
    const end = this.#dealt + Math.min(MAX_GROUP_BYTES, share);
    const group: ReadJob[] = [];
    while (this.#dealt < end && this.files.length > 0) {
      const file = this.files.pop()!;
      this.#dealt += file.size;
      group.push({ ...file, bookmark: select.get(file.path)?.bookmark as string | undefined });
    }
    return group.length > 0 ? group : undefined;
  }

  store(batches: Batch[]): void {
    inTransaction(this.db, () => this.#store.add(batches.filter(({ problem }) => !problem)));
    for (const { bytes } of batches) this.#done += bytes;
    const problems = batches.flatMap(({ path, problem }) =>
      problem ? { path, error: problem } : []
    );
    this.tell({ done: this.#done, total: this.#total, problems });
  }

  /** Reads on this thread. `pause` is awaited after each commit, and says whether to go on. */
  async readHere(pause: () => boolean | Promise<boolean>): Promise<void> {
    for (let group = this.nextGroup(); group; group = this.nextGroup()) {
      for await (const { batches } of readLogs(group, this.privacy)) {
        this.store(batches);
        if (!await pause()) return;
      }
    }
  }
}
