// Go's text/template, for JSON data. docs/templates.md says where it differs on purpose.
import { compile, type Execute } from "./compile.ts";
import { MAX_OUTPUT_LENGTH, MAX_SOURCE_LENGTH, TemplateError } from "./error.ts";
import { parse } from "./parser.ts";
import { Run } from "./run.ts";
import { parseExactly } from "./values.ts";

export { TemplateError };

interface RenderOptions {
  /** The text that the data was parsed from. With it, numbers print digit for digit. */
  json?: string;
  /** Told once of each field that was needed and had no value. */
  onMissing?: (field: string) => void;
  /** Longer output is an error. */
  maxLength?: number;
}

export interface Template {
  /** Throws a `TemplateError` if the data does not suit the template, or past a limit. */
  render(data: unknown, options?: RenderOptions): string;
}

function render(execute: Execute, data: unknown, options: RenderOptions): string {
  const { json, onMissing, maxLength = MAX_OUTPUT_LENGTH } = options;
  const run = new Run(data, maxLength);
  let failure: unknown;
  try {
    execute(data, run);
  } catch (error) {
    failure = error;
  }
  // Parsing for exact digits is slow and seldom needed, so the first run finds out whether it is.
  if (json !== undefined && run.needsDigitsOf(json)) {
    return render(execute, parseExactly(json), { onMissing, maxLength });
  }
  if (failure) throw failure;
  run.missing?.forEach((field) => onMissing?.(field));
  return run.output;
}

/** Throws a `TemplateError` for every mistake that shows without data. */
export function compileTemplate(source: string): Template {
  if (source.length > MAX_SOURCE_LENGTH) {
    throw new TemplateError(1, `the template is longer than ${MAX_SOURCE_LENGTH} characters`);
  }
  const execute = compile(parse(source));
  return { render: (data, options = {}) => render(execute, data, options) };
}
