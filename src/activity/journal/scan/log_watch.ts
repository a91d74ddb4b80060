import { LOG_READERS } from "../../../agents/log_readers.ts";
import { messageOf } from "../../../support/errors.ts";
import { type FileEvents, watchFileEvents } from "../../../support/file_events.ts";
import { statOf } from "../../../support/files.ts";
import { log } from "../../../support/log.ts";
import { folderIdentity } from "../../../support/watch_folder.ts";
import { type ExtraRoots, logFolders, type LogName, logsUnder } from "./find_logs.ts";

type Folder = ReturnType<typeof logFolders>[number];

/** A watcher may drop events, so now and then every log is looked at. */
const FULL_LOOK_MS = 5 * 60_000;
const UNWATCHED_LOOK_MS = 15_000;
/** How soon an agent that is newly installed is noticed. */
const FOLDER_CHECK_MS = 5000;
const MAX_CHANGES = 10_000;

/** Collects which session logs have changed, so that an idle keeper need not look at them all. */
export class LogWatch {
  readonly #folders: Folder[];
  /** The identity of each folder when it was last watched, and its watcher. */
  readonly #watched = new Map<Folder, { identity?: string; watcher?: FileEvents }>();
  readonly #changed = new Map<string, Folder>();
  #fullLookMs = FULL_LOOK_MS;
  #lookedAt = 0;
  #checkFoldersAt = 0;

  constructor(extra?: ExtraRoots) {
    this.#folders = logFolders(extra);
  }

  /** The logs that changed since the last call, or true for "look at all of them". */
  takeChanges(): LogName[] | true {
    if (performance.now() >= this.#checkFoldersAt) {
      this.#checkFoldersAt = performance.now() + FOLDER_CHECK_MS;
      this.#folders.forEach((folder) => this.#watchIfNew(folder));
    }
    const changed = [...this.#changed];
    this.#changed.clear();
    if (Math.abs(Date.now() - this.#lookedAt) < this.#fullLookMs) {
      const logs = changed.flatMap(([path, folder]) => logsAt(path, folder));
      return [...new Map(logs.map((it) => [it.path, it])).values()];
    }
    this.#lookedAt = Date.now();
    return true;
  }

  [Symbol.dispose](): void {
    for (const { watcher } of this.#watched.values()) watcher?.close();
  }

  #watchIfNew(folder: Folder): void {
    const identity = folderIdentity(folder.path);
    const old = this.#watched.get(folder);
    if (identity === old?.identity) return;
    if (old?.watcher) {
      // A new watcher on the same path hears nothing until the old one has ended.
      old.watcher.close();
      this.#watched.delete(folder);
      return;
    }
    this.#watched.set(folder, { identity });
    this.#lookedAt = 0;
    if (identity === undefined) return;
    this.#follow(folder).catch((error) => {
      this.#fullLookMs = UNWATCHED_LOOK_MS;
      log.warn("cannot watch a folder of session logs, so polling it", {
        folder: folder.path,
        error: messageOf(error),
      });
    });
  }

  async #follow(folder: Folder): Promise<void> {
    const realPath = Deno.realPathSync(folder.path);
    const watcher = watchFileEvents(realPath, { recursive: folder.depth > 1 });
    this.#watched.get(folder)!.watcher = watcher;
    for await (const { kind, paths, flag } of watcher) {
      if (kind === "access") continue;
      if (flag || this.#changed.size > MAX_CHANGES) {
        this.#lookedAt = 0;
        continue;
      }
      for (const path of paths) {
        this.#changed.set(folder.path + path.slice(realPath.length), folder);
      }
    }
  }
}

/** A new folder may be filled before it is watched. */
function logsAt(path: string, { agent, path: root, depth }: Folder): LogName[] {
  const levelsLeft = depth - (path.slice(root.length).split("/").length - 1);
  if (levelsLeft < 0) return [];
  const logPath = LOG_READERS.get(agent)!.logOf(path);
  if (logPath) return [{ agent, path: logPath }];
  const mayHoldLogs = levelsLeft > 0 && statOf(path)?.isDirectory;
  return mayHoldLogs ? [...logsUnder(agent, { path, depth: levelsLeft })] : [];
}
