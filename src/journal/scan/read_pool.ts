import { setImmediate } from "node:timers/promises";
import type { Privacy } from "../privacy.ts";
import type { Batch } from "./batch.ts";
import { type ReadJob, readLogs, type ReadPart } from "./read_log.ts";
import type { ReadRequest } from "./read_worker.ts";

export interface ReadPlan {
  /** The logs to read, in groups. Each thread takes the next as it falls free. */
  groups: Iterator<ReadJob[]>;
  privacy: Privacy;
  /** Whether there is enough to read to be worth starting other threads. */
  isLong: boolean;
  store(batches: Batch[]): void;
  signal?: AbortSignal;
}

/** More would outrun the one thread that writes, and each takes its share of memory. */
const MAX_HELPERS = 2;
/** So that a helper has work for as long as this thread is busy. */
const GROUPS_AHEAD = 3;

function readOn(worker: Worker, { groups, privacy, store, signal }: ReadPlan): Promise<void> {
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  const send = (request: ReadRequest): void => worker.postMessage(request);
  let asked = 0;

  function askMore(): void {
    for (; asked < GROUPS_AHEAD && !signal?.aborted; asked++) {
      const { done, value: jobs } = groups.next();
      if (done) break;
      send({ jobs, privacy });
    }
    if (asked === 0 || signal?.aborted) resolve();
  }

  worker.onmessage = ({ data: { batches, isLast } }: MessageEvent<ReadPart>) => {
    try {
      send("stored");
      if (isLast) asked--;
      askMore();
      store(batches);
    } catch (error) {
      reject(error);
    }
  };
  worker.onerror = (event) => {
    event.preventDefault();
    reject(new Error(`reading session logs failed: ${event.message}`));
  };
  askMore();
  return promise;
}

async function readHere({ groups, privacy, store, signal }: ReadPlan): Promise<void> {
  for (let next = groups.next(); !next.done; next = groups.next()) {
    for await (const { batches } of readLogs(next.value, privacy)) {
      store(batches);
      // Lets the helpers' answers in.
      await setImmediate();
      if (signal?.aborted) return;
    }
  }
}

/** Reads on this thread and, for a long job, on others. Only this one stores. */
export async function readAll(plan: ReadPlan): Promise<void> {
  const helpers = plan.isLong ? Math.min(MAX_HELPERS, navigator.hardwareConcurrency - 1) : 0;
  const workers = Array.from(
    { length: helpers },
    () => new Worker(new URL("./read_worker.ts", import.meta.url), { type: "module" }),
  );
  const failed = new AbortController();
  const signal = AbortSignal.any([failed.signal, ...plan.signal ? [plan.signal] : []]);
  try {
    const helping = workers.map((worker) => readOn(worker, { ...plan, signal }));
    await Promise.all([...helping, readHere({ ...plan, signal })]);
  } finally {
    failed.abort();
    for (const worker of workers) worker.terminate();
  }
}
