// How a template fails, and the limits that make it fail in time.
/** A template that does not parse, or that failed on some data. The message names the line. */
export class TemplateError extends Error {
  constructor(readonly line: number, cause: string) {
    super(`line ${line}: ${cause}`);
  }
}

/** Thrown by code that does not know its place in the template. The evaluator adds the line. */
export class Problem extends Error {}

// A template is the user's own, but its data is a stranger's, and both share the collector's thread.

export const MAX_SOURCE_LENGTH = 256 * 1024;
/** Of blocks and parentheses. Each `else if` is one level. */
export const MAX_NESTING = 200;
/** Of `template` calls, counting the blocks that each call stands in. */
export const MAX_CALL_DEPTH = 1000;
/** Turns of a `range`, and `template` calls. */
export const MAX_STEPS = 1_000_000;
/** For steps that are few, but each slow. */
export const MAX_RUN_MS = 2000;
export const MAX_OUTPUT_LENGTH = 4 * 1024 * 1024;
/** Of a function's result, which a later `trunc` may still bring within the output's limit. */
export const MAX_VALUE_LENGTH = 32 * 1024 * 1024;
export const MAX_PRINTF_WIDTH = 10_000;
