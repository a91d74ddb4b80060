// `print` and `printf`, as Go has them: digits first, then one verb of one value, then the format.
import { Buffer } from "node:buffer";
import { MAX_PRINTF_WIDTH, Problem } from "../error.ts";
import {
  isAbsent,
  isNumeric,
  isObject,
  kindOf,
  layOut,
  NO_VALUE,
  type Numeric,
  sortedKeys,
  toText,
  wholeOf,
} from "../values.ts";
import { firstCharacters } from "./data.ts";
import { isPrintable, quote } from "./escape.ts";

/** One `%…` of a format. */
interface Directive {
  verb: string;
  /** 0 where none is given. */
  width: number;
  precision?: number;
  /** The flags `-`, `0`, `+`, space and `#`. */
  left: boolean;
  zero: boolean;
  plus: boolean;
  space: boolean;
  sharp: boolean;
}

/** Widths count characters, not bytes. */
function pad(text: string, { width, left, zero }: Directive): string {
  const fill = (zero ? "0" : " ").repeat(width - [...firstCharacters(text, width)].length);
  return left ? text + fill : fill + text;
}

// `toFixed` will not do: it rounds a tie up where Go rounds it to even, and gives up at 1e21.

/** The value 0.`digits` × 10^`point`. The digits neither start nor end with a zero. */
interface Decimal {
  digits: string;
  point: number;
}

function toDecimal(scaled: bigint, places: number): Decimal {
  const text = String(scaled);
  if (scaled === 0n) return { digits: "", point: 1 };
  return { digits: text.replace(/0+$/, ""), point: text.length - places };
}

/** Every digit of the number's size. A double is a whole number over a power of two. */
function exactly(number: Numeric): Decimal {
  const whole = wholeOf(number);
  if (whole !== undefined) return toDecimal(whole < 0n ? -whole : whole, 0);
  let doubled = Math.abs(Number(number));
  let places = 0;
  for (; !Number.isInteger(doubled); places++) doubled *= 2;
  return toDecimal(BigInt(doubled) * 5n ** BigInt(places), places);
}

/** The fewest digits that tell the double from its neighbours. */
function shortest(number: Numeric): Decimal {
  const [mantissa, exponent] = Math.abs(Number(number)).toExponential().split("e");
  return { digits: mantissa.replace(".", "").replace(/^0$/, ""), point: Number(exponent) + 1 };
}

function rounded(decimal: Decimal, count: number): Decimal {
  const { digits, point } = decimal;
  if (count >= digits.length) return decimal;
  if (count < 0) return toDecimal(0n, 0);
  const kept = BigInt(digits.slice(0, count));
  const rest = digits.slice(count);
  const goesUp = rest === "5" ? kept % 2n === 1n : rest > "5";
  return toDecimal(goesUp ? kept + 1n : kept, count - point);
}

function fixed({ digits, point }: Decimal, places: number): string {
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, "0") : "0";
  const fraction = point > 0 ? digits.slice(point) : "0".repeat(-point) + digits;
  return places > 0 ? `${whole}.${fraction.padEnd(places, "0")}` : whole;
}

function scientific({ digits, point }: Decimal, places: number): string {
  const exponent = String(Math.abs(point - 1)).padStart(2, "0");
  return `${fixed({ digits, point: 1 }, places)}e${point < 1 ? "-" : "+"}${exponent}`;
}

function compact(number: Numeric, precision: number | undefined): string {
  const count = precision === undefined ? undefined : Math.max(precision, 1);
  const decimal = count === undefined ? shortest(number) : rounded(exactly(number), count);
  const { digits, point } = decimal;
  const isScientific = point < -3 || point > (count ?? 6);
  return isScientific
    ? scientific(decimal, digits.length - 1)
    : fixed(decimal, digits.length - point);
}

/** The number without its sign, as the verb `e`, `f` or `g` writes it. */
function formatDecimal(number: Numeric, verb: string, precision?: number): string {
  if (!Number.isFinite(Number(number))) return "Inf";
  if (verb === "g") return compact(number, precision);
  const places = precision ?? 6;
  const decimal = exactly(number);
  return verb === "e"
    ? scientific(rounded(decimal, places + 1), places)
    : fixed(rounded(decimal, decimal.point + places), places);
}

// JSON has one kind of number, so a whole one suits both `%d` and `%f`.

const BASES: Record<string, { radix: number; prefix: string }> = {
  d: { radix: 10, prefix: "" },
  b: { radix: 2, prefix: "0b" },
  o: { radix: 8, prefix: "0" },
  O: { radix: 8, prefix: "0" },
  x: { radix: 16, prefix: "0x" },
  X: { radix: 16, prefix: "0x" },
};

function signOf(isNegative: boolean, { plus, space }: Directive): string {
  return isNegative ? "-" : plus ? "+" : space ? " " : "";
}

