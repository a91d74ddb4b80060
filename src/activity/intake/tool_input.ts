import { isFields } from "../../support/json_values.ts";

/** A tool's input as a call takes it. For a tool that works on a file, plain text is its path. */
export function toolInput(tool: string, input: unknown): unknown {
  if (input === undefined || input === null) return undefined;
  if (typeof input !== "string") return isFields(input) ? input : JSON.stringify(input);
  const isPath = /^(?:read|write|edit)(?:_?file)?$/i.test(tool) && !/^\s*\{|\n/.test(input);
  return isPath ? { path: input } : input;
}
