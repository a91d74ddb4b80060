// Edits JSON with comments in place, so that the rest of a settings file stays as it is.

import {
  createScanner,
  findNodeAtLocation,
  getNodeValue,
  type JSONPath,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "jsonc-parser";
import type { Key, SettingsDocument, Trace } from "./document.ts";

/**
 * JSON with comments, edited in place: no byte outside the changed value moves, and a removal
 * undoes an insertion exactly. (The parser's own `modify` lays the neighbours out anew.)
 */
export class JsonText {
  #text = "";
  #root!: Node;
  readonly #newline: string;
  readonly #indent: string;

  constructor(text: string, private readonly allowTrailingComma = false) {
    this.#newline = text.includes("\r\n") ? "\r\n" : "\n";
    this.#indent = /\n([ \t]+)"/.exec(text)?.[1] ?? "  ";
    this.#load(text.trim() === "" ? "{}\n" : text);
  }

  get text(): string {
    return this.#text;
  }

  get(path: JSONPath): unknown {
    const node = this.#find(path);
    return node && getNodeValue(node);
  }

  /** A value as it is written. */
  source(path: JSONPath): string | undefined {
    const node = this.#find(path);
    return node && this.#text.slice(node.offset, endOf(node));
  }

  /** Writes over a value that is there. */
  setSource(path: JSONPath, source: string): void {
    const node = this.#find(path)!;
    this.#splice(node.offset, endOf(node), source);
  }

  /** The keys of an object, or the indexes of an array. */
  keys(path: JSONPath): (string | number)[] {
    const { children = [] } = this.#find(path) ?? {};
    return children.map((child, at) => child.type === "property" ? child.children![0].value : at);
  }

  /** Sets a key or an existing element, and makes the objects above it. */
  set(path: JSONPath, value: unknown): void {
    const node = this.#find(path);
    if (node) {
      if (JSON.stringify(getNodeValue(node)) === JSON.stringify(value)) return;
      return this.#splice(node.offset, endOf(node), this.#format(value, this.#marginOf(node)));
    }
    const [above, key] = [path.slice(0, -1), path.at(-1)!];
    const parent = this.#container(above, "object");
    if (parent) this.#insert(parent, value, `${JSON.stringify(key)}: `);
    else this.set(above, { [key]: value });
  }

  /** Appends to an array, which is made if need be. */
  push(path: JSONPath, value: unknown): void {
    const array = this.#container(path, "array");
    if (array) this.#insert(array, value);
    else this.set(path, [value]);
  }

  /** Removes a value, and each container above it that this leaves with nothing in it. */
  remove(path: JSONPath): void {
    const node = this.#find(path);
    if (!node) return;
    this.#cut(node.parent!.type === "property" ? node.parent! : node);
    const above = path.slice(0, -1);
    const parent = this.#find(above)!;
    if (this.#text.slice(parent.offset + 1, endOf(parent) - 1).trim() !== "") return;
    if (above.length > 0) this.remove(above);
    else this.#splice(parent.offset, endOf(parent), "{}");
  }

  #load(text: string): void {
    const errors: ParseError[] = [];
    const root = parseTree(text, errors, { allowTrailingComma: this.allowTrailingComma });
    if (errors.length > 0) {
      const line = text.slice(0, errors[0].offset).split("\n").length;
      const words = printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, " $&").toLowerCase();
      throw new SyntaxError(`line ${line} is not valid JSON: ${words}`);
    }
    if (root?.type !== "object") throw new SyntaxError("it does not hold a JSON object");
    [this.#text, this.#root] = [text, root];
  }

  #find(path: JSONPath): Node | undefined {
    return findNodeAtLocation(this.#root, path);
  }

  #container(path: JSONPath, type: "object" | "array"): Node | undefined {
    const node = this.#find(path);
    if (!node || node.type === type) return node;
    throw new SyntaxError(`"${path.join(".")}" is not an ${type}`);
  }

  #splice(start: number, end: number, text: string): void {
    this.#load(this.#text.slice(0, start) + text + this.#text.slice(end));
  }

  /** The indentation of a node that is the first on its line. */
  #marginOf(node: Node): string | undefined {
    const { offset } = node.parent?.type === "property" ? node.parent : node;
    const before = this.#text.slice(this.#text.lastIndexOf("\n", offset) + 1, offset);
    return before.trim() === "" ? before : undefined;
  }

  /** With no margin, on one line. */
  #format(value: unknown, margin: string | undefined): string {
    if (margin === undefined) return JSON.stringify(value);
    return JSON.stringify(value, null, this.#indent).replaceAll("\n", this.#newline + margin);
  }

  #insert(container: Node, value: unknown, label = ""): void {
    const last = container.children!.at(-1);
    const outer = this.#marginOf(container);
    const margin = last ? this.#marginOf(last) : (outer ?? "") + this.#indent;
    const item = label + this.#format(value, margin);
    const from = last ? endOf(last) : container.offset + 1;
    const tail = this.#text.slice(from, endOf(container) - 1);
    const comma = this.#commaAfter(from);
    const [before, after] = comma ? ["", ","] : [last ? "," : "", ""];
    if (margin === undefined) {
      const at = comma ? comma + 1 : from;
      return this.#splice(at, at, `${before} ${item}${after}`);
    }
    // Comments stay beside what they were written for.
    const comments = tail.trimEnd();
    const closing = tail === "" && !last ? this.#newline + (outer ?? "") : "";
    const added = this.#newline + margin + item + after + closing;
    this.#splice(from, from + comments.length, before + comments + added);
  }

  /** Cuts a property or an element, with the space before it and one comma. */
  #cut(node: Node): void {
    const siblings = node.parent!.children!;
    const previous = siblings[siblings.indexOf(node) - 1];
    const text = this.#text;
    const comma = this.#commaAfter(endOf(node)) ?? (previous && this.#commaAfter(endOf(previous)));
    const gapStart = previous ? endOf(previous) : node.parent!.offset;
    const gap = text.slice(gapStart, node.offset).trimEnd();
    // A line break that ends a comment must stay, unless another follows.
    const endsComment = gap.slice(gap.lastIndexOf("\n") + 1).includes("//");
    const endsLine = /^[ \t,]*\r?\n/.test(text.slice(endOf(node)));
    const start = endsComment && !endsLine ? node.offset : gapStart + gap.length;
    const cuts = [[start, endOf(node)], ...comma === undefined ? [] : [[comma, comma + 1]]];
    cuts.sort(([a], [b]) => b - a);
    this.#load(cuts.reduce((rest, [from, to]) => rest.slice(0, from) + rest.slice(to), text));
  }

  #commaAfter(offset: number): number | undefined {
    const scanner = createScanner(this.#text, true);
    scanner.setPosition(offset);
    scanner.scan();
    return this.#text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
  }
}

function endOf({ offset, length }: Node): number {
  return offset + length;
}

export class JsonDocument implements SettingsDocument {
  readonly #json: JsonText;

  constructor(text: string, allowTrailingComma = false) {
    this.#json = new JsonText(text, allowTrailingComma);
  }

  get text(): string {
    return this.#json.text;
  }

  get(key: Key): unknown {
    return this.#json.get([...key]);
  }

  set(key: Key, value: unknown): Trace {
    const json = this.#json;
    const holder = [...key];
    while (json.source(holder) === undefined) holder.pop();
    const replaced = json.source(holder);
    const wasEmpty = json.keys(holder).length === 0;
    json.set([...key], value);
    if (holder.length === key.length) return { replaced };
    // A removal would take an object that was empty with it.
    return wasEmpty ? { replaced, holder } : {};
  }

  undo(key: Key, { replaced, holder = key }: Trace): void {
    const json = this.#json;
    const isAlone = key.every((_, depth) =>
      depth < holder.length || json.keys(key.slice(0, depth)).length === 1
    );
    if (replaced !== undefined && isAlone) json.setSource([...holder], replaced);
    else json.remove([...key]);
  }
}
