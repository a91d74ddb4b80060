// Which words of a command line may name a file. `event.key` is a file to `cat`, but a pattern to
// `grep` and code to Python.
import { GIT_OPTIONS, readOptions } from "../../support/shell/options.ts";
import { programOf, readShellLine, type ShellCommand } from "../../support/shell/read_commands.ts";
import { withoutProperties } from "./sensitive_files.ts";

const TAKES_PATTERN = /^(?:[efz]?grep|rg|ag|ack|jq|yq|sed|[gm]?awk)$/;
const TAKES_CODE = /^(?:python[\d.]*|node|deno|bun|tsx|ruby|perl|php)$/;
const CODE_OPTION = /^(?:-[a-z]?[cepr]|eval|--eval)$/;
const TAKES_PROSE = /^(?:echo|printf|commit)$/;
const OPTION_WITH_VALUE = /^(?:-[ABCmgt]|--(?:include|exclude|glob|type))$/;
/** Gives the pattern in a file or joined to it, so that the first word is a file already. */
const PATTERN_OPTION = /^(?:-[a-zA-Z]*f$|-[ef].|--(?:regexp|expression)=|--(?:from-)?file)/;
const MAX_LENGTH = 20_000;

/** In code, a file's name is inside quotes. */
function literalsIn(code: string): string[] {
  return code.match(/"[^"\n]*"|'[^'\n]*'|`[^`\n]*`/g) ?? [];
}

function withoutPattern(args: string[]): string[] {
  if (args.some((word) => PATTERN_OPTION.test(word))) return args;
  if (args.includes("-e")) return args.filter((_, at) => args[at - 1] !== "-e");
  const first = args.findIndex((word, at) =>
    !word.startsWith("-") && !OPTION_WITH_VALUE.test(args[at - 1])
  );
  return args.filter((_, at) => at !== first);
}

function filesAmong(program: string, args: string[]): string[] {
  if (TAKES_PATTERN.test(program)) return withoutPattern(args);
  if (TAKES_PROSE.test(program)) return args.map(withoutProperties);
  if (!TAKES_CODE.test(program)) return args;
  return args.flatMap((word, at) => CODE_OPTION.test(args[at - 1]) ? literalsIn(word) : word);
}

function filesOf(command: ShellCommand): string[] {
  const { words, variables, redirects, input, isWrapper, runs } = command;
  const texts = words.map(({ text }) => text);
  const around = [...variables, ...redirects.map(({ file }) => file)].map(({ text }) => text);
  // What a wrapper runs is a command of its own.
  if (isWrapper && runs?.from !== undefined) return [...around, ...texts.slice(0, runs.from)];
  if (isWrapper) return [...around, ...texts.filter((text) => text !== runs?.script)];
  const name = programOf(command);
  const at = name === "git" ? readOptions(texts, GIT_OPTIONS).end : 0;
  const own = filesAmong(at === 0 ? name : texts[at] ?? "", texts.slice(at + 1));
  // ssh and the like hand their input to a shell.
  const fromInput = runs?.guessedScripts?.includes(true) ? [input] : literalsIn(input);
  return [...around, ...texts.slice(0, at + 1), ...own, ...fromInput];
}

/** The parts of a shell command that may name a file. What it cannot tell, it keeps. */
export function wordsThatNameFiles(line: string): string {
  // What is printed into `xargs` becomes arguments.
  const passesNamesOn = /\bxargs\b/.test(line) && /echo|printf|<</.test(line);
  if (line.length > MAX_LENGTH || passesNamesOn) return line;
  // The words of a loop or a test belong to no command.
  const lists = line.match(/\b(?:for|select) +\w+ +in [^;\n]*|\[\[[^\n]*\]\]/g) ?? [];
  try {
    const { commands, hasSyntaxError } = readShellLine(line, "/");
    return hasSyntaxError ? line : [...lists, ...commands.flatMap(filesOf)].join(" ");
  } catch {
    return line;
  }
}
