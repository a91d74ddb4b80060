// The functions that compare, measure, cut and join values.
import { Buffer } from "node:buffer";
import { MAX_VALUE_LENGTH, Problem } from "../error.ts";
import {
  compareNumbers,
  compareText,
  fieldOf,
  isAbsent,
  isNumeric,
  isObject,
  kindOf,
  toText,
} from "../values.ts";

/** Below, at or above zero. It is NaN where a side has no value, so that no comparison holds. */
export function ordered(a: unknown, b: unknown): number {
  if (typeof a === "string" && typeof b === "string") return compareText(a, b);
  if (isNumeric(a) && isNumeric(b)) return compareNumbers(a, b);
  if (isAbsent(a) || isAbsent(b)) return NaN;
  throw new Problem(`cannot compare ${kindOf(a)} with ${kindOf(b)}`);
}

export function equals(a: unknown, b: unknown): boolean {
  if (isAbsent(a) && isAbsent(b)) return true;
  const isPlain = typeof a === typeof b && (typeof a === "string" || typeof a === "boolean");
  return isPlain ? a === b : ordered(a, b) === 0;
}

// As in Go, text is measured and cut in bytes of UTF-8.

function toInteger(value: unknown): number {
  if (isNumeric(value) && Number.isInteger(Number(value))) return Number(value);
  const found = isNumeric(value) ? "a fraction" : kindOf(value);
  throw new Problem(`expected a whole number, but found ${found}`);
}

export function length(value: unknown): number {
  if (typeof value === "string") return Buffer.byteLength(value);
  if (Array.isArray(value)) return value.length;
  if (isObject(value)) return Object.keys(value).length;
  if (isAbsent(value)) return 0;
  throw new Problem(`${kindOf(value)} has no length`);
}

function sequenceOf(value: unknown, verb: string): Buffer | unknown[] {
  if (typeof value === "string") return Buffer.from(value);
  if (Array.isArray(value)) return value;
  throw new Problem(`cannot ${verb} ${kindOf(value)}`);
}

function itemOf(container: unknown, key: unknown): unknown {
  if (isAbsent(container) || isAbsent(key)) return undefined;
  if (isObject(container)) {
    if (typeof key === "string") return fieldOf(container, key);
    throw new Problem(`an object's key must be text, but is ${kindOf(key)}`);
  }
  return sequenceOf(container, "index")[toInteger(key)] ?? undefined;
}

/** Each key is a step of a path, so one that leads nowhere gives no value. */
export function index([container, ...keys]: unknown[]): unknown {
  return keys.reduce(itemOf, container);
}

export function slice([value, ...bounds]: unknown[]): unknown {
  if (isAbsent(value)) return undefined;
  const items = sequenceOf(value, "slice");
  if (bounds.length === 3 && !Array.isArray(items)) throw new Problem("text takes two indexes");
  const [start = 0, end = items.length, capacity = end] = bounds.map(toInteger);
  if (start < 0 || start > end || end > capacity || capacity > items.length) {
    const hint = Array.isArray(items) ? "" : "; trunc cuts text of any length";
    throw new Problem(`${start}:${end} is out of range for a length of ${items.length}${hint}`);
  }
  return Array.isArray(items) ? items.slice(start, end) : items.toString("utf8", start, end);
}

/** The first `count` characters, none of them cut in half. */
export function firstCharacters(text: string, count: number): string {
  let end = 0;
  for (let taken = 0; taken < count && end < text.length; taken++) {
    end += text.codePointAt(end)! > 0xffff ? 2 : 1;
  }
  return text.slice(0, end);
}

/** A negative count takes from the end. */
export function truncate(text: string, count: unknown): string {
  const wanted = toInteger(count);
  if (wanted >= 0) return firstCharacters(text, wanted);
  return [...text.slice(2 * wanted)].slice(wanted).join("");
}

export function firstLine(text: string): string {
  return text.split(/[\r\n]/, 1)[0];
}

/** Refuses before the memory is taken. */
function joinWithinLimit(parts: string[], separator: string): string {
  if (separator.length * (parts.length - 1) > MAX_VALUE_LENGTH) {
    throw new Problem(`the result is longer than ${MAX_VALUE_LENGTH} characters`);
  }
  return parts.join(separator);
}

export function join(list: unknown, separator: string): string | undefined {
  if (isAbsent(list)) return undefined;
  return Array.isArray(list) ? joinWithinLimit(list.map(toText), separator) : toText(list);
}

export function replace(text: string, old: string, fresh: string): string {
  return old === "" ? text : joinWithinLimit(text.split(old), fresh);
}
