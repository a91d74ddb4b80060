import type { DatabaseSync } from "node:sqlite";
import { unlessMissing } from "../../support/errors.ts";
import { deleteDatabase, isBusy, isDatabaseError } from "../../support/store/database.ts";
import { openIndex } from "./index_store.ts";

const MEMORY = ":memory:";
/** Each holds three files open. Past this many, the one used longest ago is closed until needed. */
const MAX_OPEN = 8;
const PATIENCE_MS = 50;
/** A writer that has committed nothing for this long is taken to be suspended. */
const STUCK_MS = 750;
/** Sorting a large index takes longer, and so would building a spare. */
const STUCK_MS_PER_MB = 50;

const open = new Set<IndexConnection>();

function writtenAt(path: string): number {
  const times = [path, `${path}-wal`].map((it) => unlessMissing(() => Deno.statSync(it))?.mtime);
  return Math.max(...times.map((time) => time?.getTime() ?? 0));
}

/**
 * The database behind one inbox's index. Any copy gives the same answers, so where one is of no
 * use, as when a suspended process holds it, the next is taken: a spare file, and then memory.
 */
export class IndexConnection {
  /** The one in use is first. */
  #paths: string[];
  #db?: DatabaseSync;
  #wasRebuilt = false;
  #wait?: { version: unknown; since: number; askedAt: number };

  constructor(path: string) {
    this.#paths = [path, `${path}.spare`, MEMORY];
  }

  /** Valid until another connection is used. */
  get db(): DatabaseSync {
    this.#db ??= this.#open();
    open.delete(this);
    if (this.#paths[0] !== MEMORY) open.add(this);
    if (open.size > MAX_OPEN) open.values().next().value!.close();
    return this.#db;
  }

  /** Does what can be done about an error of SQLite. False where trying again is of no use. */
  recover(error: unknown): boolean {
    if (this.#paths[0] === MEMORY) return false;
    if (!isBusy(error)) this.#rebuild();
    else if (this.#isHolderStuck()) this.#moveTo(1);
    return true;
  }

  close(): void {
    open.delete(this);
    this.#db?.close();
    this.#db = undefined;
  }

  #open(): DatabaseSync {
    try {
      return openIndex(this.#paths[0], PATIENCE_MS);
    } catch (error) {
      if (isDatabaseError(error)) throw error;
      this.#moveTo(-1);
      return openIndex(MEMORY, 0);
    }
  }

  #moveTo(place: number): void {
    this.close();
    this.#paths = this.#paths.slice(place);
    this.#wait = undefined;
  }

  /** A damaged index is built anew. If that fails too, as on a full disk, memory will do. */
  #rebuild(): void {
    if (this.#wasRebuilt) return this.#moveTo(-1);
    this.close();
    this.#wasRebuilt = true;
    try {
      deleteDatabase(this.#paths[0]);
    } catch {
      this.#moveTo(-1);
    }
  }

  #isHolderStuck(): boolean {
    const now = performance.now();
    const version = this.#version();
    const last = this.#wait;
    const isSameWait = last && last.version === version && now - last.askedAt < STUCK_MS;
    this.#wait = { version, since: isSameWait ? last.since : now, askedAt: now };
    const megabytes = (unlessMissing(() => Deno.statSync(this.#paths[0]))?.size ?? 0) / 1e6;
    return now - this.#wait.since > STUCK_MS + megabytes * STUCK_MS_PER_MB || this.#isSpareNewer();
  }

  /** Then another reader has found this one stuck already, and it has not moved since. */
  #isSpareNewer(): boolean {
    const [path, spare] = this.#paths;
    return spare !== MEMORY && writtenAt(spare) > writtenAt(path);
  }

  /** Changes with each commit of another connection. */
  #version(): unknown {
    try {
      return this.#db?.prepare("PRAGMA data_version").get()?.data_version;
    } catch {
      return undefined;
    }
  }
}
