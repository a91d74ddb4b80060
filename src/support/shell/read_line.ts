// unbash is plain JavaScript. The parsers of sh-syntax and tree-sitter would each have to compile
// their WebAssembly on every tool call.
import { type Command, forEachChild, parse, type Redirect, type SyntaxNode } from "unbash";
import { UserError } from "../errors.ts";
import { expandPath } from "../folders.ts";
import { basename } from "../paths.ts";
import { CHANGING_TOOLS, filesOfPatch, type FileUse } from "../../control/guards/call.ts";
import {
  isHarmlessVariable,
  isUsualProgram,
  looseSpellings,
  strictSpellings,
} from "./spellings.ts";
import { wrappedBy } from "./wrappers.ts";

const MAX_LINE_LENGTH = 1024 * 1024;
/** Of wrappers, and of command lines inside one another. */
const MAX_DEPTH = 32;
const MAX_FOLDERS = 32;

const STREAM = /^\/dev\/(?:null|stdin|stdout|stderr)$/;
const EXPANSION = /Expansion$|^ProcessSubstitution$|Glob$/;

/** All that a command line does, as far as its text tells. */
export interface ShellLine {
  /** The texts of its commands, for `deny` and `ask`. */
  spellings: string[];
  /** For each command that `allow` must cover, the texts that may do so. */
  toAllow: string[][];
  /** What its redirections and patches touch. */
  files: FileUse[];
  /** Each folder that it may be in at some point. */
  folders: string[];
  /** False where it does something that no `allow` could name. */
  isPlain: boolean;
}

interface Word {
  text: string;
  /** The shell will make other text of it. */
  isComputed: boolean;
}

function isComputed(node: SyntaxNode): boolean {
  let found = EXPANSION.test(node.type);
  if (!found) forEachChild(node, (child) => found ||= isComputed(child));
  return found;
}

function wordOf(node: Command["args"][number]): Word {
  return { text: node.type === "Word" ? node.value : node.text, isComputed: isComputed(node) };
}

