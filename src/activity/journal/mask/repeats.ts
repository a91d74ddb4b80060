// A value that was masked once is a secret wherever it is repeated, with a name or without.
// It must not be stored, so it is known again by a mark: its length and two short hashes.

import { fingerprint } from "../../../support/hash.ts";
import { CUT, MASK } from "./values.ts";

const MIN_LENGTH = 8;
const MAX_LENGTH = 4000;
const MAX_IN_A_TEXT = 100;
const START_BITS = 14;

/** A password such as `postgres` is also a word, which the rest of a session needs. */
function isDistinct(value: string): boolean {
  return value.length >= MIN_LENGTH && value.length <= MAX_LENGTH && !/\s/.test(value) &&
    !value.includes(MASK) && !/^[A-Za-z_.-]{1,15}$|^(.)\1+$/.test(value);
}

/** The values that masking took out of `plain`, the longest first, since one may hold another. */
export function maskedValues(plain: string, masked: string): string[] {
  const [first, ...kept] = masked.split(MASK);
  const values = new Set<string>();
  let from = first.length;
  for (const [index, piece] of kept.entries()) {
    const isLast = index === kept.length - 1;
    const to = isLast ? plain.length - piece.length : plain.indexOf(piece, from + 1);
    if (to < 0 || values.size >= MAX_IN_A_TEXT) break;
    // A bare value takes the end of its sentence with it.
    const value = plain.slice(from, to).replace(/(?<=.{8})[.:?!)]{1,2}$/, "");
    if (isDistinct(value)) values.add(value);
    from = to + piece.length;
  }
  return [...values].sort((a, b) => b.length - a.length);
}

/** Only the last eight characters count, since the older ones are shifted out. */
function rolled(hash: number, code: number): number {
  return (hash << 4) + code | 0;
}

function slotOf(hash: number): number {
  return Math.imul(hash, 0x9e3779b1) >>> 32 - START_BITS;
}

function digestOf(value: string): string {
  return fingerprint(value).slice(0, 8);
}

/** Marks are stored, so this must never change. */
export function markOf(value: string): string {
  let start = 0;
  for (let at = 0; at < MIN_LENGTH; at++) start = rolled(start, value.charCodeAt(at));
  return `${slotOf(start)} ${value.length} ${digestOf(value)}`;
}

/** What is left of a value that a title's end or a long text's cut went through. */
const CUT_SHORT = new RegExp(String.raw`[^\s…]{12,${MAX_LENGTH}}(?=…$|${RegExp.escape(CUT)})`, "y");

/** Finds marked values in one pass over a text, however many there are. */
export class MarkedValues {
  readonly #marks = new Set<string>();
  readonly #byStart = new Map<number, { length: number; digest: string }[]>();
  /** Made with the first mark, since most sessions have none. */
  #mayStart?: Uint8Array;

  get size(): number {
    return this.#marks.size;
  }

  /** False for one that it has already. */
  add(mark: string): boolean {
    if (this.#marks.has(mark)) return false;
    this.#marks.add(mark);
    const [slot, length, digest] = mark.split(" ");
    const others = this.#byStart.get(Number(slot)) ?? [];
    this.#byStart.set(Number(slot), [...others, { length: Number(length), digest }]);
    (this.#mayStart ??= new Uint8Array(2 ** START_BITS))[Number(slot)] = 1;
    return true;
  }

  mask(text: string): string {
    const mayStart = this.#mayStart;
    if (!mayStart) return text;
    let [kept, from, hash] = ["", 0, 0];
    for (let at = 0; at < text.length; at++) {
      hash = rolled(hash, text.charCodeAt(at));
      const start = at + 1 - MIN_LENGTH;
      if (!mayStart[slotOf(hash)] || start < from) continue;
      const length = this.#lengthAt(text, start, slotOf(hash));
      if (length === 0) continue;
      kept += text.slice(from, start) + MASK;
      from = start + length;
    }
    return kept + text.slice(from);
  }

  /** Of the longest marked value that begins there, or 0. */
  #lengthAt(text: string, start: number, slot: number): number {
    CUT_SHORT.lastIndex = start;
    const rest = CUT_SHORT.exec(text)?.[0].length ?? Infinity;
    const lengths = this.#byStart.get(slot)!.map(({ length, digest }) => {
      if (rest < length) return rest;
      return digestOf(text.slice(start, start + length)) === digest ? length : 0;
    });
    return Math.max(...lengths);
  }
}
