// Go's spelling of strings, characters and numbers.
import { Buffer } from "node:buffer";
import { Problem } from "./error.ts";
import { type Numeric, toNumeric } from "./values.ts";

const ESCAPES: Record<string, string> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  "\\": "\\",
};
const BYTE = String.raw`\\x[\da-fA-F]{2}|\\[0-3][0-7]{2}`;
const ESCAPE = new RegExp(String.raw`((?:${BYTE})+)|\\(u[\da-fA-F]{4}|U[\da-fA-F]{8})|\\(.)`, "g");

function byteOf(escape: string): number {
  return escape[1] === "x" ? parseInt(escape.slice(2), 16) : parseInt(escape.slice(1), 8);
}

export function parseString(literal: string): string {
  const [quote] = literal;
  const inside = literal.slice(1, -1);
  if (quote === "`") return inside.replaceAll("\r", "");
  return inside.replace(ESCAPE, (escape, bytes?: string, unicode?: string, letter?: string) => {
    if (bytes) return Buffer.from(bytes.match(/.{4}/g)!.map(byteOf)).toString();
    const code = unicode ? parseInt(unicode.slice(1), 16) : Infinity;
    if (code <= 0x10ffff) return String.fromCodePoint(code);
    if (letter === quote) return quote;
    if (letter && letter in ESCAPES) return ESCAPES[letter];
    throw new Problem(`unknown escape ${escape} in ${literal}; for a backslash, write \\\\`);
  });
}

export function parseCharacter(literal: string): number {
  if (new RegExp(`^'(?:${BYTE})'$`).test(literal)) return byteOf(literal.slice(1, -1));
  const text = parseString(literal);
  if ([...text].length === 1) return text.codePointAt(0)!;
  throw new Problem(`${literal} is not one character; text goes in double quotes`);
}

export function parseNumber(literal: string): Numeric {
  const isNegative = literal.startsWith("-");
  const digits = literal.replace(/^[+-]/, "").replace(/(?<=[\da-fxo])_(?=[\da-f])/gi, "");
  if (/^(?:0x[\da-f]+|0o?[0-7]+|0b[01]+|0|[1-9]\d*)$/i.test(digits)) {
    const whole = BigInt(digits.replace(/^0(?=\d)/, "0o"));
    return toNumeric(String(isNegative ? -whole : whole));
  }
  const value = /[.e]/i.test(digits) ? Number(digits) : NaN;
  if (!Number.isFinite(value)) throw new Problem(`${literal} is not a number`);
  return isNegative ? -value : value;
}
