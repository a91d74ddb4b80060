import type { Privacy } from "../privacy.ts";
import type { Batch } from "./batch.ts";
import { type ReadJob, readLogs } from "./read_log.ts";

/** Asks for the next batches: of these logs, or else of the ones that are under way. */
export interface ReadRequest {
  start?: { jobs: ReadJob[]; privacy: Privacy };
}

export interface ReadAnswer {
  batches: Batch[];
  isDone: boolean;
}

/** The writer's pace bounds the memory, since nothing is read until it is asked for. */
const MAX_ANSWER_ROWS = 2000;

const scope = self as unknown as Worker;
let reading: AsyncGenerator<Batch>;

scope.onmessage = async ({ data: { start } }: MessageEvent<ReadRequest>) => {
  if (start) reading = readLogs(start.jobs, start.privacy);
  const answer: ReadAnswer = { batches: [], isDone: false };
  for (let rows = 0; rows < MAX_ANSWER_ROWS && !answer.isDone;) {
    const next = await reading.next();
    if (next.done) answer.isDone = true;
    else {
      answer.batches.push(next.value);
      rows += next.value.stamp ? next.value.events.length + next.value.usage.length : Infinity;
    }
  }
  scope.postMessage(answer);
};
