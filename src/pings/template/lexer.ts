// Cuts a template into tokens, and hands them to the parser one at a time.
import { MAX_NESTING, TemplateError } from "./error.ts";

/** Where something stands, and how it was written, for errors and for the log. */
export interface Place {
  line: number;
  text: string;
}

/** By how the stray text starts. Each is a habit from another language. */
const HINTS: [RegExp, string][] = [
  [/^(?:\[|\.\d)/, "for an item of a list, write: index .list 0"],
  [/^-(?!}})/, 'for a key with a dash, write: index . "a-b"'],
  [/^[=!<>]/, "to compare, write: eq .a 1 (or ne, lt, gt)"],
  [/^&/, "for both, write: and .a .b"],
  [/^\//, "a comment starts with {{/*, with no space between"],
];

/** The end of an error about unexpected `text`: a hint, or "". */
export function hintFor(text: string): string {
  const hint = HINTS.find(([pattern]) => pattern.test(text))?.[1];
  return hint ? `; ${hint}` : "";
}

const ACTION_TOKENS = [
  ["string", /"(?:[^"\\\n]|\\.)*"|`[^`]*`/y],
  ["character", /'(?:[^'\\\n]|\\.)*'/y],
  ["number", /[+-]?\.?\d(?:[eEpP][+-]|[\w.])*/y],
  ["field", /\.[\p{L}\p{Nd}_]+/uy],
  ["variable", /\$[\p{L}\p{Nd}_]*/uy],
  ["word", /[\p{L}_][\p{L}\p{Nd}_]*/uy],
  ["mark", /:=|[=|(),.]/y],
] as const;

const SPACE = /[ \t\r\n]*/y;
const OPEN = /\{\{(-[ \t\r\n])?/y;
const CLOSE = /[ \t\r\n]-\}\}[ \t\r\n]*|\}\}/y;

export interface Token {
  kind: typeof ACTION_TOKENS[number][0] | "text" | "open" | "close" | "end";
  text: string;
  line: number;
  /** Its offset in the source. */
  start: number;
}

function withoutTrailingSpace(text: string): string {
  let end = text.length;
  while (end > 0 && " \t\r\n".includes(text[end - 1])) end--;
  return text.slice(0, end);
}

class Lexer {
  readonly #tokens: Token[] = [];
  #at = 0;
  #line = 1;

  constructor(private readonly source: string) {}

  tokens(): Token[] {
    while (this.#text()) {
      const opening = this.#peek(OPEN)!;
      if (this.source.startsWith("/*", this.#at + opening.length)) this.#comment(opening);
      else this.#action(opening);
    }
    this.#emit("end", "");
    return this.#tokens;
  }

  /** Takes the text up to the next action, and says whether there is one. */
  #text(): boolean {
    const open = this.source.indexOf("{{", this.#at);
    const text = this.source.slice(this.#at, open < 0 ? undefined : open);
    const isTrimmed = open >= 0 && this.#peek(OPEN, open) !== "{{";
    const kept = isTrimmed ? withoutTrailingSpace(text) : text;
    if (kept) this.#emit("text", kept);
    this.#skip(text.slice(kept.length));
    return open >= 0;
  }

  #comment(opening: string): void {
    const end = this.source.indexOf("*/", this.#at + opening.length + 2);
    if (end < 0) throw new TemplateError(this.#line, "unclosed comment; end it with */}}");
    this.#skip(this.source.slice(this.#at, end + 2));
    const closing = this.#peek(CLOSE);
    if (!closing) throw new TemplateError(this.#line, "a comment's */ must be followed by }}");
    this.#skip(closing);
  }

  #action(opening: string): void {
    const line = this.#line;
    this.#emit("open", opening);
    for (;;) {
      const space = this.#peek(SPACE)!;
      // The last space may be the start of a trim mark.
      const isTrimMark = space && this.source.startsWith("-}}", this.#at + space.length);
      this.#skip(isTrimMark ? space.slice(0, -1) : space);
      const closing = this.#peek(CLOSE);
      if (closing) return this.#emit("close", closing);
      if (this.#at === this.source.length) {
        throw new TemplateError(line, "unclosed action; end it with }}");
      }
      this.#token();
    }
  }

  #token(): void {
    for (const [kind, pattern] of ACTION_TOKENS) {
      const text = this.#peek(pattern);
      if (text) return this.#emit(kind, text);
    }
    throw new TemplateError(this.#line, this.#describeStray());
  }

  #describeStray(): string {
    const char = String.fromCodePoint(this.source.codePointAt(this.#at)!);
    if ("\"'`".includes(char)) return `unclosed quote; end it with ${char}`;
    if (char === "}") return "unclosed action; end it with }}";
    return `unexpected ${JSON.stringify(char)} in an action${hintFor(char)}`;
  }

  #peek(pattern: RegExp, at = this.#at): string | undefined {
    pattern.lastIndex = at;
    return pattern.exec(this.source)?.[0];
  }

  #emit(kind: Token["kind"], text: string): void {
    this.#tokens.push({ kind, text, line: this.#line, start: this.#at });
    this.#skip(text);
  }

  #skip(text: string): void {
    this.#at += text.length;
    for (const char of text) if (char === "\n") this.#line++;
  }
}

/** The tokens of `source`, with comments and trimmed space left out. The last is `end`. */
function tokenize(source: string): Token[] {
  return new Lexer(source).tokens();
}

/** The parsers' position in a template. */
export class TokenStream {
  readonly #tokens: Token[];
  #at = 0;
  #depth = 0;

  constructor(private readonly source: string) {
    this.#tokens = tokenize(source);
  }

  peek(ahead = 0): Token {
    return this.#tokens[Math.min(this.#at + ahead, this.#tokens.length - 1)];
  }

  next(): Token {
    return this.#tokens[this.#at++];
  }

  /** Takes the next token if it is this word or mark. */
  accept(text: string): boolean {
    const isNext = this.peek().text === text;
    if (isNext) this.#at++;
    return isNext;
  }

  expect(kind: Token["kind"], wanted: string): Token {
    if (this.peek().kind !== kind) throw this.unexpected(wanted);
    return this.next();
  }

  unexpected(wanted: string): TemplateError {
    const { text, line } = this.peek();
    return new TemplateError(line, `expected ${wanted}, but found ${text.trim()}${hintFor(text)}`);
  }

  /** Whether the next token follows the last with no space between. */
  get isTouching(): boolean {
    return this.peek().start === this.#lastEnd;
  }

  /** From `first` to the last token taken. */
  placeFrom(first: Token): Place {
    return { line: first.line, text: this.source.slice(first.start, this.#lastEnd) };
  }

  nested<T>(parse: () => T): T {
    if (++this.#depth > MAX_NESTING) {
      throw new TemplateError(this.peek().line, `it is nested more than ${MAX_NESTING} deep`);
    }
    const parsed = parse();
    this.#depth--;
    return parsed;
  }

  get #lastEnd(): number {
    const { start, text } = this.peek(-1);
    return start + text.length;
  }
}