/** Zeros go between the sign and the digits. */
function padSigned(isNegative: boolean, digits: string, directive: Directive): string {
  const sign = signOf(isNegative, directive);
  const filled = directive.zero ? digits.padStart(directive.width - sign.length, "0") : digits;
  return pad(sign + filled, directive);
}

function formatWhole(whole: bigint, directive: Directive): string {
  const { verb, width, precision, zero, sharp } = directive;
  const spaced = { ...directive, zero: false };
  if (whole === 0n && precision === 0) return pad("", spaced);
  const { radix, prefix } = BASES[verb];
  const sign = signOf(whole < 0n, directive);
  const digits = (whole < 0n ? -whole : whole).toString(radix)
    .padStart(precision ?? (zero ? width - sign.length : 0), "0");
  const isMarked = sharp && !(radix === 8 && digits.startsWith("0"));
  const text = (verb === "O" ? "0o" : "") + (isMarked ? prefix : "") + digits;
  return pad(sign + (verb === "X" ? text.toUpperCase() : text), spaced);
}

function formatCharacter(code: bigint, directive: Directive): string {
  const { verb, precision = 0, plus, sharp } = directive;
  const isValid = code >= 0n && code <= 0x10ffffn;
  const char = isValid ? String.fromCodePoint(Number(code)).toWellFormed() : "\ufffd";
  if (verb === "c") return pad(char, directive);
  if (verb === "q") return pad(quote(char, { mark: "'", asciiOnly: plus }), directive);
  const hex = BigInt.asUintN(64, code).toString(16).padStart(Math.max(precision, 4), "0");
  const shown = sharp && isValid && isPrintable(char) ? ` '${char}'` : "";
  return pad(`U+${hex.toUpperCase()}${shown}`, { ...directive, zero: false });
}

/** Undefined where the verb does not suit the number. */
function formatNumber(number: Numeric, directive: Directive): string | undefined {
  const { verb, precision } = directive;
  const isNegative = String(number).startsWith("-");
  if (verb === "s" || verb === "v") {
    const digits = verb === "v" && precision !== undefined
      ? formatDecimal(number, "g", precision)
      : String(number).replace("-", "");
    return padSigned(isNegative, digits, { ...directive, plus: false });
  }
  if ("eEfFgG".includes(verb)) {
    const digits = formatDecimal(number, verb.toLowerCase(), precision);
    return padSigned(isNegative, "EG".includes(verb) ? digits.toUpperCase() : digits, directive);
  }
  const whole = wholeOf(number);
  if (whole === undefined) return undefined;
  if (verb in BASES) return formatWhole(whole, directive);
  return "cqU".includes(verb) ? formatCharacter(whole, directive) : undefined;
}

// deno-lint-ignore no-control-regex
const NOT_FOR_BACKQUOTES = /[\x00-\x08\x0a-\x1f`\x7f\ufeff]/;

function goTypeOf(value: unknown): string {
  if (value === null) return "<nil>";
  if (isNumeric(value)) return "float64";
  if (typeof value === "string") return "string";
  if (typeof value === "boolean") return "bool";
  return Array.isArray(value) ? "[]interface {}" : "map[string]interface {}";
}

/** As Go names an argument that it complains of. */
function describeArgument(value: unknown, text = toText(value)): string {
  return isAbsent(value) ? "<nil>" : `${goTypeOf(value)}=${text}`;
}

function hexOfText(text: string, { verb, precision, space, sharp }: Directive): string {
  const digits = Buffer.from(text).subarray(0, precision).toString("hex");
  const prefix = sharp && digits ? "0x" : "";
  const hex = prefix + (space ? digits.replace(/..(?!$)/g, `$& ${prefix}`) : digits);
  return verb === "X" ? hex.toUpperCase() : hex;
}

function formatText(text: string, directive: Directive): string | undefined {
  const { verb, precision, sharp, plus } = directive;
  if (verb === "x" || verb === "X") return hexOfText(text, directive);
  const cut = precision === undefined ? text : firstCharacters(text, precision);
  if (verb === "v" && sharp) return quote(cut);
  if (verb === "v" || verb === "s") return cut;
  if (verb !== "q") return undefined;
  return sharp && !NOT_FOR_BACKQUOTES.test(cut) ? `\`${cut}\`` : quote(cut, { asciiOnly: plus });
}

/** Undefined where the verb does not suit the value. */
function formatScalar(value: unknown, directive: Directive): string | undefined {
  if (isNumeric(value)) return formatNumber(value, directive);
  const text = typeof value === "string"
    ? formatText(value, directive)
    : directive.verb === "v" || directive.verb === "t"
    ? String(value)
    : undefined;
  return text === undefined ? undefined : pad(text, directive);
}

