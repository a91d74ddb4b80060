// Turns tokens into a syntax tree: its shapes, then pipelines, then blocks.
import { Problem, TemplateError } from "./error.ts";
import { hintFor, type Place, type Token, TokenStream } from "./lexer.ts";
import { parseCharacter, parseNumber, parseString } from "./literals.ts";

export type Expression =
  & Place
  & (
    | { kind: "constant"; value: unknown }
    | { kind: "dot" }
    | { kind: "variable"; name: string }
    | { kind: "path"; from: Expression; keys: string[] }
    /** `a | f b` is the call `f b a`. */
    | { kind: "call"; name: string; args: Expression[] }
    | { kind: "store"; names: string[]; declares: boolean; value: Expression }
  );

export interface Control {
  kind: "if" | "with" | "range";
  subject: Expression;
  body: Statement[];
  otherwise: Statement[];
}

export type Statement =
  | { kind: "text"; text: string; line: number }
  | { kind: "print" | "evaluate"; value: Expression }
  | Control
  | { kind: "break" | "continue"; line: number }
  | { kind: "template"; name: string; data?: Expression; line: number };

export interface Tree {
  main: Statement[];
  /** What `define` and `block` name. */
  named: Map<string, Statement[]>;
}

const LITERALS = { string: parseString, character: parseCharacter, number: parseNumber };
const CONSTANTS = new Map([["true", true], ["false", false], ["nil", null]]);

function literalValue({ kind, text, line }: Token): unknown {
  try {
    return LITERALS[kind as keyof typeof LITERALS](text);
  } catch (error) {
    throw error instanceof Problem ? new TemplateError(line, error.message) : error;
  }
}

function isAtEnd(tokens: TokenStream): boolean {
  const { kind, text } = tokens.peek();
  return kind === "close" || text === ")";
}

function parseTerm(tokens: TokenStream): Expression {
  const token = tokens.peek();
  const { kind, text, line } = token;
  if (kind === "field" || tokens.accept(".")) return { kind: "dot", text: ".", line };
  if (tokens.accept("(")) {
    const inner = tokens.nested(() => parsePipeline(tokens));
    if (!tokens.accept(")")) throw tokens.unexpected(")");
    return inner;
  }
  if (kind === "mark" || kind === "close") throw tokens.unexpected("a value");
  tokens.next();
  if (kind === "variable") return { kind, name: text, text, line };
  if (kind !== "word") return { kind: "constant", value: literalValue(token), text, line };
  if (CONSTANTS.has(text)) return { kind: "constant", value: CONSTANTS.get(text), text, line };
  return { kind: "call", name: text, args: [], text, line };
}

/** A term and the fields that follow it, such as `$item.author.name`. */
function parseOperand(tokens: TokenStream): Expression {
  const first = tokens.peek();
  const from = parseTerm(tokens);
  const hasFields = first.kind === "field" || first.kind === "variable" || first.text === "(";
  const keys = first.kind === "field" ? [tokens.next().text.slice(1)] : [];
  while (hasFields && tokens.isTouching && tokens.peek().kind === "field") {
    keys.push(tokens.next().text.slice(1));
  }
  if (tokens.isTouching && !isAtEnd(tokens) && tokens.peek().text !== "|") {
    const { text, line } = tokens.peek();
    const hint = hintFor(text);
    throw new TemplateError(
      line,
      `unexpected ${text} after ${tokens.placeFrom(first).text}${hint}`,
    );
  }
  return keys.length > 0 ? { kind: "path", from, keys, ...tokens.placeFrom(first) } : from;
}

function parseCommand(tokens: TokenStream, piped?: Expression): Expression {
  const first = tokens.peek();
  const head = parseOperand(tokens);
  const args: Expression[] = [];
  while (!isAtEnd(tokens) && tokens.peek().text !== "|") args.push(parseOperand(tokens));
  if (piped) args.push(piped);
  if (first.kind === "word" && head.kind === "call") {
    return { ...head, args, ...tokens.placeFrom(first) };
  }
  if (args.length > 0) {
    const hint = "a function comes first, as in: eq .a 1";
    throw new TemplateError(head.line, `${head.text} takes no arguments; ${hint}`);
  }
  if (first.text === "nil") throw new TemplateError(head.line, "nil can only be an argument");
  return head;
}

function parseCommands(tokens: TokenStream, piped?: Expression): Expression {
  const command = parseCommand(tokens, piped);
  // Go lets a pipeline end with a bar.
  if (!tokens.accept("|") || isAtEnd(tokens)) return command;
  return tokens.nested(() => parseCommands(tokens, command));
}

