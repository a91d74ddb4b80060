// Turns the files that land in the drop folder into pings.
import { messageOf, unlessMissing, UserError } from "../../../support/errors.ts";
import { fileStamp, listFolder } from "../../../support/files.ts";
import { log } from "../../../support/log.ts";
import type { Part } from "../../../support/supervise.ts";
import { watchFolder } from "../../../support/watch_folder.ts";
import type { PingRequest } from "../../inbox/ping.ts";
import type { SourceTools } from "../source.ts";
import { setAside } from "./dead_letters.ts";
import { type DropContent, isDropName, parseDropFile, PATIENCE_MS } from "./drop_file.ts";
import type { FolderClaim } from "./folder_claim.ts";

const MAX_FILE_BYTES = 16 * 1024 * 1024;
/** Files that share one sync. Webhooks wait while a batch is read, so it is kept small. */
const BATCH = { files: 500, bytes: 16 * 1024 * 1024 };
const RETRY_MS = 2000;
/**
 * A file is left until the clock that stamps it has moved on. The next file of that name, inode
 * and content then has a later stamp, and cannot be taken for a repeat of it.
 */
const STAMP_STEP_MS = { fine: 20, wholeSeconds: 2000 };

/** A file that is left alone until `until`, unless it changes. */
interface Wait {
  stamp: string;
  until: number;
  /** Why it is set aside then. Without one, it is tried again. */
  problem?: string;
  hasFailed?: boolean;
}

/** Delivers the files of one folder, and remembers those that have to wait. */
class DropScanner {
  #waiting = new Map<string, Wait>();

  constructor(
    private readonly part: Part,
    private readonly folder: string,
    private readonly tools: SourceTools,
  ) {}

  /** How soon a waiting file is due. */
  dueInMs(): number | undefined {
    if (this.#waiting.size === 0) return undefined;
    const soonest = this.#waiting.values().reduce(
      (min, { until }) => Math.min(min, until),
      Infinity,
    );
    return Math.max(STAMP_STEP_MS.fine, soonest - Date.now());
  }

  /** Goes through the folder once, in the order of the names. */
  async scan(): Promise<void> {
    const entries = listFolder(this.folder);
    const names = entries.filter(({ name, isFile }) => isFile && isDropName(name))
      .map(({ name }) => name).sort();
    const waited = this.#waiting;
    this.#waiting = new Map();
    let batch: Promise<void>[] = [];
    let bytes = 0;
    for (const name of names) {
      const info = this.#stat(name);
      if (!info) continue;
      batch.push(this.#take(name, info, waited.get(name)));
      bytes += info.size;
      if (batch.length < BATCH.files && bytes < BATCH.bytes) continue;
      await Promise.all(batch);
      [batch, bytes] = [[], 0];
      if (this.part.signal.aborted) return;
      this.part.progress();
    }
    await Promise.all(batch);
    this.part.forgetFaults((name) => !this.#waiting.get(name)?.hasFailed);
  }

  #pathOf(name: string): string {
    return `${this.folder}/${name}`;
  }

  #stat(name: string): Deno.FileInfo | undefined {
    const info = unlessMissing(() => Deno.lstatSync(this.#pathOf(name)));
    return info?.isFile ? info : undefined;
  }

  /** Never rejects: one file's fault must not hold up the others. */
  async #take(name: string, info: Deno.FileInfo, earlier: Wait | undefined): Promise<void> {
    const stamp = fileStamp(info);
    const wait = earlier?.stamp === stamp ? earlier : undefined;
    const until = wait?.until ?? this.#settlesAt(info);
    if (Date.now() < until) return void this.#waiting.set(name, wait ?? { stamp, until });
    try {
      if (wait?.problem) return this.#giveUp(name, wait.problem);
      const readAt = Date.now();
      const content = this.#read(name, info, readAt);
      if ("pingRequests" in content) {
        return await this.#deliver(name, info, content.pingRequests, readAt);
      }
      const { problem, patienceMs } = content;
      if (patienceMs === 0) return this.#giveUp(name, problem);
      this.#waiting.set(name, { stamp, until: Date.now() + patienceMs, problem });
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return;
      this.part.noteFault(error, { item: name, longestPauseMs: RETRY_MS });
      this.#waiting.set(name, { stamp, until: Date.now() + RETRY_MS, hasFailed: true });
      if (!wait?.hasFailed) this.tools.counts.errors++;
    }
  }

  #settlesAt({ birthtime, mtime, ctime, nlink }: Deno.FileInfo): number {
    const bornAt = birthtime?.getTime() ?? 0;
    const isFine = bornAt % 1000 !== 0 ||
      (bornAt > 0 && Deno.statSync(this.folder).mtime?.getMilliseconds() !== 0);
    // A hard link may come back with all the same times but `ctime`.
    const [changedAt, step] = isFine && nlink === 1
      ? [Math.max(bornAt, mtime?.getTime() ?? 0), STAMP_STEP_MS.fine]
      : [ctime?.getTime() ?? 0, STAMP_STEP_MS.wholeSeconds];
    // The clock of a file server or another host may be ahead of ours.
    return Math.min(changedAt, Date.now()) + step;
  }

