// The one thread of a long scan that stores. In between it reads, as its helpers do.


import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { delay } from "../../support/delay.ts";
import { openJournal } from "../database.ts";
import { priceUsage } from "../price_usage.ts";
import { changedLogs } from "./changed_logs.ts";
import type { LongScanMessage, ThreadData } from "./long_scan.ts";
import type { ReadPart } from "./read_log.ts";
import type { ReadRequest } from "./read_worker.ts";
import { LogStorer } from "./store_logs.ts";

/** So that a helper has work for as long as this thread is busy. */
const GROUPS_AHEAD = 3;

let isStopped = false;

function tell(message: LongScanMessage): void {
  parentPort!.postMessage(message);
}

function keepBusy(helper: MessagePort, storer: LogStorer): Promise<void> {
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  const send = (request: ReadRequest): void => helper.postMessage(request);
  let asked = 0;

  function askMore(): void {
    for (let group; asked < GROUPS_AHEAD && (group = storer.nextGroup()); asked++) send(group);
    if (asked === 0) resolve();
  }

  helper.on("message", ({ batches, isLast }: ReadPart) => {
    if (isStopped) return resolve();
    try {
      send("taken");
      if (isLast) asked--;
      askMore();
      storer.store(batches);
    } catch (error) {
      reject(error);
    }
  });
  askMore();
  return promise;
}

async function scan({ settings, only, ports: helpers }: ThreadData): Promise<void> {
  using db = openJournal(settings);
  try {
    const storer = new LogStorer(db, settings.activity, [...changedLogs(db, only)], tell);
    await Promise.all([
      ...helpers.map((helper) => keepBusy(helper, storer)),
      storer.readHere(async () => {
        // Now, while the helpers read on, and not at the end, when they would stand idle.
        await priceUsage(db, settings);
        // Lets their parts in, which `setImmediate` would not.
        await delay(1);
        return !isStopped;
      }),
    ]);
  } finally {
    isStopped = true;
  }
}

parentPort!.once("message", () => isStopped = true);
scan(workerData).then(() => tell("over"), (error) => tell({ failure: error.message }));