/** Commands joined by bars, after an optional `$a :=`, or for a range `$a, $b :=`. */
function parsePipeline(tokens: TokenStream, { isRange = false } = {}): Expression {
  const first = tokens.peek();
  if (first.kind !== "variable" || ![":=", "=", ","].includes(tokens.peek(1).text)) {
    return parseCommands(tokens);
  }
  const names = [tokens.next().text];
  if (isRange && tokens.accept(",")) names.push(tokens.expect("variable", "a variable").text);
  const declares = tokens.accept(":=");
  if (!declares && !tokens.accept("=")) throw tokens.unexpected(":=");
  const value = parseCommands(tokens);
  return { kind: "store", names, declares, value, ...tokens.placeFrom(first) };
}

function isBlank(body: Statement[]): boolean {
  return body.every((statement) => statement.kind === "text" && !statement.text.trim());
}

class Parser {
  readonly #named = new Map<string, Statement[]>();

  constructor(private readonly tokens: TokenStream) {}

  tree(): Tree {
    const main = this.#statements({ isTop: true });
    const { kind, text, line } = this.tokens.peek();
    if (kind !== "end") throw new TemplateError(line, `{{ ${text} }} has no if, range or with`);
    return { main, named: this.#named };
  }

  /** Stops at the word `else` or `end`, or where the source does. */
  #statements({ isTop = false } = {}): Statement[] {
    const { tokens } = this;
    const statements: Statement[] = [];
    while (tokens.peek().kind !== "end") {
      const { kind, text, line } = tokens.next();
      if (kind === "text") statements.push({ kind, text, line });
      else if (["else", "end"].includes(tokens.peek().text)) break;
      else if (isTop && tokens.peek().text === "define") this.#define(tokens.next());
      else statements.push(this.#action());
    }
    return statements;
  }

  #action(): Statement {
    const { tokens } = this;
    const { text, line } = tokens.peek();
    switch (text) {
      case "if":
      case "with":
      case "range":
        return this.#control(tokens.next());
      case "template":
      case "block":
        return this.#call(tokens.next());
      case "break":
      case "continue":
        tokens.next();
        this.#close();
        return { kind: text, line };
      case "define":
        throw new TemplateError(line, "{{ define }} cannot stand inside another block");
    }
    const value = parsePipeline(tokens);
    this.#close();
    return { kind: value.kind === "store" && text !== "(" ? "evaluate" : "print", value };
  }

  #control(keyword: Token): Control {
    const { tokens } = this;
    const kind = keyword.text as Control["kind"];
    const subject = parsePipeline(tokens, { isRange: kind === "range" });
    this.#close();
    const body = tokens.nested(() => this.#statements());
    if (!tokens.accept("else")) {
      this.#end(keyword);
      return { kind, subject, body, otherwise: [] };
    }
    // `else if` and `else with` share the end of their block.
    if (kind !== "range" && tokens.peek().text === kind) {
      const chained = tokens.nested(() => this.#control(tokens.next()));
      return { kind, subject, body, otherwise: [chained] };
    }
    return { kind, subject, body, otherwise: this.#lastBody(keyword) };
  }

  #define(keyword: Token): void {
    this.#defineAs(this.#name(), keyword);
  }

  #call(keyword: Token): Statement {
    const name = this.#name();
    const isBlock = keyword.text === "block";
    const hasData = isBlock || this.tokens.peek().kind !== "close";
    const data = hasData ? parsePipeline(this.tokens) : undefined;
    if (isBlock) this.#defineAs(name, keyword);
    else this.#close();
    return { kind: "template", name, data, line: keyword.line };
  }

  #defineAs(name: string, keyword: Token): void {
    const body = this.#lastBody(keyword);
    if (isBlank(this.#named.get(name) ?? [])) this.#named.set(name, body);
    else if (!isBlank(body)) {
      throw new TemplateError(keyword.line, `template ${JSON.stringify(name)} is defined twice`);
    }
  }

  #name(): string {
    return literalValue(this.tokens.expect("string", "a template's name in quotes")) as string;
  }

  /** From the `}}` of the current action through `{{ end }}`. */
  #lastBody(keyword: Token): Statement[] {
    this.#close();
    const body = this.tokens.nested(() => this.#statements());
    this.#end(keyword);
    return body;
  }

  #end({ text, line }: Token): void {
    if (this.tokens.peek().kind === "end") {
      throw new TemplateError(line, `{{ ${text} }} has no {{ end }}`);
    }
    if (!this.tokens.accept("end")) throw this.tokens.unexpected(`the end of the ${text}`);
    this.#close();
  }

  #close(): void {
    this.tokens.expect("close", "}}");
  }
}

export function parse(source: string): Tree {
  return new Parser(new TokenStream(source)).tree();
}
