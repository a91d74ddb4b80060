// No agent promises its format, so every field is read through one of these.

export type Fields = Record<string, unknown>;

const NOTHING: Fields = Object.freeze({});

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function fieldsOf(value: unknown): Fields {
  return isFields(value) ? value : NOTHING;
}

/** The objects in a list. */
export function listOf(value: unknown): Fields[] {
  return Array.isArray(value) ? value.filter(isFields) : [];
}

/** A string with something in it. */
export function stringOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

/** Far above any real count, and low enough that SQLite can add up millions of them. */
const MAX_COUNT = 1e12;

export function countOf(value: unknown): number {
  const count = typeof value === "string" ? Number(value) : value;
  return typeof count === "number" && count > 0 && count <= MAX_COUNT ? Math.round(count) : 0;
}

const YEAR_3000 = 32503680000000;

/** Milliseconds since 1970, from those or from ISO 8601. */
export function timeOf(value: unknown): number | undefined {
  const time = typeof value === "string" ? Date.parse(value) : value;
  return typeof time === "number" && time > 0 && time < YEAR_3000 ? Math.round(time) : undefined;
}

/** Milliseconds since 1970, from seconds since then or from ISO 8601. */
export function secondsTimeOf(value: unknown): number | undefined {
  return timeOf(Number(value) * 1000 || value);
}

/** To a tenth. Use that is paid for on top of a plan can pass 100. */
export function percentOf(value: unknown): number | undefined {
  const isSound = typeof value === "number" && value >= 0 && value <= 1000;
  return isSound ? Math.round(value * 10) / 10 : undefined;
}

/** An object that may come as JSON inside a string. Anything else is left as it is. */
export function unwrapped(value: unknown): unknown {
  if (typeof value !== "string" || !value.trimStart().startsWith("{")) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

/** The texts of a message, which is a string or a list of blocks. Thoughts are left out. */
export function textsOf(content: unknown): string[] {
  const blocks = Array.isArray(content) ? content : [content];
  return blocks.flatMap((block) =>
    (isFields(block) ? !block.thought && stringOf(block.text) : stringOf(block)) || []
  );
}

export function textOf(content: unknown): string {
  return typeof content === "string" ? content : textsOf(content).join("\n");
}
