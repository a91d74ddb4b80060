// A long scan. This thread alone stores, and it reads too, beside a helper for each further core.

import { setImmediate } from "node:timers/promises";
import { parentPort, type Worker, workerData } from "node:worker_threads";
import { openJournal } from "../database.ts";
import { changedLogs } from "./changed_logs.ts";
import type { LongScan, LongScanMessage } from "./long_scan.ts";
import type { ReadPart } from "./read_log.ts";
import type { ReadRequest } from "./read_worker.ts";
import { LogStorer } from "./store_logs.ts";
import { startThread } from "./threads.ts";

/** More would outrun the one thread that writes, and each takes its share of memory. */
const MAX_HELPERS = 2;
/** So that a helper has work for as long as this thread is busy. */
const GROUPS_AHEAD = 2;

let isStopped = false;

function tell(message: LongScanMessage): void {
  parentPort!.postMessage(message);
}

function keepBusy(helper: Worker, storer: LogStorer): Promise<void> {
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  const send = (request: ReadRequest): void => helper.postMessage(request);
  let asked = 0;

  function askMore(): void {
    for (let group; asked < GROUPS_AHEAD && (group = storer.nextGroup()); asked++) send(group);
    if (asked === 0) resolve();
  }

  helper.on("error", reject).on("message", ({ batches, isLast }: ReadPart) => {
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

async function scan({ stateDir, privacy, only }: LongScan): Promise<void> {
  const helpers = Array.from(
    { length: Math.min(MAX_HELPERS, navigator.hardwareConcurrency - 1) },
    () => startThread(new URL("./read_worker.ts", import.meta.url), privacy),
  );
  using db = openJournal({ stateDir });
  try {
    const storer = new LogStorer(db, privacy, [...changedLogs(db, only)], tell);
    await Promise.all([
      ...helpers.map((helper) => keepBusy(helper, storer)),
      // The pause lets the helpers' parts in.
      storer.readHere(() => setImmediate().then(() => !isStopped)),
    ]);
  } finally {
    isStopped = true;
    for (const helper of helpers) helper.terminate();
  }
}

parentPort!.once("message", () => isStopped = true);
scan(workerData).then(() => tell("over"), (error) => tell({ failure: error.message }));