  #read(name: string, { size }: Deno.FileInfo, readAt: number): DropContent {
    if (size > MAX_FILE_BYTES) {
      const problem = "it is larger than 16 MiB; name a large file in sentinel instead";
      return { problem, patienceMs: PATIENCE_MS.none };
    }
    return parseDropFile(name, Deno.readFileSync(this.#pathOf(name)), readAt);
  }

  async #deliver(
    name: string,
    info: Deno.FileInfo,
    pingRequests: PingRequest[],
    readAt: number,
  ): Promise<void> {
    const stamp = fileStamp(info);
    await this.tools.emit(pingRequests, `${name}\n${stamp}`);
    const now = this.#stat(name);
    if (
      now &&
      (fileStamp(now) === stamp || this.#isOnlyTouched(name, info, now, pingRequests, readAt))
    ) {
      Deno.removeSync(this.#pathOf(name));
    }
  }

  /** A last newline or a chmod during delivery makes no new file. Anything else is the next one. */
  #isOnlyTouched(
    name: string,
    was: Deno.FileInfo,
    now: Deno.FileInfo,
    pingRequests: PingRequest[],
    readAt: number,
  ): boolean {
    const isSameFile = was.ino === now.ino && was.birthtime?.getTime() === now.birthtime?.getTime();
    return isSameFile &&
      JSON.stringify(this.#read(name, now, readAt)) === JSON.stringify({ pingRequests });
  }

  #giveUp(name: string, problem: string): void {
    const path = setAside(this.folder, name, problem);
    this.tools.counts.errors++;
    // V8 quotes the text around a syntax error, and that stays out of the log.
    const reason = problem.replace(/^(it is not valid JSON).*/s, "$1");
    log.warn("a drop file is not valid, and was set aside", { file: path, reason });
  }
}

/**
 * Scans the folder at the start, on any event and on the timer, until the part is stopped.
 * `onTaken` is told if another collector has taken the folder, which no retry can mend.
 */
export function watchDropFolder(
  part: Part,
  claim: FolderClaim,
  pollSeconds: number,
  tools: SourceTools,
  onTaken: (error: UserError) => void,
): Promise<void> {
  const scanner = new DropScanner(part, claim.path, tools);
  const ticks = watchFolder(claim.path, {
    signal: part.signal,
    pollMs: pollSeconds * 1000,
    matches: isDropName,
    dueInMs: () => scanner.dueInMs(),
  });
  return part.repeat(async () => {
    try {
      if (!claim.renew()) throw new Error("it is gone");
      await scanner.scan();
    } catch (error) {
      if (error instanceof UserError) return onTaken(error);
      throw new Error(`cannot read the drop folder ${claim.path}: ${messageOf(error)}`);
    }
  }, { on: ticks, longestPauseMs: RETRY_MS });
}
