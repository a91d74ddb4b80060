// Reads a command line into the commands that it would run. Nothing is run, and no file is read.
// The parser takes 10 ms to import, so a hook loads this module only when it has a line to read.
// unbash is plain JavaScript: sh-syntax and tree-sitter would compile WebAssembly on every call.
import { type Command, forEachChild, parse, type Redirection, type SyntaxNode } from "unbash";
import { UserError } from "../errors.ts";
import { expandPath } from "../folders.ts";
import { basename } from "../paths.ts";
import { type Wrapped, wrappedBy } from "./wrappers.ts";

export interface Word {
  /** Without its quotes. An expansion such as `$NAME` stays as it was written. */
  text: string;
  /** Only the shell will know its text: it has a variable, a substitution or braces. */
  isComputed: boolean;
  /** It has a `*`, `?` or `[…]` outside quotes. */
  isGlob: boolean;
}

/** A file that the shell opens. Streams such as `2>&1` and /dev/null are left out. */
interface Redirect {
  file: Word;
  reads: boolean;
  writes: boolean;
}

/** Where a command runs. */
export interface Place {
  /** The folder after each `cd` that holds there, taking it that they succeed. */
  folder: string;
  /** False after `cd "$DIR"` and the like. `folder` is then the last one that was known. */
  isFolderKnown: boolean;
}

export interface ShellCommand extends Place {
  /**
   * The program and its arguments. There are none where it only sets variables or redirects. One
   * last word that is empty and computed stands for the arguments that `xargs` adds.
   */
  words: Word[];
  /** The `NAME=value` words before the program. */
  variables: Word[];
  redirects: Redirect[];
  /** What it reads from a here-document, a here-string or a pipe from `echo`. */
  input: string;
  /** It only runs the commands that follow it in the list, as `sudo`, `npx` and `sh -c` do. */
  isWrapper: boolean;
  /** Where among its words another command stands. */
  runs?: Wrapped;
  /** The command that runs this one. */
  runBy?: ShellCommand;
}

interface ShellLine {
  /** In the order of the text. `sudo rm x` is two: itself, and then `rm x`. */
  commands: ShellCommand[];
  /** What else it may run: `yarn prisma` is a script or a program. Filled only on request. */
  guesses: ShellCommand[];
  /** Each folder that it may be in at some point, if any `cd` may fail. */
  folders: string[];
  /** False where it may also be in some folder that `folders` lacks. */
  areFoldersKnown: boolean;
  /** Bash would refuse it. It was read again piece by piece, so a command may be listed twice. */
  hasSyntaxError: boolean;
  /** It defines a function, or sets a variable in a way that no command's `variables` show. */
  changesShell: boolean;
}

const MAX_LINE_LENGTH = 1024 * 1024;
/** Of wrappers, and of command lines inside one another. */
const MAX_DEPTH = 32;
const MAX_FOLDERS = 32;
const MAX_GUESSES = 10_000;

const STREAM = /^\/dev\/(?:null|stdin|stdout|stderr)$/;
const EXPANSION = /Expansion$|^ProcessSubstitution$|^ExtendedGlob$/;
const ADDED_ARGUMENTS: Word = { text: "", isComputed: true, isGlob: false };