/** `%#v` */
function asGoSource(value: unknown, leaf: (value: unknown) => string): string {
  const inner = (item: unknown): string =>
    isAbsent(item) ? "interface {}(nil)" : asGoSource(item, leaf);
  if (Array.isArray(value)) return `${goTypeOf(value)}{${value.map(inner).join(", ")}}`;
  if (!isObject(value)) return leaf(value);
  const entries = sortedKeys(value).map((key) => `${leaf(key)}:${inner(value[key])}`);
  return `${goTypeOf(value)}{${entries.join(", ")}}`;
}

function formatValue(value: unknown, directive: Directive): string {
  const { verb, sharp } = directive;
  if (value === undefined) return pad(NO_VALUE, { ...directive, zero: false });
  if (value === null) return "vT".includes(verb) ? pad("<nil>", directive) : `%!${verb}(<nil>)`;
  if (verb === "T") return formatScalar(goTypeOf(value), { ...directive, verb: "s" })!;

  const plain = { ...directive, verb: "v", sharp: false };
  const leaf = (item: unknown): string =>
    formatScalar(item, directive) ??
      `%!${verb}(${describeArgument(item, formatScalar(item, plain))})`;
  return verb === "v" && sharp ? asGoSource(value, leaf) : layOut(value, leaf);
}

function show(value: unknown): string {
  return value === null ? "<nil>" : toText(value);
}

/** A space goes between two arguments when neither is text. */
export function print(args: unknown[]): string {
  return args.reduce<string>((text, arg, at) => {
    const isSpaced = at > 0 && typeof arg !== "string" && typeof args[at - 1] !== "string";
    return text + (isSpaced ? " " : "") + show(arg);
  }, "");
}

export function println(args: unknown[]): string {
  return args.map(show).join(" ") + "\n";
}

const POSITION = String.raw`(?:\[(\d+)\])?`;
const SIZE = String.raw`(?:${POSITION}(\*)|(\d*))`;
const DIRECTIVE = new RegExp(`%([-+# 0]*)${SIZE}(?:(\\.)${SIZE})?${POSITION}(.?)`, "gsu");

/** Hands out the arguments of one `printf`. As in Go, a mistake shows in the output. */
class Formatter {
  #next = 0;
  #isReordered = false;
  /** Of the directive at hand. */
  #complaints = "";
  #hasBadIndex = false;

  constructor(private readonly args: unknown[]) {}

  format(format: string): string {
    let output = "";
    let end = 0;
    for (const match of format.matchAll(DIRECTIVE)) {
      this.#complaints = "";
      this.#hasBadIndex = false;
      const text = this.#directive(match);
      output += format.slice(end, match.index) + this.#complaints + text;
      end = match.index + match[0].length;
    }
    return output + format.slice(end) + this.#leftOver();
  }

  #directive(match: RegExpExecArray): string {
    const [flags, dot, position, verb] = [match[1], match[5], match[9], match[10]];
    const width = this.#size(match.slice(2, 5), "WIDTH") ?? 0;
    const precision = dot ? this.#size(match.slice(6, 9), "PREC") : undefined;
    this.#moveTo(position);
    if (verb === "") return "%!(NOVERB)";
    if (verb === "%") return "%";
    if (this.#hasBadIndex) return `%!${verb}(BADINDEX)`;
    if (this.#next >= this.args.length) return `%!${verb}(MISSING)`;
    const left = flags.includes("-") || width < 0;
    const directive: Directive = {
      verb,
      width: Math.abs(width),
      precision,
      left,
      zero: flags.includes("0") && !left,
      plus: flags.includes("+"),
      space: flags.includes(" "),
      sharp: flags.includes("#"),
    };
    return formatValue(this.args[this.#next++], directive);
  }

  #size([position, star, digits]: string[], name: "WIDTH" | "PREC"): number | undefined {
    this.#moveTo(position);
    const given = star ? this.args[this.#next++] : Number(digits);
    const size = isNumeric(given) ? Number(given) : NaN;
    if (Math.abs(size) > MAX_PRINTF_WIDTH) {
      throw new Problem(`a width or precision may be at most ${MAX_PRINTF_WIDTH}`);
    }
    if (Number.isInteger(size) && (size >= 0 || name === "WIDTH")) return size;
    this.#complaints += `%!(BAD${name})`;
  }

  /** Follows a `[2]`. */
  #moveTo(position: string | undefined): void {
    if (position === undefined) return;
    this.#isReordered = true;
    const isInRange = Number(position) >= 1 && Number(position) <= this.args.length;
    if (isInRange) this.#next = Number(position) - 1;
    else this.#hasBadIndex = true;
  }

  #leftOver(): string {
    if (this.#isReordered || this.#next >= this.args.length) return "";
    return `%!(EXTRA ${this.args.slice(this.#next).map((it) => describeArgument(it)).join(", ")})`;
  }
}

export function printf([format, ...args]: unknown[]): string | undefined {
  if (format === undefined) return undefined;
  if (typeof format === "string") return new Formatter(args).format(format);
  throw new Problem(`the format must be text, but is ${kindOf(format)}`);
}