/** A path in which the home folder is the only thing left for the shell to work out. */
function pathOf({ text, isComputed }: Word): Pick<FileUse, "path" | "isComputed"> {
  const path = isComputed ? text.replace(/^\$(?:HOME|\{HOME\})(?=\/|$)/, "~") : text;
  return { path, isComputed: /^~[^/]/.test(path) || (isComputed && /[$`*?[{(]/.test(path)) };
}

/** The here-document or here-string that a command reads. */
function stdinOf({ redirects }: Command): string {
  return redirects.map((it) =>
    it.type === "HereDoc" ? it.body.text : it.type === "HereString" ? it.target?.value : ""
  ).join("\n");
}

/** Whether it gives a variable a value, or may, other than by a command. */
function setsVariable(node: SyntaxNode): boolean {
  switch (node.type) {
    case "For":
    case "Select":
      // zsh ties `path` and its like to PATH.
      return !/^[a-z]+$/.test(node.name.value) || node.name.value.endsWith("path");
    case "Default":
      return node.operator.endsWith("=");
    case "ArithmeticExpansion":
    case "ArithmeticCommand":
    case "ArithmeticFor":
    case "FileDescriptorVariable":
    case "Transform":
    case "Unknown":
    case "Function":
    case "Coproc":
      return true;
    default:
      return false;
  }
}

class LineReader {
  readonly line: ShellLine;
  /** The line went to a folder that its text does not tell. */
  isLost = false;
  #depth = 0;

  constructor(folder: string) {
    this.line = { spellings: [], toAllow: [], files: [], folders: [folder], isPlain: true };
  }

  read(source: string): void {
    if (this.#visit(parse(source))) return;
    this.line.isPlain = false;
    // After syntax that is not Bash's, such as zsh's, the parser may have skipped the rest.
    for (const piece of source.split(/[\n;&|]+/)) this.#visit(parse(piece));
  }

  /** False where there was a syntax error. */
  #visit(node: SyntaxNode): boolean {
    const errors = node.type === "Script" ? node.errors ?? [] : [];
    if (errors.some(({ message }) => /^maximum .*depth/.test(message))) throw tooDeep();
    if (node.type === "Command") this.#command(node);
    else if (node.type === "Redirect") this.#redirect(node);
    else if (setsVariable(node)) this.line.isPlain = false;
    let isSound = errors.length === 0;
    forEachChild(node, (child) => isSound = this.#visit(child) && isSound);
    return isSound;
  }

  #redirect({ operator, target }: Redirect): void {
    if (!target || STREAM.test(target.value)) return;
    if (operator.endsWith("&") && /^(?:\d+-?|-)$/.test(target.value)) return;
    if (target.parts?.length === 1 && target.parts[0].type === "ProcessSubstitution") return;
    const file = pathOf(wordOf(target));
    if (operator.includes("<")) this.line.files.push({ ...file, tools: ["read"] });
    if (operator.includes(">")) this.line.files.push({ ...file, tools: CHANGING_TOOLS });
  }

  #command(node: Command): void {
    const variables = node.prefix.flatMap((it) => it.type === "Assignment" ? it : []);
    if (!variables.every(({ name }) => isHarmlessVariable(name))) this.line.isPlain = false;
    if (!node.name) return;
    const words = [node.name, ...node.args].map(wordOf);
    if (variables.length > 0) {
      this.line.spellings.push([...variables, ...words].map(({ text }) => text).join(" "));
    }
    this.#run(words, node, []);
  }

  /**
   * `outer` are the texts of the wrappers so far, any of which an `allow` may name. Behind one that
   * is not trusted, such as `sudo`, naming the command alone is not enough.
   */
  #run(words: Word[], node: Command, outer: string[], isTrusted = true): void {
    if (words.length === 0) return;
    if (++this.#depth > MAX_DEPTH) throw tooDeep();
    const texts = words.map(({ text }) => text);
    const isKnown = isTrusted && !words[0].isComputed;
    const strict = isKnown ? [...outer, ...strictSpellings(texts)] : outer;
    this.line.spellings.push(...looseSpellings(texts));
    this.#noteEffects(words, node);

    const { from, spans = [], script, variables = [], isHarmless } = wrappedBy(texts) ?? {};
    const addsNothing = Boolean(isHarmless) && isKnown && isUsualProgram(texts[0]) &&
      variables.every(isHarmlessVariable) && !words.slice(0, from).some((it) => it.isComputed);
    if (from !== undefined) this.#run(words.slice(from), node, strict, addsNothing);
    else if (!addsNothing || !script) this.line.toAllow.push(strict);
    for (const span of spans) this.#run(words.slice(...span), node, []);
    if (script) this.read(script === true ? stdinOf(node) : script);
    this.#depth--;
  }

  #noteEffects([program, ...args]: Word[], node: Command): void {
    const { line } = this;
    if (/^apply_?patch$/.test(basename(program.text))) {
      const patch = [...args.map(({ text }) => text), stdinOf(node)].join("\n");
      for (const file of filesOfPatch(patch)) line.files.push(file);
    }
    if (program.text !== "cd" && program.text !== "pushd") return;
    const target = args.find(({ text }) => !/^-./.test(text)) ?? { text: "~", isComputed: false };
    const { path, isComputed } = pathOf(target);
    // A `cd` may fail, or hold for a subshell only, so the folders before it still count.
    const folders = new Set([...line.folders.map((it) => expandPath(path, it)), ...line.folders]);
    this.isLost ||= isComputed || path === "-" || folders.size > MAX_FOLDERS;
    line.folders = [...folders].slice(0, MAX_FOLDERS);
  }
}

function tooDeep(): UserError {
  return new UserError("the command is nested too deeply to be checked");
}

/** Reads a command line that starts in `folder`. Nothing of it is run. */
export function readShellLine(source: string, folder: string): ShellLine {
  if (source.length > MAX_LINE_LENGTH) {
    throw new UserError("the command is longer than 1 MiB, which is too long to be checked");
  }
  const reader = new LineReader(folder);
  reader.read(source);
  const { line, isLost } = reader;
  for (const file of line.files) file.isComputed ||= isLost && !/^[/~]/.test(file.path);
  return line;
}
