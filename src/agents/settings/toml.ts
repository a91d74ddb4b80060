// Edits TOML in place, so that the rest of a settings file stays as it is.

import { parse, TomlError } from "smol-toml";
import { isSameValue, type Key, type SettingsDocument, type Trace, valueAt } from "./document.ts";

/** Whole lines of a TOML file: a table's header, a key with its value, or neither. */
interface Statement {
  kind: "header" | "value" | "blank";
  text: string;
  /** From the top of the file. Empty for a blank. */
  key: Key;
  /** The table that it stands in, or opens. */
  table: Key;
}

/** A key as it is written, up to the sign after it. */
const WRITTEN_KEY = /^(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^="'])*=[ \t]*/;

function parseToml(text: string): Record<string, unknown> {
  try {
    return parse(text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    // The parser's own message quotes the lines around, which may hold a key.
    if (error instanceof TomlError) throw new SyntaxError(`line ${error.line} is not valid TOML`);
    throw error;
  }
}

function isWhole(text: string): boolean {
  try {
    return Boolean(parseToml(text));
  } catch {
    return false;
  }
}

function onlyKeyIn(data: unknown): string[] {
  const [entry] = typeof data === "object" ? Object.entries(data!) : [];
  return entry ? [entry[0], ...onlyKeyIn(entry[1])] : [];
}

/** Splits a valid file. A value ends on the first line that makes it valid by itself. */
function statementsOf(file: string): Statement[] {
  const statements: Statement[] = [];
  let [text, table]: [string, Key] = ["", []];
  for (const line of file.split(/(?<=\n)/)) {
    const mayEnd = text === "" || /"""|'''|[\]}]/.test(line);
    text += line;
    if (!mayEnd || !isWhole(text)) continue;
    if (/^\s*(#|$)/.test(text)) statements.push({ kind: "blank", text, key: [], table });
    else if (/^\s*\[/.test(text)) {
      table = onlyKeyIn(parseToml(text));
      statements.push({ kind: "header", text, key: table, table });
    } else {
      const key = [...table, ...onlyKeyIn(parseToml(`${WRITTEN_KEY.exec(text)![0]}0`))];
      statements.push({ kind: "value", text, key, table });
    }
    text = "";
  }
  return statements;
}

function startsWith(key: Key, start: Key): boolean {
  return start.every((name, at) => name === key[at]);
}

function writtenKey(key: Key): string {
  return key.map((name) => /^[\w-]+$/.test(name) ? name : JSON.stringify(name)).join(".");
}

/** On one line. JSON's strings are TOML's too. */
function written(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(written).join(", ")}]`;
  if (typeof value !== "object") {
    return typeof value === "string" ? JSON.stringify(value) : `${value}`;
  }
  const pairs = Object.entries(value!).filter(([, it]) => it !== undefined);
  return `{ ${pairs.map(([name, it]) => `${writtenKey([name])} = ${written(it)}`).join(", ")} }`;
}

function withValue(data: unknown, [name, ...rest]: Key, value: unknown): unknown {
  if (name === undefined) return value;
  return { ...data as object, [name]: withValue(valueAt(data, [name]), rest, value) };
}

/** No library edits TOML and keeps its comments, so whole statements are cut and put in. */
export class TomlDocument implements SettingsDocument {
  #data!: Record<string, unknown>;
  #statements!: Statement[];
  readonly #newline: string;

  constructor(public text: string) {
    this.#newline = text.includes("\r\n") ? "\r\n" : "\n";
    this.#load(text);
  }

  get(key: Key): unknown {
    return valueAt(this.#data, key);
  }

  set(key: Key, value: unknown): Trace {
    const at = this.#statementFor(key);
    if (at >= 0) {
      const { text: replaced, key: holder } = this.#statements[at];
      this.#rewrite(at, key, value);
      return { replaced, holder };
    }
    if (this.get(key) === undefined) return this.#insert(key, value);
    throw new SyntaxError(`it has a table [${writtenKey(key)}], which would have to go`);
  }

  undo(key: Key, { replaced, holder, gap }: Trace): void {
    const at = this.#statementFor(key);
    if (at < 0) return;
    const { key: own, table } = this.#statements[at];
    if (replaced !== undefined && holder) {
      const former = Object.values(parseToml(`x = ${replaced.replace(WRITTEN_KEY, "")}`))[0];
      const inner = key.slice(holder.length);
      const restored = withValue(this.get(holder), inner, valueAt(former, inner));
      const isAllThatChanged = isSameValue(own, holder) && written(restored) === written(former);
      if (!isAllThatChanged) return this.#rewrite(at, key, valueAt(former, inner));
      const isLast = at === this.#statements.length - 1;
      return this.#splice(at, 1, isLast ? replaced : replaced.replace(/(?<!\n)$/, this.#newline));
    }
    if (own.length < key.length) return this.#rewrite(at, key, undefined);
    const isLastInOurTable = holder && isSameValue(this.#statements[at - 1]?.key, table) &&
      !this.#statements.slice(at + 1).some((it) => it.kind === "value" && it.table === table);
    const before = this.#textOf(0, isLastInOurTable ? at - 1 : at);
    const after = this.#textOf(at + 1);
    if (after === "" && gap && before.endsWith(gap)) {
      return this.#load(before.slice(0, -gap.length));
    }
    this.#load((isLastInOurTable ? before.replace(/(?<=\n)\r?\n$/, "") : before) + after);
  }

  #load(text: string): void {
    [this.#data, this.#statements, this.text] = [parseToml(text), statementsOf(text), text];
  }

  #textOf(start: number, end?: number): string {
    return this.#statements.slice(start, end).map(({ text }) => text).join("");
  }

  #splice(at: number, count: number, text: string): void {
    this.#load(this.#textOf(0, at) + text + this.#textOf(at + count));
  }

  /** The one that sets this key, or an inline table above it. */
  #statementFor(key: Key): number {
    return this.#statements.findIndex((it) => it.kind === "value" && startsWith(key, it.key));
  }

  #rewrite(at: number, key: Key, value: unknown): void {
    const { text, key: own } = this.#statements[at];
    const whole = withValue(this.get(own), key.slice(own.length), value);
    if (whole === undefined) return this.#splice(at, 1, "");
    this.#splice(at, 1, WRITTEN_KEY.exec(text)![0] + written(whole) + /(\r?\n)?$/.exec(text)![0]);
  }

  #insert(key: Key, value: unknown): Trace {
    const [parent, newline] = [key.slice(0, -1), this.#newline];
    const sibling = this.#statements.findLastIndex((it) =>
      it.kind !== "blank" && startsWith(it.key, parent) && it.table.length <= parent.length
    );
    const isNewTable = sibling < 0 && parent.length > 0;
    const table = isNewTable ? parent : this.#statements[sibling]?.table ?? [];
    const at = isNewTable ? this.#statements.length : sibling + 1;
    const before = this.#textOf(0, at);
    const gap = (/(^|\n)$/.test(before) ? "" : newline) + (isNewTable && before ? newline : "");
    const header = isNewTable ? `[${writtenKey(table)}]${newline}` : "";
    const line = `${writtenKey(key.slice(table.length))} = ${written(value)}${newline}`;
    this.#splice(at, 0, gap + header + line);
    return { gap, ...isNewTable && { holder: table } };
  }
}
