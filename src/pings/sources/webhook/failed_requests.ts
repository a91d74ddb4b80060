import { BoundedFolder } from "../../../support/bounded_folder.ts";
import { nodeCrypto } from "../../../support/crypto.ts";
import { unlessMissing, UserError } from "../../../support/errors.ts";
import { listFolder, openRegularFile } from "../../../support/files.ts";
import { join } from "../../../support/paths.ts";
import { readLines } from "../../../support/read_lines.ts";
import { storePath, STORES } from "../../../support/store/stores.ts";
import { type Arrival, toArrival } from "./route.ts";

const FORMAT_VERSION = STORES.failed.version;
const SUFFIX = ".request";
const BOUNDS = { files: 10_000, bytes: 1024 ** 3, ageMs: Infinity };
const MAX_HEAD_BYTES = 4 * 1024 * 1024;
const PRIVATE_HEADERS = /authorization|cookie|token|secret|signature|api-?key/;

export interface FailedRequest {
  id: string;
  route: string;
  /** When it last arrived. */
  ts: string;
  reason: string;
}

/** A file is this on one line of JSON, and then the body's bytes. */
interface Head extends Omit<FailedRequest, "id"> {
  v: number;
  headers: [string, string][];
  query: string;
  /** See `Attempt`. The first release wrote none. */
  once?: string;
}

interface Failure {
  route: string;
  arrival: Arrival;
  reason: string;
  /** The same for each retry of one delivery, so that it is kept once. */
  identity: string | Uint8Array;
  /** See `Attempt`. */
  onceKey?: string;
}

function idOf(route: string, identity: Failure["identity"]): string {
  return nodeCrypto().createHash("sha256").update(`${route}\n`).update(identity).digest("hex")
    .slice(0, 16);
}

/** Authentic requests that gave no ping, kept for `replay`. Their proofs are left out. */
export class FailedRequests {
  #folder: BoundedFolder;
  /** What may be kept, so that a request costs no look at the folder. `replay` only removes. */
  #ids?: Set<string>;
  #lastTime = 0;

  constructor(stateDir: string) {
    this.#folder = new BoundedFolder(storePath(stateDir, STORES.failed), BOUNDS);
  }

  get path(): string {
    return this.#folder.path;
  }

  /** Resolves with the request's id once it is on disk. */
  async keep({ route, arrival, reason, identity, onceKey }: Failure): Promise<string> {
    const id = idOf(route, identity);
    const head: Head = {
      v: FORMAT_VERSION,
      route,
      ts: new Date().toISOString(),
      reason: reason.slice(0, 2000),
      headers: [...arrival.headers].filter(([name]) => !PRIVATE_HEADERS.test(name)),
      query: arrival.query,
      once: onceKey ?? crypto.randomUUID(),
    };
    const content = new Blob([JSON.stringify(head), "\n", arrival.bytes as BufferSource]);
    await this.#folder.save(id + SUFFIX, await content.bytes());
    this.#ids?.add(id);
    return id;
  }

  /** The kept request that one with this identity is a retry of, if there is one. */
  find(route: string, identity: Failure["identity"]): { id: string; onceKey: string } | undefined {
    try {
      this.#ids ??= new Set(this.#listIds());
      const id = this.#ids.size > 0 && idOf(route, identity);
      if (!id || !this.#ids.has(id)) return undefined;
      const onceKey = unlessMissing(() => this.onceKeyOf(id));
      if (onceKey !== undefined) return { id, onceKey };
      this.#ids.delete(id);
    } catch { /* a store that cannot be read must cost no event; doctor reports it */ }
  }

  /**
   * The time, different on each call, but only while a request is kept. Subjects then note when
   * their events came, so that `replay` does not put old news in the place of newer.
   */
  now(): number | undefined {
    try {
      this.#ids ??= new Set(this.#listIds());
    } catch { /* see `find` */ }
    if (!this.#ids?.size) return undefined;
    return this.#lastTime = Math.max(Date.now(), this.#lastTime + 0.001);
  }

  onceKeyOf(id: string): string {
    const { once, ts } = this.#readHead(id).head;
    return once ?? `${id} ${ts}`;
  }

  /** Oldest first. */
  list(): FailedRequest[] {
    return this.#listIds().flatMap((id) => {
      try {
        const head = unlessMissing(() => this.#readHead(id))?.head;
        return head ? { id, route: head.route, ts: head.ts, reason: head.reason } : [];
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        return { id, route: "", ts: "", reason: error.message };
      }
    }).sort((a, b) => a.ts < b.ts ? -1 : 1);
  }

  read(id: string): Arrival {
    const { head, end } = this.#readHead(id);
    const bytes = Deno.readFileSync(this.#pathOf(id)).subarray(end);
    return toArrival(bytes, new Headers(head.headers), head.query);
  }

  remove(id: string): void {
    unlessMissing(() => Deno.removeSync(this.#pathOf(id)));
    this.#ids?.delete(id);
  }

  /** Held while requests run again, so that two replays never run the same one. */
  openLock(): Deno.FsFile {
    return Deno.openSync(this.#folder.path);
  }

  #listIds(): string[] {
    const entries = listFolder(this.#folder.path);
    return entries.filter(({ name }) => name.endsWith(SUFFIX))
      .map(({ name }) => name.slice(0, -SUFFIX.length));
  }

  #pathOf(id: string): string {
    return join(this.#folder.path, id + SUFFIX);
  }

  #readHead(id: string): { head: Head; end: number } {
    const path = this.#pathOf(id);
    using file = openRegularFile(path);
    const [line] = readLines(file, 0, MAX_HEAD_BYTES);
    try {
      const head: Head = JSON.parse(new TextDecoder().decode(line.bytes));
      if (head.v === FORMAT_VERSION) return { head, end: line.end };
    } catch { /* reported below */ }
    throw new UserError(`${path} is damaged, or was written by a newer agent-watcher`);
  }
}
