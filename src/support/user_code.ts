// Runs code from the user's config, and words what it throws.

import { messageOf } from "./errors.ts";
import { PROGRAM_ROOT } from "./own_files.ts";
import { fileURLToPath } from "./paths.ts";

const OWN_SOURCE = new URL("src/", PROGRAM_ROOT).href;
const FRAME = /(file:\/\/\/[^\s?]+?)(?:\?load=\d+)?:(\d+):\d+/g;

/** `file:line` of the user's code that threw, where the error tells. */
export function placeOfError(thrown: unknown): string | undefined {
  const trace = thrown instanceof Error ? `${thrown.stack ?? thrown.message}` : "";
  const frame = [...trace.matchAll(FRAME)].find(([, url]) => !url.startsWith(OWN_SOURCE));
  return frame && `${fileURLToPath(frame[1])}:${frame[2]}`;
}

/** What the user's code threw, in one line, without the marks of our loading. */
export function describeThrown(thrown: unknown): string {
  return messageOf(thrown)
    // deno-lint-ignore no-control-regex
    .replace(/\x1b\[[\d;]*m/g, "")
    .split(/\n\s*(?:\n|\||at )/)[0]
    .replace(/ at file:\/\/\S+:\d+:\d+$/, "")
    .replace(/\?load=\d+/g, "")
    .replaceAll("file://", "");
}

/** While `work` runs, code that would end the process throws instead. */
export async function withoutExit<T>(work: () => Promise<T>): Promise<T> {
  const { exit } = Deno;
  Deno.exit = () => {
    throw new Error("it tried to end the process");
  };
  try {
    return await work();
  } finally {
    Deno.exit = exit;
  }
}
