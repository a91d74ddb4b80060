// OTLP's values, from either encoding. JSON may hold anything, so nothing here trusts a type.

import {
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  timeOf,
} from "../../../../support/json_values.ts";

const MAX_DEPTH = 32;

/** JSON has a 64-bit number as text, and protobuf in two halves. */
export function numberOf(value: unknown): number {
  if (typeof value === "number" || typeof value === "string") return Number(value);
  const { low, high } = fieldsOf(value);
  return typeof low === "number" && typeof high === "number" ? high * 2 ** 32 + (low >>> 0) : NaN;
}

export function nanosToTime(value: unknown): number | undefined {
  return timeOf(numberOf(value) / 1e6);
}

/** In lower-case hex. Undefined unless it has that many bytes, and not all of them 0. */
export function idOf(value: unknown, bytes: number): string | undefined {
  const hex = value instanceof Uint8Array ? value.toHex() : value;
  const isSound = typeof hex === "string" && hex.length === bytes * 2 && /^[\da-f]*$/i.test(hex);
  return isSound && /[^0]/.test(hex) ? hex.toLowerCase() : undefined;
}

/** What an `AnyValue` holds. Bytes are left out. */
export function valueOf(any: unknown, depth = 0): unknown {
  if (!isFields(any) || depth > MAX_DEPTH) return undefined;
  // A decoded message inherits a default for each field that it lacks.
  for (const kind of Object.keys(any)) {
    const value = any[kind];
    if (value === null) continue;
    if (kind === "stringValue" || kind === "boolValue") return value;
    if (kind === "intValue" || kind === "doubleValue") return numberOf(value);
    const { values } = fieldsOf(value);
    if (kind === "arrayValue") return listOf(values).map((it) => valueOf(it, depth + 1));
    if (kind === "kvlistValue") return attributesOf(values, depth + 1);
  }
}

export function attributesOf(keyValues: unknown, depth = 0): Fields {
  const attributes: Fields = Object.create(null);
  if (!Array.isArray(keyValues)) return attributes;
  for (const pair of keyValues) {
    if (typeof pair?.key === "string") attributes[pair.key] = valueOf(pair.value, depth);
  }
  return attributes;
}
