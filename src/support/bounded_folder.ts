import { makeFolder, syncFile, syncFolder } from "./atomic_file.ts";
import { forEachPaced, Turns } from "./delay.ts";
import { unlessMissing } from "./errors.ts";
import { log } from "./log.ts";
import { join } from "./paths.ts";
import { writeAllSync } from "./stdio.ts";

interface Bounds {
  files: number;
  bytes: number;
  ageMs: number;
}

interface Usage {
  files: number;
  bytes: number;
}

interface Kept {
  path: string;
  size: number;
  time: number;
}

/** A full folder is cut back to this share, so that it is not listed again for each new file. */
const LOW_WATER = 0.9;
const MAX_OPEN_FILES = 8;

/** A private folder that keeps its newest files within bounds. */
export class BoundedFolder {
  #used?: Usage;
  #pruning?: Promise<Usage>;
  #turns = new Turns(MAX_OPEN_FILES);

  constructor(readonly path: string, private readonly bounds: Bounds) {}

  /** Resolves with the file's path once it is on disk, whole. */
  async save(name: string, data: Uint8Array): Promise<string> {
    await this.#turns.take();
    try {
      return await this.#write(name, data);
    } finally {
      this.#turns.give();
    }
  }

  async #write(name: string, data: Uint8Array): Promise<string> {
    await this.#makeRoom(data.length);
    makeFolder(this.path);
    const temporary = join(this.path, `.${crypto.randomUUID()}.aw-tmp`);
    const path = join(this.path, name);
    try {
      using file = Deno.openSync(temporary, { write: true, createNew: true, mode: 0o600 });
      writeAllSync(file, data);
      await syncFile(file, temporary);
      Deno.renameSync(temporary, path);
    } catch (error) {
      unlessMissing(() => Deno.removeSync(temporary));
      throw error;
    }
    syncFolder(this.path);
    return path;
  }

  /** Removes what is too old, and the oldest of what is too much. */
  prune(share = 1): Promise<Usage> {
    return this.#pruning ??= this.#prune(share).finally(() => this.#pruning = undefined);
  }

  async #prune(share: number): Promise<Usage> {
    const { files, bytes, ageMs } = this.bounds;
    const used = { files: 0, bytes: 0 };
    let crowdedOut = 0;
    await forEachPaced(await this.#newestFirst(), ({ path, size, time }) => {
      const isExpired = Date.now() - time > ageMs;
      const fits = crowdedOut === 0 && used.files < files * share &&
        used.bytes + size <= bytes * share;
      if (fits && !isExpired) {
        used.files++;
        used.bytes += size;
        return;
      }
      if (!isExpired) crowdedOut++;
      unlessMissing(() => Deno.removeSync(path));
    });
    if (crowdedOut > 0) {
      log.warn("a folder is full, so its oldest files were removed", {
        folder: this.path,
        removed: crowdedOut,
      });
    }
    return this.#used = used;
  }

  async #makeRoom(size: number): Promise<void> {
    let used = this.#used ?? await this.prune();
    if (used.files >= this.bounds.files || used.bytes + size > this.bounds.bytes) {
      used = await this.prune(LOW_WATER);
    }
    used.files++;
    used.bytes += size;
  }

  async #newestFirst(): Promise<Kept[]> {
    const kept: Kept[] = [];
    await forEachPaced(unlessMissing(() => Deno.readDirSync(this.path)) ?? [], ({ name }) => {
      const path = join(this.path, name);
      const info = unlessMissing(() => Deno.lstatSync(path));
      if (info?.isFile) kept.push({ path, size: info.size, time: info.mtime!.getTime() });
    });
    return kept.sort((a, b) => b.time - a.time);
  }
}