/** A word as a path that may start with `~` or be relative. Undefined if only the shell knows. */
export function writtenPath({ text, isComputed }: Word): string | undefined {
  const path = isComputed ? text.replace(/^\$(?:HOME|\{HOME\})(?=\/|$)/, "~") : text;
  const isUnknown = isComputed && (path === text || /[$`{(]/.test(path));
  return isUnknown || /^~[^/]/.test(path) ? undefined : path;
}

/** The absolute path, or glob, that a word names. Undefined if only the shell knows. */
export function pathOf(word: Word, { folder, isFolderKnown }: Place): string | undefined {
  const path = writtenPath(word);
  if (path === undefined || (!isFolderKnown && !/^[/~]/.test(path))) return undefined;
  return expandPath(path, folder);
}

function wordOf(node: Command["args"][number]): Word {
  const text = node.type === "Word" ? node.value : node.text;
  const word = { text, isComputed: false, isGlob: false };
  const look = (part: SyntaxNode): void => {
    if (EXPANSION.test(part.type)) word.isComputed = true;
    else forEachChild(part, look);
    word.isGlob ||= part.type === "Glob";
  };
  look(node);
  return word;
}

function redirectsOf(nodes: readonly Redirection[]): Redirect[] {
  return nodes.flatMap((node) => {
    if (node.type !== "Redirect") return [];
    const { operator, target } = node;
    if (!target || STREAM.test(target.value)) return [];
    if (operator.endsWith("&") && /^(?:\d+-?|-)$/.test(target.value)) return [];
    if (target.parts?.length === 1 && target.parts[0].type === "ProcessSubstitution") return [];
    return { file: wordOf(target), reads: operator.includes("<"), writes: operator.includes(">") };
  });
}

function inputOf(nodes: readonly Redirection[]): string {
  return nodes.flatMap((it) =>
    it.type === "HereDoc" ? it.body.text : it.type === "HereString" ? it.target?.value ?? "" : []
  ).join("\n");
}

/** What a command prints, where its text tells. */
function outputOf(node: SyntaxNode | undefined): string {
  if (node?.type !== "Command") return "";
  if (node.name?.value === "cat") return inputOf(node.redirects);
  if (node.name?.value !== "echo" && node.name?.value !== "printf") return "";
  return node.args.map((it) => wordOf(it).text).join(" ")
    .replace(/^(?:-[neE]+ |%s(?:\\n)? )+/, "").replaceAll("\\n", "\n");
}

function changesShell(node: SyntaxNode): boolean {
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

function tooDeep(): UserError {
  return new UserError("the command is nested too deeply to be checked");
}

/** What a subshell has its own copy of. */
interface ShellState {
  place: Place;
  /** For `cd -`. */
  previous?: Place;
  /** For `popd`. */
  pushed?: ShellState;
}

class LineReader {
  readonly line: ShellLine;
  #state: ShellState;
  #list: ShellCommand[];
  #runBy?: ShellCommand;
  #depth = 0;

  constructor(folder: string, readonly makesGuesses: boolean) {
    this.#state = { place: { folder, isFolderKnown: true } };
    this.#list = [];
    this.line = {
      commands: this.#list,
      guesses: [],
      folders: [folder],
      areFoldersKnown: true,
      hasSyntaxError: false,
      changesShell: false,
    };
  }

  read(source: string): void {
    const before = this.#state;
    if (this.#visit(parse(source))) return;
    this.line.hasSyntaxError = true;
    this.#state = before;
    // After syntax that is not Bash's, such as zsh's, the parser may have skipped the rest.
    for (const piece of source.split(/[\n;&|]+/)) this.#visit(parse(piece));
  }

  /** False where there was a syntax error. */
  #visit(node: SyntaxNode, piped = ""): boolean {
    const errors = node.type === "Script" ? node.errors ?? [] : [];
    if (errors.some(({ message }) => /^maximum .*depth/.test(message))) throw tooDeep();
    this.line.changesShell ||= changesShell(node);
    const before = this.#state;
    const isPipe = node.type === "Pipeline" && node.commands.length > 1;
    let isSound = errors.length === 0;
    let previous: SyntaxNode | undefined;
    forEachChild(node, (child) => {
      isSound = this.#visit(child, isPipe ? outputOf(previous) : "") && isSound;
      previous = child;
      if (isPipe) this.#state = before;
    });
    switch (node.type) {
      case "Command":
        this.#command(node, piped);
        break;
      case "Redirected":
        this.#list.push({
          ...this.#newCommand([], inputOf(node.redirects)),
          ...before.place,
          redirects: redirectsOf(node.redirects),
        });
        break;
      case "Statement":
        if (node.background) this.#state = before;
        break;
      case "Subshell":
      case "Coproc":
      case "CommandExpansion":
      case "ArithmeticCommandExpansion":
      case "ProcessSubstitution":
        this.#state = before;
        break;
      case "If":
      case "Case":
      case "For":
      case "While":
      case "Function":
        // A `cd` in there may have run once, many times or never.
        if (this.#state.place.folder === before.place.folder) break;
        this.#state = { place: { ...before.place, isFolderKnown: false } };
    }
    return isSound;
  }

  #newCommand(words: Word[], input: string): ShellCommand {
    const { folder, isFolderKnown } = this.#state.place;
    const runBy = this.#runBy;
    return {
      words,
      variables: [],
      folder,
      isFolderKnown,
      redirects: [],
      input,
      isWrapper: false,
      runBy,
    };
  }

  #command(node: Command, piped: string): void {
    const words = node.name ? [node.name, ...node.args].map(wordOf) : [];
    const command = this.#newCommand(words, inputOf(node.redirects) || piped);
    command.variables = node.prefix.flatMap((it) => it.type === "Assignment" ? wordOf(it) : []);
    command.redirects = redirectsOf(node.redirects);
    this.#run(command);
  }

  #run(command: ShellCommand): void {
    this.#list.push(command);
    const { words, input } = command;
    if (words.length === 0) return;
    if (/^(?:cd|pushd|popd)$/.test(words[0].text)) return this.#changeFolder(words);
    const runs = command.runs = wrappedBy(words.map(({ text }) => text));
    if (!runs) return;
    if (++this.#depth > MAX_DEPTH || this.line.guesses.length > MAX_GUESSES) throw tooDeep();
    const [state, list, runBy] = [this.#state, this.#list, this.#runBy];
    this.#runBy = command;
    if (runs.folder === true) this.#enter(undefined);
    else if (runs.folder) {
      this.#enter({ text: runs.folder, isComputed: /[$`]/.test(runs.folder), isGlob: false });
    }

    const script = runs.script === true ? input : runs.script;
    command.isWrapper = runs.from !== undefined || Boolean(script);
    const runWords = (from: number, to?: number): void => {
      const inner = innerWords(words.slice(from, to), runs);
      if (inner.length > 0) this.#run(this.#newCommand(inner, input));
    };
    if (runs.from !== undefined) runWords(runs.from);
    for (const span of runs.spans ?? []) runWords(...span);
    if (script) this.read(script);
    if (this.makesGuesses) {
      this.#list = this.line.guesses;
      for (const from of runs.guesses ?? []) runWords(from);
      for (const guessed of runs.guessedScripts ?? []) {
        this.read(guessed === true ? input : guessed);
      }
    }

    if (!runs.isSameShell) this.#state = state;
    [this.#list, this.#runBy] = [list, runBy];
    this.#depth--;
  }

  #changeFolder([{ text: program }, ...args]: Word[]): void {
    const before = this.#state;
    const target = args.find(({ text }) => !/^-./.test(text));
    const goBack = (place?: Place): void =>
      place ? void (this.#state = { ...before, place }) : this.#enter(undefined);
    if (program === "popd") goBack(args.length === 0 ? before.pushed?.place : undefined);
    else if (target?.text === "-") goBack(before.previous);
    else if (program === "cd") {
      this.#enter(target ?? { text: "~", isComputed: false, isGlob: false });
    } else this.#enter(target?.text.startsWith("+") ? undefined : target);
    const pushed = { cd: before.pushed, pushd: before, popd: before.pushed?.pushed }[program];
    this.#state = { place: this.#state.place, previous: before.place, pushed };
  }

  /** Undefined is a folder that the text does not tell. */
  #enter(target: Word | undefined): void {
    const { line } = this;
    const { place } = this.#state;
    const path = target && !target.isGlob ? writtenPath(target) : undefined;
    const folder = path === undefined ? undefined : pathOf(target!, place);
    this.#state = {
      ...this.#state,
      place: { folder: folder ?? place.folder, isFolderKnown: folder !== undefined },
    };
    const reached = path === undefined ? [] : line.folders.map((it) => expandPath(path, it));
    const folders = new Set([...reached, ...line.folders]);
    line.areFoldersKnown &&= path !== undefined && folders.size <= MAX_FOLDERS;
    line.folders = [...folders].slice(0, MAX_FOLDERS);
  }
}

