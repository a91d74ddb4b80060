import type { Privacy } from "../privacy.ts";
import { type ReadJob, readLogs, type ReadPart } from "./read_log.ts";

/** Some logs to read, or the word that an answer has been stored. */
export type ReadRequest = { jobs: ReadJob[]; privacy: Privacy } | "stored";

/** Reading pauses while this many answers wait for the writer, which bounds the memory. */
const MAX_UNSTORED = 4;

const scope = self as unknown as Worker;
let unstored = 0;
let resume = (): void => {};
let queue = Promise.resolve();

async function answer(message: ReadPart): Promise<void> {
  scope.postMessage(message);
  if (++unstored >= MAX_UNSTORED) await new Promise<void>((resolve) => resume = resolve);
}

async function read(jobs: ReadJob[], privacy: Privacy): Promise<void> {
  for await (const part of readLogs(jobs, privacy)) await answer(part);
}

scope.onmessage = ({ data: request }: MessageEvent<ReadRequest>) => {
  if (request === "stored") {
    unstored--;
    resume();
  } else {
    queue = queue.then(() => read(request.jobs, request.privacy));
  }
};
