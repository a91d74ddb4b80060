import type { Privacy } from "../privacy.ts";
import type { Batch } from "./batch.ts";
import type { ReadJob } from "./read_log.ts";
import type { ReadAnswer, ReadRequest } from "./read_worker.ts";

export interface ReadPlan {
  /** The logs to read, in groups. It is asked for each as a reader falls free. */
  groups: Iterator<ReadJob[]>;
  privacy: Privacy;
  store(batches: Batch[]): void;
  signal?: AbortSignal;
}

/** More would outrun the one thread that writes, and each takes its share of memory. */
const READERS = 2;

function ask(worker: Worker, request: ReadRequest): Promise<ReadAnswer> {
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = (event) => {
      event.preventDefault();
      reject(new Error(`reading session logs failed: ${event.message}`));
    };
    worker.postMessage(request);
  });
}

async function keepBusy(
  worker: Worker,
  { groups, privacy, store, signal }: ReadPlan,
): Promise<void> {
  function askNextGroup(): Promise<ReadAnswer> | undefined {
    const { done, value: jobs } = groups.next();
    return done ? undefined : ask(worker, { start: { jobs, privacy } });
  }

  for (let pending = askNextGroup(); pending && !signal?.aborted;) {
    const { batches, isDone } = await pending;
    // Asked first, so that the worker reads on while this thread writes.
    pending = isDone ? askNextGroup() : ask(worker, {});
    store(batches);
  }
}

/** Reads on other threads, and stores on this one. */
export async function readInParallel(plan: ReadPlan): Promise<void> {
  const workers = Array.from(
    { length: READERS },
    () => new Worker(new URL("./read_worker.ts", import.meta.url), { type: "module" }),
  );
  try {
    await Promise.all(workers.map((worker) => keepBusy(worker, plan)));
  } finally {
    for (const worker of workers) worker.terminate();
  }
}

/** For a little work, which is done before a worker could start. */
export async function readHere({ groups, privacy, store, signal }: ReadPlan): Promise<void> {
  const url = new URL("./read_log.ts", import.meta.url).href;
  const { readLogs }: typeof import("./read_log.ts") = await import(url);
  for (const jobs of Iterator.from(groups)) {
    if (signal?.aborted) return;
    let finished: Batch[] = [];
    for await (const batch of readLogs(jobs, privacy)) {
      finished.push(batch);
      if (batch.stamp) continue;
      store(finished);
      finished = [];
    }
    store(finished);
  }
}
