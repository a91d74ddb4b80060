// A long scan runs on other threads, which use more cores, and whose memory can be bounded and given
// back. One of them stores, and in between it reads, as its helpers do.

import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { delay } from "../../../support/delay.ts";
import { moduleUrl } from "../../../support/own_files.ts";
import { startThread } from "../../../support/thread.ts";
import { openJournal, writeInSmallParts } from "../database.ts";
import { requestPricer } from "../prices.ts";
import type { JournalSettings } from "../settings.ts";
import type { Batch } from "./batch.ts";
import { changedLogs, type ScanScope } from "./find_logs.ts";
import type { ReadPart } from "./read_log.ts";
import type { calls as readCalls, ReadRequest } from "./read_worker.ts";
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

/** The writer's end of a port to a helper. */
class Helper {
  #asked = 0;

  constructor(private readonly port: MessagePort) {}

  get isBusy(): boolean {
    return this.#asked > 0;
  }

  /** Hands it more of the storer's logs, and gives what it has read, if anything is ready. */
  take(storer: LogStorer): Batch[] | undefined {
    const received = receiveMessageOnPort(this.port);
    const part: ReadPart | undefined = received && JSON.parse(received.message);
    if (part) this.#send("taken");
    if (part?.isLast) this.#asked--;
    for (let group; this.#asked < GROUPS_AHEAD && (group = storer.nextGroup()); this.#asked++) {
      this.#send(group);
    }
    return part?.batches;
  }

  #send(request: ReadRequest): void {
    this.port.postMessage(JSON.stringify(request));
  }
}

/** All that is read. This thread reads only while no helper has anything ready. */
async function* allBatches(storer: LogStorer, helpers: Helper[]): AsyncGenerator<Batch[]> {
  const own = storer.readHere();
  const ready = (): Batch[] | undefined =>
    helpers.values().map((helper) => helper.take(storer)).find(Boolean);
  while (true) {
    const batches = ready() ?? (await own.next()).value;
    if (batches) yield batches;
    else if (helpers.some((helper) => helper.isBusy)) await delay(1);
    else return;
  }
}

export async function writeScan(
  { settings, scope }: LongScan,
  tell: Tell,
  signal: AbortSignal | undefined,
  ...helperPorts: MessagePort[]
): Promise<void> {
  const helpers = helperPorts.map((port) => new Helper(port));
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
  using threads = new DisposableStack();
  const channels = Array.from({ length: HELPERS }, () => new MessageChannel());
  const ports = channels.map(({ port1 }) => threads.adopt(port1, (port) => port.close()));
  // The writer could start its helpers itself, but each would then take a second to load.
  const helping = channels.map(({ port2 }) => {
    const url = moduleUrl("./read_worker.ts", import.meta.url);
    const helper = threads.use(startThread<typeof readCalls>(url, { heap: HEAP }));
    return helper.call("readFor", port2, scan.settings.activity);
  });
  const writeOnThread = (): Promise<void> => {
    const url = moduleUrl("./write_worker.ts", import.meta.url);
    const writer = threads.use(startThread<{ writeScan: typeof writeScan }>(url, { heap: HEAP }));
    return writer.call("writeScan", scan, tell, signal, ...ports).catch((error) => {
      // A writer that is ended in the middle of a transaction has only lost that one.
      if (!signal?.aborted) throw error;
    });
  };
  await Promise.race([
    scan.writesHere ? writeScan(scan, tell, signal, ...ports) : writeOnThread(),
    ...helping,
  ]);
}
