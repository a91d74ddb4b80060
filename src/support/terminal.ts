// Control characters, line separators, and the marks that reorder text.
// deno-lint-ignore no-control-regex
const UNSAFE = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** Outside text made harmless for a terminal. Tabs and newlines stay. */
export function safeText(text: string): string {
  return text.replaceAll("\r\n", "\n").replace(
    UNSAFE,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Outside text as one harmless line of at most `maxLength` characters. */
export function safeLine(text: string, maxLength = Infinity): string {
  const line = safeText(text.slice(0, maxLength * 8).replace(/\s+/g, " ").trim());
  const fits = line.length <= maxLength && text.length <= maxLength * 8;
  return fits ? line : line.slice(0, maxLength - 1).toWellFormed() + "…";
}

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
export type Style = keyof typeof STYLES;

/** Colours `text` if `stream` is a terminal and `NO_COLOR` is not set. */
export function paint(
  style: Style,
  text: string,
  stream: { isTerminal(): boolean } = Deno.stdout,
): string {
  const wanted = !Deno.env.get("NO_COLOR") && Deno.env.get("TERM") !== "dumb";
  return wanted && stream.isTerminal() ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}
