// Tells of changes in a folder: on Linux through inotify, and elsewhere through Deno's watcher.
import { cString, openLibc } from "./libc.ts";

const IN = {
  MODIFY: 0x2,
  ATTRIB: 0x4,
  MOVED_FROM: 0x40,
  MOVED_TO: 0x80,
  CREATE: 0x100,
  DELETE: 0x200,
  DELETE_SELF: 0x400,
  MOVE_SELF: 0x800,
  OVERFLOW: 0x4000,
  IGNORED: 0x8000,
  IS_FOLDER: 0x40000000,
} as const;

const CHANGES = IN.MODIFY | IN.ATTRIB | IN.MOVED_FROM | IN.MOVED_TO | IN.CREATE | IN.DELETE |
  IN.DELETE_SELF | IN.MOVE_SELF;
const NONBLOCK_AND_CLOEXEC = 0o4000 | 0o2000000;
const POLLIN = 1;
/** A worker that is ended in mid-wait gives its thread back this soon. */
const WAIT_MS = 30_000;
const EVENT_HEAD_BYTES = 16;

const SYMBOLS = {
  inotify_init1: { parameters: ["i32"], result: "i32" },
  inotify_add_watch: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  inotify_rm_watch: { parameters: ["i32", "i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32", nonblocking: true },
  // The kernel takes milliseconds over it.
  close: { parameters: ["i32"], result: "i32", nonblocking: true },
} as const;

/** `name` is empty for the folder itself. */
type Listener = (mask: number, name: string) => void;

/** Linux's reports of changes. All folders share one descriptor, held while any is watched. */
class Inotify {
  #descriptor = -1;
  #isReading = false;
  #listeners = new Map<number, Set<Listener>>();

  private constructor(private readonly libc: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"]) {}

  /** Undefined on another system. */
  static open(): Inotify | undefined {
    const libc = Deno.build.os === "linux" ? openLibc(SYMBOLS) : undefined;
    return libc && new Inotify(libc.symbols);
  }

  /** Returns the function that ends the watch. */
  watch(folder: string, listener: Listener): () => void {
    if (this.#descriptor < 0) this.#descriptor = this.libc.inotify_init1(NONBLOCK_AND_CLOEXEC);
    const watch = this.libc.inotify_add_watch(this.#descriptor, cString(folder), CHANGES);
    if (watch < 0) {
      if (!this.#isReading) this.#close();
      Deno.readDirSync(folder);
      throw new Error("the system allows no more watches; see sysctl fs.inotify, and ulimit -n");
    }
    const listeners = this.#listeners.get(watch) ?? new Set();
    this.#listeners.set(watch, listeners.add(listener));
    if (!this.#isReading) this.#readAll();
    return () => {
      listeners.delete(listener);
      if (listeners.size > 0 || this.#listeners.get(watch) !== listeners) return;
      this.#listeners.delete(watch);
      // This makes an event, which ends the wait.
      this.libc.inotify_rm_watch(this.#descriptor, watch);
    };
  }

  async #readAll(): Promise<void> {
    this.#isReading = true;
    const buffer = new Uint8Array(64 * 1024);
    const request = new Int32Array([this.#descriptor, POLLIN]);
    while (this.#listeners.size > 0) {
      await this.libc.poll(request, 1n, WAIT_MS);
      const length = Number(this.libc.read(this.#descriptor, buffer, BigInt(buffer.length)));
      this.#dispatch(buffer.subarray(0, Math.max(0, length)));
    }
    this.#isReading = false;
    this.#close();
  }

  #dispatch(events: Uint8Array): void {
    const words = new Int32Array(events.buffer);
    const decoder = new TextDecoder();
    for (let at = 0; at < events.length;) {
      const [watch, mask, _cookie, nameBytes] = words.subarray(at / 4, at / 4 + 4);
      const padded = events.subarray(at + EVENT_HEAD_BYTES, at += EVENT_HEAD_BYTES + nameBytes);
      const name = decoder.decode(padded.subarray(0, padded.indexOf(0)));
      const told = mask & IN.OVERFLOW
        ? [...this.#listeners.values()]
        : [this.#listeners.get(watch)];
      if (mask & IN.IGNORED) this.#listeners.delete(watch);
      for (const listeners of told) {
        for (const listener of [...listeners ?? []]) listener(mask, name);
      }
    }
  }

  #close(): void {
    if (this.#descriptor >= 0) this.libc.close(this.#descriptor);
    this.#descriptor = -1;
  }
}

export interface FileEvents extends AsyncIterable<Deno.FsEvent> {
  close(): void;
}

const MAX_QUEUED = 4096;
const RESCAN: Deno.FsEvent = { kind: "other", paths: [], flag: "rescan" };

function kindOf(mask: number): Deno.FsEvent["kind"] {
  if (mask & IN.CREATE) return "create";
  if (mask & (IN.DELETE | IN.DELETE_SELF)) return "remove";
  return mask & (IN.MOVED_FROM | IN.MOVED_TO | IN.MOVE_SELF) ? "rename" : "modify";
}

class InotifyEvents implements FileEvents {
  /** By folder: the function that ends its watch. */
  #watches = new Map<string, () => void>();
  #queue: Deno.FsEvent[] = [];
  #wake = (): void => {};
  #isClosed = false;
  #fault?: unknown;

  constructor(private readonly inotify: Inotify, root: string, private readonly isDeep: boolean) {
    try {
      this.#watch(root);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Deno.FsEvent> {
    try {
      while (!this.#isClosed) {
        if (this.#fault) throw this.#fault;
        if (this.#queue.length > 0) yield* this.#queue.splice(0);
        else await new Promise<void>((resolve) => this.#wake = resolve);
      }
    } finally {
      this.close();
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#watches.forEach((end) => end());
    this.#watches.clear();
    this.#wake();
  }

  #watch(folder: string): void {
    const endLast = this.#watches.get(folder);
    this.#watches.set(
      folder,
      this.inotify.watch(folder, (mask, name) => this.#note(folder, mask, name)),
    );
    endLast?.();
    for (const { name, isDirectory } of this.isDeep ? Deno.readDirSync(folder) : []) {
      if (isDirectory) this.#watchBelow(`${folder}/${name}`);
    }
  }

  /** A folder that has gone again, or is closed to us, is no reason to stop watching the rest. */
  #watchBelow(folder: string): void {
    try {
      this.#watch(folder);
    } catch (error) {
      if (!(error as { code?: string }).code) this.#fault = error;
    }
  }

  #forget(folder: string): void {
    for (const [path, end] of this.#watches) {
      if (!`${path}/`.startsWith(`${folder}/`)) continue;
      end();
      this.#watches.delete(path);
    }
  }

  #note(folder: string, mask: number, name: string): void {
    if (mask & IN.IGNORED || this.#isClosed) return;
    const path = name ? `${folder}/${name}` : folder;
    if (this.isDeep && mask & IN.IS_FOLDER) {
      if (mask & (IN.CREATE | IN.MOVED_TO)) this.#watchBelow(path);
      if (mask & (IN.DELETE | IN.MOVED_FROM)) this.#forget(path);
    }
    if (mask & IN.OVERFLOW || this.#queue.length >= MAX_QUEUED) this.#queue = [RESCAN];
    else this.#queue.push({ kind: kindOf(mask), paths: [path] });
    this.#wake();
  }
}

let inotify: Inotify | undefined;

/**
 * Use this in place of `Deno.watchFs`, which opens every file that changes. One named pipe then
 * stops all the watchers of the process, and the next call to make or close one never returns.
 */
export function watchFileEvents(folder: string, { recursive = false } = {}): FileEvents {
  inotify ??= Inotify.open();
  return inotify
    ? new InotifyEvents(inotify, folder, recursive)
    : Deno.watchFs(folder, { recursive });
}
