// A helper of a long scan. It reads logs, and leaves the storing to the writer. They talk in JSON,
// since Deno would search every object of a message for ports, which takes longer.

import { serveCalls } from "../../../support/thread.ts";
import type { Privacy } from "../privacy.ts";
import { readLogs } from "./read_log.ts";

/** Reading pauses while this many parts wait for the writer, which bounds the memory. */
const MAX_WAITING = 24;

const waiting: Promise<void>[] = [];
let queue = Promise.resolve();

export const calls = serveCalls({
  /** `hand` takes each `ReadPart`, and resolves once the writer has got to it. */
  read(jobs: string, privacy: Privacy, hand: (part: string) => Promise<void>): Promise<void> {
    return queue = queue.then(async () => {
      for await (const part of readLogs(JSON.parse(jobs), privacy)) {
        if (waiting.push(hand(JSON.stringify(part))) >= MAX_WAITING) await waiting.shift();
      }
    });
  },
});
