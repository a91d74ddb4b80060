// A long scan runs on other threads, which use more cores, and whose memory can be bounded and given
// back. One of them stores, and in between it reads, as its helpers do.

import { setImmediate } from "node:timers/promises";
import { delay } from "../../../support/delay.ts";
import { moduleUrl } from "../../../support/own_files.ts";
import { type RunningThread, startThread } from "../../../support/thread.ts";
import { openJournal, writeInSmallParts } from "../database.ts";
import { requestPricer } from "../prices.ts";
import type { Privacy } from "../privacy.ts";
import type { JournalSettings } from "../settings.ts";
import type { Batch } from "./batch.ts";
import { changedLogs, type ScanScope } from "./find_logs.ts";
import type { ReadPart } from "./read_log.ts";
import type { calls as readCalls } from "./read_worker.ts";
import { LogStorer, type ScanNews } from "./store_logs.ts";

/** More would outrun the one thread that writes, and each takes its share of memory. */
const HELPERS = Math.min(2, navigator.hardwareConcurrency - 1);
/** Left to itself, V8 lets each busy thread keep some 100 MB of garbage. */
const HEAP = { maxYoungGenerationSizeMb: HELPERS > 1 ? 12 : 24, maxOldGenerationSizeMb: 1024 };
/** So that a helper has work while this thread waits for the disk. */
const GROUPS_AHEAD = 24;
/** Each commit writes the same index pages again, and other writers wait until it comes. */
const COMMIT_EVERY_MS = 400;
const BACKGROUND_COMMIT_EVERY_MS = 40;

/** The turn of those other writers. */
const PAUSE_MS = 10;

type Tell = (news: ScanNews) => void;

interface LongScan {
  settings: JournalSettings;
  scope: ScanScope;
  /** Saves starting the writer, for a command that ends right after. */
  writesHere: boolean;
}

class Helper implements Disposable {
  readonly #thread: RunningThread<typeof readCalls>;
  readonly #ready: { part: string; release(): void }[] = [];
  #asked = 0;
  #failure?: { error: unknown };

  constructor(private readonly privacy: Privacy) {
    this.#thread = startThread(moduleUrl("./read_worker.ts", import.meta.url), { heap: HEAP });
  }

  get isBusy(): boolean {
    return this.#asked > 0;
  }

  /** Hands it more of the storer's logs, and gives what it has read, if anything is ready. */
  take(storer: LogStorer): Batch[] | undefined {
    if (this.#failure) throw this.#failure.error;
    const next = this.#ready.shift();
    next?.release();
    const part: ReadPart | undefined = next && JSON.parse(next.part);
    if (part?.isLast) this.#asked--;
    for (let group; this.#asked < GROUPS_AHEAD && (group = storer.nextGroup()); this.#asked++) {
      const hand = (part: string): Promise<void> =>
        new Promise((release) => this.#ready.push({ part, release }));
      this.#thread.call("read", JSON.stringify(group), this.privacy, hand)
        .catch((error) => this.#failure ??= { error });
    }
    return part?.batches;
  }

  [Symbol.dispose](): void {
    this.#thread[Symbol.dispose]();
  }
}

/** All that is read. This thread reads only while no helper has anything ready. */
async function* allBatches(storer: LogStorer, helpers: Helper[]): AsyncGenerator<Batch[]> {
  const own = storer.readHere();
  const ready = (): Batch[] | undefined =>
    helpers.values().map((helper) => helper.take(storer)).find(Boolean);
  while (true) {
    // The helpers' messages arrive only when the event loop turns.
    await setImmediate();
    const batches = ready() ?? (await own.next()).value;
    if (batches) yield batches;
    else if (helpers.some((helper) => helper.isBusy)) await delay(1);
    else return;
  }
}

export async function writeScan(
  { settings, scope }: LongScan,
  tell: Tell,
  signal?: AbortSignal,
): Promise<void> {
  using threads = new DisposableStack();
  const helpers = Array.from({ length: HELPERS }, () => threads.use(new Helper(settings.activity)));
  // Closing it takes back a transaction that an error left open.
  using db = openJournal(settings);
  // Room for all the pages that one transaction changes.
  db.exec("PRAGMA cache_size = -32000");
  if (scope.inBackground) writeInSmallParts(db);
  const commitEveryMs = scope.inBackground ? BACKGROUND_COMMIT_EVERY_MS : COMMIT_EVERY_MS;
  const files = [...changedLogs(db, settings.activity.folders, scope)];
  const storer = new LogStorer(db, settings.activity, files, tell, scope.skims);
  const price = requestPricer(db, settings);
  let commitAt = 0;
  for await (const batches of allBatches(storer, helpers)) {
    await price(batches.flatMap(({ requests }) => requests));
    if (!db.isTransaction) {
      db.exec("BEGIN IMMEDIATE");
      commitAt = performance.now() + commitEveryMs;
    }
    storer.store(batches);
    if (performance.now() < commitAt) continue;
    db.exec("COMMIT");
    await delay(PAUSE_MS);
    if (signal?.aborted) return;
  }
  if (db.isTransaction) db.exec("COMMIT");
}

export async function runLongScan(scan: LongScan, tell: Tell, signal?: AbortSignal): Promise<void> {
  if (scan.writesHere) return await writeScan(scan, tell, signal);
  const url = moduleUrl("./write_worker.ts", import.meta.url);
  using writer = startThread<{ writeScan: typeof writeScan }>(url, { heap: HEAP });
  await writer.call("writeScan", scan, tell, signal).catch((error) => {
    // A writer that is ended in the middle of a transaction has only lost that one.
    if (!signal?.aborted) throw error;
  });
}
