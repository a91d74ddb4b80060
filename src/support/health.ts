// How each part of the collector is doing. Parts report here, and `doctor`, `/health` and the
// dashboard all read this one shape.
import { makeFolder } from "./atomic_file.ts";
import { listFolder } from "./files.ts";
import { join } from "./paths.ts";
import { type AgentProcess, isRunning, processWithPid } from "./process.ts";
import { readState, writeState } from "./store/state_file.ts";
import { storePath, STORES } from "./store/stores.ts";

export interface Fault {
  /** What fails, such as one inbox of several. It is empty where the whole part does. */
  item: string;
  error: string;
  fix?: string;
  since: string;
  /** When the next try is due, if one is planned. */
  retry_at?: string;
}

export interface Health {
  /** Such as `journal` or `sink phone`. */
  part: string;
  state: "ok" | "failing";
  /** When it last got something done, or found nothing to do. */
  progress_at: string | null;
  /** The oldest first. */
  faults: Fault[];
}

interface HealthFile {
  process: AgentProcess;
  parts: Health[];
}

/** A change of state is written at once, and mere progress at most this often. */
const WRITE_PROGRESS_EVERY_MS = 60_000;

function folderOf(stateDir: string): string {
  return storePath(stateDir, STORES.health);
}

function filesOf(stateDir: string): { path: string; file?: HealthFile }[] {
  return listFolder(folderOf(stateDir))
    .filter(({ name }) => /^\d+\.json$/.test(name))
    .map(({ name }) => join(folderOf(stateDir), name))
    .map((path) => ({ path, file: readState<HealthFile>(path) }));
}

/** The parts of every collector that runs on this `state_dir`. It is empty where none does. */
export function readHealth(stateDir: string): Health[] {
  return filesOf(stateDir).flatMap(({ file }) =>
    file?.process && isRunning(file.process) !== false ? file.parts : []
  );
}

/** One part's health, or undefined where no collector runs it. */
export function healthOfPart(stateDir: string, part: string): Health | undefined {
  const found = readHealth(stateDir).filter((it) => it.part === part);
  return found.find(({ state }) => state === "failing") ?? found[0];
}

/** `inbox bob: permission denied` */
export function describeFault({ item, error }: Fault): string {
  return item ? `${item}: ${error}` : error;
}

/** Holds the health of this process's parts, and writes it down for other processes. */
export class HealthBoard implements Disposable {
  readonly #parts = new Map<string, Health>();
  readonly #process = processWithPid(Deno.pid);
  readonly #path: string;
  #timer?: ReturnType<typeof setTimeout>;
  #isClosed = false;

  constructor(private readonly stateDir: string) {
    this.#path = join(folderOf(stateDir), `${Deno.pid}.json`);
    this.#tryToWrite(() => {
      for (const { path, file } of filesOf(stateDir)) {
        if (!file?.process || !isRunning(file.process)) Deno.removeSync(path);
      }
    });
  }

  get parts(): Health[] {
    return [...this.#parts.values()];
  }

  report(health: Health): void {
    if (this.#isClosed) return;
    const last = this.#parts.get(health.part);
    this.#parts.set(health.part, health);
    const isNews = !last?.progress_at ||
      JSON.stringify(last.faults) !== JSON.stringify(health.faults);
    if (isNews) clearTimeout(this.#timer);
    else if (this.#timer !== undefined) return;
    this.#timer = setTimeout(() => this.#write(), isNews ? 0 : WRITE_PROGRESS_EVERY_MS);
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#tryToWrite(() => Deno.removeSync(this.#path));
  }

  #write(): void {
    this.#timer = undefined;
    this.#tryToWrite(() => {
      makeFolder(folderOf(this.stateDir), 0o700);
      writeState(this.#path, { process: this.#process, parts: this.parts });
    });
  }

  /** A full disk must not stop the parts. They log their faults, and `/health` has them too. */
  #tryToWrite(write: () => void): void {
    try {
      write();
    } catch { /* the next report tries again */ }
  }
}
