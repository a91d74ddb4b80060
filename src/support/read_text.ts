import { decodeText } from "./decode_text.ts";
import { unlessMissing, UserError } from "./errors.ts";

const MAX_BYTES = 4 * 1024 * 1024;

/** A small file that people edit, or undefined where there is none. */
export function readTextIfAny(path: string): string | undefined {
  const info = unlessMissing(() => Deno.statSync(path));
  if (!info) return undefined;
  if (!info.isFile || info.size > MAX_BYTES) {
    throw new UserError(`${path} is not a file of at most 4 MiB`, "Trim it, or move it away.");
  }
  return decodeText(Deno.readFileSync(path));
}
