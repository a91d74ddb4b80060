// The last check of a plan. A session may have moved a person's text from one file to another.
// If the first file cannot be brought back, the second holds the only copy, and must stay too.

import { blobOf, type Change, type Entry } from "../store/entries.ts";
import type { Shadow } from "../store/shadow.ts";
import type { Skipped } from "../store/turns.ts";

/** Content that the plan would not bring back to where it was. */
export interface Displaced {
  /** What the entry `held` has, and `without` lacks. */
  held: Entry;
  without: Entry;
  /** Whether short lines count too. Within a file that stayed, those recur by chance. */
  isWhole: boolean;
  reason: string;
}

/** A line this long is seldom written twice by chance. */
const TELLING_LENGTH = 12;
/** The files whose content is read at once. */
const BATCH = 100;

/** What these changes removed from files that will not be restored. */
export function displacedBy(changes: readonly Change[]): Displaced[] {
  return changes.map(({ path, before, after }) => ({
    held: before,
    without: after,
    isWhole: after === null,
    reason: `it holds text from ${path}, which is not restored`,
  }));
}

/** What someone else wrote in a file, from which the session may have moved it on. */
export function addedBy({ path, before, after }: Change): Displaced {
  const reason = `it holds what someone else wrote in ${path}`;
  return { held: after, without: before, isWhole: true, reason };
}

/** The lines of stored files. A file's id counts as one of its lines, so an empty one has one. */
class Lines {
  readonly #known = new Map<Entry, Set<string>>();

  constructor(private readonly shadow: Shadow) {}

  async read(entries: readonly Entry[]): Promise<void> {
    const wanted = [...new Set(entries)].filter((it) => blobOf(it) && !this.#known.has(it));
    for (let from = 0; from < wanted.length; from += BATCH) {
      const batch = wanted.slice(from, from + BATCH);
      const content = await this.shadow.read(batch);
      for (const entry of batch) {
        const lines = new TextDecoder("latin1").decode(content(entry) ?? new Uint8Array())
          .split("\n").map((line) => line.trim()).filter((line) => /[^\s!-/:-@[-`{-~]/.test(line));
        this.#known.set(entry, new Set([...lines, blobOf(entry)!]));
      }
    }
  }

  of(entry: Entry): Set<string> {
    return this.#known.get(entry) ?? new Set();
  }
}

/**
 * The steps that must not be taken, and why. `staying` is what the plan's other files hold, and
 * `undone` gives the changes that a step would have taken back.
 */
export async function stepsThatLose(
  shadow: Shadow,
  steps: readonly Change[],
  displaced: readonly Displaced[],
  staying: readonly Entry[],
  undone: (path: string) => Change[],
): Promise<Skipped[]> {
  const lines = new Lines(shadow);
  const stopped = new Map<string, string>();
  const wanted = new Map<string, string>();
  for (let pending = displaced; pending.length > 0 && stopped.size < steps.length;) {
    await lines.read([
      ...pending.flatMap(({ held, without }) => [held, without]),
      ...steps.flatMap(({ before, after }) => [before, after]),
      ...staying,
    ]);
    for (const { held, without, isWhole, reason } of pending) {
      for (const line of lines.of(held).difference(lines.of(without))) {
        // A file that was only changed need not stay as a whole.
        if (line === blobOf(held) && blobOf(without)) continue;
        if (isWhole || line.length >= TELLING_LENGTH) wanted.set(line, reason);
      }
    }
    const results = steps.map(({ path, before, after }) => stopped.has(path) ? before : after);
    const kept = new Set([...results, ...staying].flatMap((entry) => [...lines.of(entry)]));
    const losing = steps.flatMap(({ path, before }) => {
      const lost = lines.of(before).values().find((line) => wanted.has(line) && !kept.has(line));
      return lost === undefined ? [] : { path, reason: wanted.get(lost)! };
    });
    for (const { path, reason } of losing) stopped.set(path, reason);
    // Those files are now not restored either.
    pending = losing.flatMap(({ path }) => displacedBy(undone(path)));
  }
  return [...stopped].map(([path, reason]) => ({ path, reason }));
}
