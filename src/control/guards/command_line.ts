// A command line in the terms that guards match: the texts to try a glob on, and the files it opens.
import { basename, dirname } from "../../support/paths.ts";
import { GIT_OPTIONS, readOptions } from "../../support/shell/options.ts";
import {
  programOf,
  readShellLine,
  type ShellCommand,
  writtenPath,
} from "../../support/shell/read_commands.ts";
import { CHANGING_TOOLS, filesOfPatch, type FileUse } from "./call.ts";

/** All that a command line does, as far as its text tells. */
export interface GuardedLine {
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

const MAX_LEADING_OPTIONS = 32;

const SYSTEM_FOLDER = /^(?:(?:\/usr(?:\/local)?|\/opt\/homebrew)?\/s?bin)$/;

/** Those that choose neither a program to run nor a file to load. */
const HARMLESS_VARIABLE =
  /^(?:CI|DEBUG|NODE_ENV|NO_COLOR|FORCE_COLOR|TERM|TZ|LANG|LC_[A-Z]+|RUST_BACKTRACE|RUST_LOG)$/;

function isHarmlessVariable(name: string): boolean {
  return HARMLESS_VARIABLE.test(name);
}

/** Whether its name is all there is to know of a program: `./npm` is not `npm`. */
function isUsualProgram(program: string): boolean {
  return !program.includes("/") || SYSTEM_FOLDER.test(dirname(program));
}

/** Where a subcommand may stand, as in `kubectl -n web delete`, if any option may take a value. */
function subcommandPlaces(program: string, words: readonly string[]): number[] {
  // `git --no-pager stash push` must not read as `git push`.
  if (program === "git") return [readOptions(words, GIT_OPTIONS).end];
  const places = [];
  for (let at = 1; at < Math.min(words.length, MAX_LEADING_OPTIONS); at++) {
    if (/^[-+]/.test(words[at])) continue;
    places.push(at);
    if (!/^--?\w[^=]*$/.test(words[at - 1])) break;
  }
  return places;
}

/** For `deny` and `ask`: every text that could mean this command. */
function looseSpellings(words: readonly string[]): string[] {
  const program = basename(words[0]);
  const shortened = [1, ...subcommandPlaces(program, words)].map((
    at,
  ) => [program, ...words.slice(at)]);
  return [...new Set([words, ...shortened].map((spelling) => spelling.join(" ")))];
}

/** For `allow`: the texts that mean this command and no other. */
function strictSpellings(words: readonly string[]): string[] {
  if (/\s/.test(words[0])) return [];
  const programs = new Set([words[0], ...isUsualProgram(words[0]) ? [basename(words[0])] : []]);
  return [...programs].map((program) => words.with(0, program).join(" "));
}

/** The words that were typed, which leaves out those that `xargs` will add. */
function textsOf({ words }: ShellCommand): string[] {
  return words.filter(({ text, isComputed }) => text !== "" || !isComputed).map(({ text }) => text);
}

function spellingsOf(command: ShellCommand): string[] {
  const texts = textsOf(command);
  if (texts.length === 0) return [];
  const spellings = looseSpellings(texts);
  if (command.variables.length === 0) return spellings;
  return [[...command.variables.map(({ text }) => text), ...texts].join(" "), ...spellings];
}

/**
 * The texts by which an `allow` may name each command. It may name any wrapper around it instead.
 * Behind one that does more than run it, such as `sudo`, naming the command alone is not enough.
 */
function textsToAllow(commands: readonly ShellCommand[]): string[][] {
  const wrappers = new Map<ShellCommand | undefined, { texts: string[]; addsNothing: boolean }>();
  return commands.flatMap((command) => {
    const { words, runs: { from, script, variables = [], isHarmless } = {} } = command;
    if (words.length === 0) return [];
    const outer = wrappers.get(command.runBy) ?? { texts: [], addsNothing: true };
    const isLiteral = (count?: number): boolean =>
      words.slice(0, count).every((word) => !word.isComputed && !word.isGlob);
    const isKnown = outer.addsNothing && isLiteral(1);
    const texts = isKnown ? [...outer.texts, ...strictSpellings(textsOf(command))] : outer.texts;
    const addsNothing = Boolean(isHarmless) && isKnown && isUsualProgram(words[0].text) &&
      variables.every(isHarmlessVariable) && isLiteral(from);
    if (from !== undefined) wrappers.set(command, { texts, addsNothing });
    return from !== undefined || (addsNothing && script) ? [] : [texts];
  });
}

function filesOf(command: ShellCommand, areFoldersKnown: boolean): FileUse[] {
  const files = command.redirects.flatMap(({ file, reads, writes }): FileUse[] => {
    const path = writtenPath(file);
    const named = {
      path: path ?? file.text.replace(/^\$(?:HOME|\{HOME\})(?=\/)/, "~"),
      isComputed: path === undefined || file.isGlob,
    };
    return [
      ...reads ? [{ ...named, tools: ["read" as const] }] : [],
      ...writes ? [{ ...named, tools: CHANGING_TOOLS }] : [],
    ];
  });
  const isPatch = /^apply_?patch$/.test(programOf(command));
  const patched = isPatch ? filesOfPatch([...textsOf(command), command.input].join("\n")) : [];
  return [...files, ...patched].map((file) => ({
    ...file,
    isComputed: file.isComputed || (!areFoldersKnown && !/^[/~]/.test(file.path)),
  }));
}

/** Reads a command line that starts in `folder`. Nothing of it is run. */
export function guardedLine(source: string, folder: string): GuardedLine {
  const line = readShellLine(source, folder, { withGuesses: true });
  const { commands, guesses, folders, areFoldersKnown } = line;
  const setsHarmless = ({ variables }: ShellCommand): boolean =>
    variables.every(({ text }) => isHarmlessVariable(text.split("=", 1)[0]));
  return {
    spellings: [...commands, ...guesses].flatMap(spellingsOf),
    toAllow: textsToAllow(commands),
    files: commands.flatMap((command) => filesOf(command, areFoldersKnown)),
    folders,
    isPlain: !line.hasSyntaxError && !line.changesShell && commands.every(setsHarmless),
  };
}
