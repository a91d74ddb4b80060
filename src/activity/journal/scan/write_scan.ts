// The one thread of a long scan that stores. In between it reads, as its helpers do.

import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { delay } from "../../../support/delay.ts";
import { openJournal, writeInSmallParts } from "../database.ts";
import { requestPricer } from "../prices.ts";
import type { Batch } from "./batch.ts";
import { changedLogs } from "./find_logs.ts";
import type { ThreadData } from "./long_scan.ts";
import type { ReadPart } from "./read_log.ts";
import type { ReadRequest } from "./read_worker.ts";
import { LogStorer, type ScanNews } from "./store_logs.ts";

/** So that a helper has work while this thread waits for the disk. */
const GROUPS_AHEAD = 24;
/** Each commit writes the same index pages again, and other writers wait until it comes. */
const COMMIT_EVERY_MS = 400;
const BACKGROUND_COMMIT_EVERY_MS = 40;

/** The turn of those other writers. */
const PAUSE_MS = 10;

class Helper {
  #asked = 0;

  constructor(private readonly port: MessagePort, private readonly storer: LogStorer) {
    this.#askMore();
  }

  get isBusy(): boolean {
    return this.#asked > 0;
  }

  /** What it has read, if anything is ready. */
  take(): Batch[] | undefined {
    const received = receiveMessageOnPort(this.port);
    if (!received) return undefined;
    const part: ReadPart = JSON.parse(received.message);
    this.#send("taken");
    if (part.isLast) this.#asked--;
    this.#askMore();
    return part.batches;
  }

  #askMore(): void {
    for (
      let group;
      this.#asked < GROUPS_AHEAD && (group = this.storer.nextGroup());
      this.#asked++
    ) {
      this.#send(group);
    }
  }

  #send(request: ReadRequest): void {
    this.port.postMessage(JSON.stringify(request));
  }
}

/** All that is read. This thread reads only while no helper has anything ready. */
async function* allBatches(storer: LogStorer, helpers: Helper[]): AsyncGenerator<Batch[]> {
  const own = storer.readHere();
  const ready = (): Batch[] | undefined =>
    helpers.values().map((helper) => helper.take()).find(Boolean);
  while (true) {
    const batches = ready() ?? (await own.next()).value;
    if (batches) yield batches;
    else if (helpers.some((helper) => helper.isBusy)) await delay(1);
    else return;
  }
}

export async function writeScan(
  { settings, scope, ports }: ThreadData,
  tell: (news: ScanNews) => void,
  signal?: AbortSignal,
): Promise<void> {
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
  for await (const batches of allBatches(storer, ports.map((port) => new Helper(port, storer)))) {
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
