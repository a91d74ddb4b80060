import { fingerprint } from "../support/hash.ts";
import type { Fields } from "../support/json_values.ts";

export interface RereadMemory {
  /** The message that the next read starts at, and a digest that tells if it is still there. */
  mark: [index: number, digest: string];
}

/** Clients go back and complete their latest messages. */
const UNSETTLED = 50;

/** Of a list that is written anew at each change, the messages that may be news. */
export function* unsettled(messages: Fields[], memory: Partial<RereadMemory>): Generator<Fields> {
  const digestAt = (index: number): string => fingerprint(JSON.stringify(messages[index] ?? null));
  const [marked, digest] = memory.mark ?? [0];
  yield* messages.slice(digestAt(marked) === digest ? marked : 0);
  const next = Math.max(0, messages.length - UNSETTLED);
  if (messages.length > 0) memory.mark = [next, digestAt(next)];
}
