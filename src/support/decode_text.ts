// Reads text as people really save it.
import { unlessMissing, UserError } from "./errors.ts";

const lenientUtf8 = new TextDecoder();
const strictUtf8 = new TextDecoder("utf-8", { fatal: true });

/** Which UTF-16 a text that starts so is in, if any. */
export function wideEncoding(bytes: Uint8Array): string | undefined {
  const { 0: first, 1: second } = bytes;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // With no mark, the zero half of a leading ASCII character gives it away.
  if (first > 0 && second === 0) return "utf-16le";
  if (first === 0 && second > 0) return "utf-16be";
}

/** Text as people save it: UTF-8 or UTF-16, with or without a BOM, or else Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const wide = wideEncoding(bytes);
  if (wide) return new TextDecoder(wide).decode(bytes);
  // The strict decoder is several times slower, so it only gets text that may be damaged.
  const lenient = lenientUtf8.decode(bytes);
  if (!lenient.includes("\ufffd")) return lenient;
  try {
    return strictUtf8.decode(bytes);
  } catch {
    // One bad byte in otherwise sound UTF-8 must not garble every other accent.
    const isMarked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    const sound = lenient.match(/[\u0080-\ufffc]/g)?.length ?? 0;
    const broken = lenient.match(/\ufffd/g)?.length ?? 0;
    return isMarked || sound > broken ? lenient : new TextDecoder("windows-1252").decode(bytes);
  }
}

/**
 * Why `decodeText` would garble these bytes, if it would. No file says which code page it is in,
 * but Western text never has four accented letters in a row, or bytes that Windows-1252 lacks.
 */
export function codePageProblem(bytes: Uint8Array): string | undefined {
  const text = decodeText(bytes);
  if (!/[\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\u0192.\u0192/.test(text)) return undefined;
  if (wideEncoding(bytes) || text === lenientUtf8.decode(bytes)) return undefined;
  return "it is in a code page other than Windows-1252; save it as UTF-8";
}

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
