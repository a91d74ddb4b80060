import { Worker } from "node:worker_threads";

/** Left to itself, V8 lets each busy thread keep some 100 MB of garbage. */
const HEAP = { maxYoungGenerationSizeMb: 24, maxOldGenerationSizeMb: 1024 };

export function startThread(url: URL, workerData: unknown): Worker {
  return new Worker(url, { workerData, resourceLimits: HEAP });
}
