import { unlessMissing } from "../../support/errors.ts";
import { fileStamp } from "../../support/files.ts";

/** File times move in ticks, so a second change within one would go unseen. */
const CLOCK_TICK_MS = 20;

/** Changes whenever the folder's list of files does. */
export function folderStamp(path: string): string {
  const info = unlessMissing(() => Deno.statSync(path));
  if (!info) return "missing";
  const mayChangeUnseen = Date.now() - (info.mtime?.getTime() ?? 0) < CLOCK_TICK_MS;
  return `${fileStamp(info)}:${mayChangeUnseen}`;
}

/** Keeps the result of some work for as long as the stamp of its inputs stays the same. */
export class Stamped<Value> {
  #last?: { stamp: string; value: Value };

  get(stamp: string, work: () => Value): Value {
    if (this.#last?.stamp !== stamp) this.#last = { stamp, value: work() };
    return this.#last.value;
  }
}
