import { countOf } from "../support/json_values.ts";
import type { Tokens } from "./activity.ts";

type Counts = [input: unknown, output: unknown, cacheRead: unknown, cacheWrite: unknown];

/** From counts that do not overlap. */
export function tokensApart(...counts: Counts): Tokens {
  const [input, output, cacheRead, cacheWrite] = counts.map(countOf);
  return { input, output, cacheRead, cacheWrite };
}

/**
 * What is left of an input that holds the cached tokens too. Some pass on Anthropic's own count,
 * which leaves them out, and that shows where it is the smaller.
 */
export function uncached(input: number, cached: number): number {
  return input >= cached ? input - cached : input;
}

/** From an input that holds the cached tokens too. */
export function tokensWithin(...counts: Counts): Tokens {
  const tokens = tokensApart(...counts);
  return { ...tokens, input: uncached(tokens.input, tokens.cacheRead + tokens.cacheWrite) };
}