/** The words of a wrapped command, as its wrapper will pass them on. */
function innerWords(words: Word[], { placeholder, addsArguments, isPackage }: Wrapped): Word[] {
  if (words.length === 0) return words;
  const inner = words.map((word) =>
    placeholder && word.text.includes(placeholder) ? { ...word, isComputed: true } : word
  );
  if (isPackage) {
    const text = inner[0].text.replace(/^(?:npm|jsr):/, "").replace(
      /(?<=[\w\]])(?:@|[=<>~]=).*/s,
      "",
    );
    inner[0] = { ...inner[0], text };
  }
  return addsArguments ? [...inner, ADDED_ARGUMENTS] : inner;
}

/** The name of a command's program, without its folder. Empty where it has no words. */
export function programOf({ words }: ShellCommand): string {
  return words.length > 0 ? basename(words[0].text) : "";
}

/**
 * Reads a command line that starts in `folder`. A `cd` ends with its subshell, its part of a
 * pipeline or its `sh -c`. Throws a `UserError` for a line over 1 MiB or nested too deeply.
 */
export function readShellLine(
  source: string,
  folder: string,
  { withGuesses = false } = {},
): ShellLine {
  if (source.length > MAX_LINE_LENGTH) {
    throw new UserError("the command is longer than 1 MiB, which is too long to be checked");
  }
  const reader = new LineReader(folder, withGuesses);
  reader.read(source);
  return reader.line;
}

/** The commands of a line, or undefined where it is too long or too deep to be read. */
export function readCommands(source: string, folder: string): ShellCommand[] | undefined {
  try {
    return readShellLine(source, folder).commands;
  } catch (error) {
    if (error instanceof UserError || error instanceof RangeError) return undefined;
    throw error;
  }
}
