// JSON values, seen as Go sees them. `undefined` is a step of a path that was missing or null.
// Numbers print digit for digit, which a double alone cannot promise.

/** A number that JavaScript would write another way, such as `1.50` or an id past 2^53. */
class ExactNumber {
  constructor(private readonly digits: string) {}

  valueOf(): number {
    return Number(this.digits);
  }

  toString(): string {
    return this.digits;
  }

  toJSON(): unknown {
    return (JSON as JSON & { rawJSON(text: string): unknown }).rawJSON(this.digits);
  }
}

export type Numeric = number | ExactNumber;

export function isNumeric(value: unknown): value is Numeric {
  return typeof value === "number" || value instanceof ExactNumber;
}

export function toNumeric(digits: string): Numeric {
  const value = Number(digits);
  return String(value) === digits ? value : new ExactNumber(digits);
}

/** The exact value of a whole number, or undefined for any other. */
export function wholeOf(number: Numeric): bigint | undefined {
  if (!Number.isInteger(Number(number))) return undefined;
  const digits = String(number);
  return BigInt(/^-?\d+$/.test(digits) ? digits : Number(number));
}

export function compareNumbers(a: Numeric, b: Numeric): number {
  const [x, y] = [Number(a), Number(b)];
  if (x !== y) return x < y ? -1 : 1;
  // Neighbouring ids share a double.
  return Number.isSafeInteger(x) ? 0 : Number((wholeOf(a) ?? 0n) - (wholeOf(b) ?? 0n));
}

/** It also matches inside strings, which costs time and changes nothing. */
const UNUSUAL_NUMBER = /[:,[]\s*(-?(?:\d+[.eE]|\d{16})[\d.eE+-]*|-0)/g;

/** Whether `json` spells a number that `isUsed` in a way that parsing has lost. */
export function hasLostDigits(json: string, isUsed: (value: number) => boolean): boolean {
  // Letting the pattern match at the start too would make it several times slower.
  const text = /^\s*[-\d]/.test(json) ? `[${json}]` : json;
  for (const [, digits] of text.matchAll(UNUSUAL_NUMBER)) {
    const value = Number(digits);
    if (isUsed(value) && String(value) !== digits) return true;
  }
  return false;
}

/** Several times slower than a plain `JSON.parse`. */
export function parseExactly(json: string): unknown {
  return JSON.parse(
    json,
    (_key, value, context?: { source?: string }) =>
      typeof value === "number" ? toNumeric(context!.source!) : value,
  );
}

export const NO_VALUE = "<no value>";

export function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) &&
    !(value instanceof ExactNumber);
}

/** Only the object's own keys count: `.constructor` is as missing as any other. */
export function fieldOf(object: Record<string, unknown>, key: string): unknown {
  return Object.hasOwn(object, key) ? object[key] ?? undefined : undefined;
}

export function isTrue(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return Boolean(value);
  if (Array.isArray(value)) return value.length > 0;
  return isNumeric(value) ? Number(value) !== 0 : Object.keys(value).length > 0;
}

/** For errors, which leave the value out since it is a stranger's text. */
export function kindOf(value: unknown): string {
  if (isAbsent(value)) return "nothing";
  if (isNumeric(value)) return "a number";
  if (typeof value === "string") return "text";
  if (typeof value === "boolean") return "a boolean";
  return Array.isArray(value) ? "a list" : "an object";
}

/** By code point, as Go orders bytes. JavaScript's own order differs past U+FFFF. */
export function compareText(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

export function sortedKeys(object: Record<string, unknown>): string[] {
  return Object.keys(object).sort(compareText);
}

/** Go's layout of lists and objects, around what `leaf` makes of everything else. */
export function layOut(value: unknown, leaf: (value: unknown) => string): string {
  const inner = (item: unknown): string => isAbsent(item) ? "<nil>" : layOut(item, leaf);
  if (Array.isArray(value)) return `[${value.map(inner).join(" ")}]`;
  if (!isObject(value)) return leaf(value);
  return `map[${sortedKeys(value).map((key) => `${leaf(key)}:${inner(value[key])}`).join(" ")}]`;
}

/** What `{{ value }}` prints. */
export function toText(value: unknown): string {
  if (typeof value === "string") return value;
  return isAbsent(value) ? NO_VALUE : layOut(value, String);
}
