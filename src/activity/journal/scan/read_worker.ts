// A helper of a long scan. It reads logs, and leaves the storing to the writer. They talk in JSON,
// since Deno would search every object of a message for ports, which takes longer.

import type { MessagePort } from "node:worker_threads";
import { serveCalls } from "../../../support/thread.ts";
import type { Privacy } from "../privacy.ts";
import { type ReadJob, readLogs } from "./read_log.ts";

/** Some logs to read, or the word that a part has been taken. */
export type ReadRequest = ReadJob[] | "taken";

/** Reading pauses while this many parts wait for the writer, which bounds the memory. */
const MAX_WAITING = 24;

export const calls = serveCalls({
  /** Answers each `ReadRequest` on `writer` with `ReadPart`s. It ends only by failing. */
  readFor(writer: MessagePort, privacy: Privacy): Promise<never> {
    const failed = Promise.withResolvers<never>();
    let waiting = 0;
    let resume = (): void => {};
    let queue = Promise.resolve();

    async function read(jobs: ReadJob[]): Promise<void> {
      for await (const part of readLogs(jobs, privacy)) {
        writer.postMessage(JSON.stringify(part));
        if (++waiting >= MAX_WAITING) await new Promise<void>((resolve) => resume = resolve);
      }
    }

    writer.on("message", (message: string) => {
      const request: ReadRequest = JSON.parse(message);
      if (request === "taken") {
        waiting--;
        resume();
      } else queue = queue.then(() => read(request)).catch(failed.reject);
    });
    return failed.promise;
  },
});
