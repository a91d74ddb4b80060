const lenientUtf8 = new TextDecoder();
const strictUtf8 = new TextDecoder("utf-8", { fatal: true });

function wideEncoding(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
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
