import type { DatabaseSync, StatementSync } from "node:sqlite";
import { load } from "../../../support/own_files.ts";
import type { Privacy } from "../privacy.ts";
import { BatchStore } from "../store/batches.ts";
import type { Batch } from "./batch.ts";
import type { ChangedLog } from "./find_logs.ts";
import type { ReadJob } from "./read_log.ts";

/** How far a scan is, in bytes, and which logs it has just had to leave out. */
export interface ScanNews {
  done: number;
  total: number;
  problems: { path: string; error: string }[];
}

/** Small, so that what was read is stored before the garbage collector has to move it. */
const GROUP_BYTES = 1024 * 1024;

/** Deals logs out in groups to whoever reads them, and stores what comes back. */
export class LogStorer {
  readonly #store: BatchStore;
  readonly #bookmark: StatementSync;
  readonly #total: number;
  #done = 0;

  /** It uses `files` up. */
  constructor(
    db: DatabaseSync,
    private readonly privacy: Privacy,
    private readonly files: ChangedLog[],
    private readonly tell: (news: ScanNews) => void,
    private readonly skims = false,
  ) {
    this.#store = new BatchStore(db, privacy);
    this.#bookmark = db.prepare("SELECT bookmark FROM log_files WHERE path = ?");
    this.#total = files.reduce((sum, { size }) => sum + size, 0);
    files.reverse();
  }

  nextGroup(): ReadJob[] | undefined {
    const group: ReadJob[] = [];
    for (let bytes = 0; bytes < GROUP_BYTES && this.files.length > 0;) {
      const file = this.files.pop()!;
      bytes += file.size;
      const row = file.isKnown ? this.#bookmark.get(file.path) : undefined;
      const bookmark = row?.bookmark as string | undefined;
      group.push({ ...file, bookmark, isSkimmed: this.skims && !bookmark });
    }
    return group.length > 0 ? group : undefined;
  }

  /** The caller holds the transaction. */
  store(batches: Batch[]): void {
    this.#store.add(batches);
    for (const { bytes } of batches) this.#done += bytes;
    const problems = batches.flatMap(({ path, problem }) =>
      problem ? { path, error: problem } : []
    );
    this.tell({ done: this.#done, total: this.#total, problems });
  }

  /** Reads on this thread, for as long as there are groups. */
  async *readHere(): AsyncGenerator<Batch[]> {
    for (let group = this.nextGroup(); group; group = this.nextGroup()) {
      // Most reports find no log changed, and then need neither the parsers nor the shell's.
      const { readLogs } = await load<typeof import("./read_log.ts")>(
        "./read_log.ts",
        import.meta.url,
      );
      for await (const { batches } of readLogs(group, this.privacy)) yield batches;
    }
  }
}
