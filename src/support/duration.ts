const UNITS: [RegExp, number][] = [
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 7 * 86_400_000],
];
const PART = /(\d{1,9}(?:\.\d{1,9})?) ?([a-z]+) ?/gy;
const MAX_MS = 100 * 365 * 86_400_000;

/** `90s`, `1.5h`, `1h30m` or `2 days` in milliseconds. Undefined for other text, or past 100 years. */
export function parseDuration(text: string): number | undefined {
  const plain = text.trim().toLowerCase();
  let [total, length] = [0, 0];
  for (const [part, count, unit] of plain.matchAll(PART)) {
    total += Number(count) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN);
    length += part.length;
  }
  return length > 0 && length === plain.length && total <= MAX_MS ? total : undefined;
}
