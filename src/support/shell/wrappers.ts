// The programs that run another one, and where its words are.
import { basename } from "../paths.ts";
import { type OptionSyntax, readOptions } from "./options.ts";

interface Wrapper extends OptionSyntax {
  /** How many words stand between its options and the command. */
  operands?: number;
  /** Options whose value is a command line. */
  script?: readonly string[];
  /** Options with which it runs nothing. */
  inert?: readonly string[];
  /** It joins its words, and has a shell read them again. */
  joins?: boolean;
  /** The options with which it does nothing that `allow` would have to cover. */
  harmless?: RegExp;
  /** Options whose value is the folder to run in. */
  folder?: readonly string[];
  /** The command runs in the shell itself, so that a `cd` lasts. */
  isSameShell?: boolean;
}

/** A package manager or the like. Each release adds options, so no list of them is whole. */
interface Runner extends Wrapper {
  /** The words after which a command surely follows. The empty text means right away. */
  subcommands: readonly string[];
}

const ANY = /^/;
const NONE = /^$/;

const WRAPPERS: Record<string, Wrapper> = {
  "builtin": { harmless: NONE, isSameShell: true },
  "command": { inert: ["v", "V"], harmless: NONE, isSameShell: true },
  "exec": { short: "a", harmless: NONE },
  "eval": { joins: true, harmless: NONE, isSameShell: true },
  "env": {
    short: "uCSP",
    long: "unset chdir split-string",
    harmless: NONE,
    folder: ["C", "chdir"],
  },
  "time": { short: "fo", long: "format output", harmless: /^[pv]$/ },
  "timeout": { short: "sk", long: "signal kill-after", operands: 1, harmless: ANY },
  "gtimeout": { short: "sk", long: "signal kill-after", operands: 1, harmless: ANY },
  "nice": { short: "n", long: "adjustment", harmless: ANY },
  "stdbuf": { short: "ioe", long: "input output error", harmless: ANY },
  "sudo": {
    short: "aCcDghpRrTtUu",
    long: "close-from chdir group host prompt chroot role type command-timeout other-user user",
    inert: ["l", "list"],
    folder: ["D", "chdir"],
  },
  "doas": { short: "uC" },
  "pkexec": { long: "user" },
  "nohup": {},
  "setsid": {},
  "noglob": {},
  "unbuffer": {},
  "busybox": {},
  "caffeinate": { short: "tw" },
  "ionice": { short: "cn", long: "class classdata" },
  "taskset": { operands: 1 },
  "chrt": { operands: 1 },
  "chroot": { long: "userspec groups", operands: 1 },
  "strace": { short: "abeEIoOpPsSuUX" },
  "flock": { short: "wE", long: "timeout wait conflict-exit-code", operands: 1 },
  "watch": { short: "nq", long: "interval equexit", joins: true },
  "xargs": { short: "aEdIJLnPRSs", long: "arg-file delimiter max-args max-procs max-chars" },
  "cross-env": {},
  "corepack": {},
  "xvfb-run": { short: "efnpsw", long: "error-file auth-file server-num server-args wait" },
  "chronic": {},
};

const NPM: Wrapper = {
  short: "pcwC",
  long: "package call workspace prefix registry cache loglevel",
  script: ["c", "call"],
};
const PNPM: Wrapper = {
  short: "CF",
  long: "dir filter filter-prod package reporter workspace-concurrency resume-from",
  folder: ["C", "dir"],
};
const UV: Wrapper = {
  short: "pw",
  long: "python with with-requirements from project directory package extra group env-file index",
  folder: ["directory"],
};
const RUN: Runner = { subcommands: ["run"] };
const EXEC: Runner = { subcommands: ["exec"] };
const CONDA: Runner = { ...RUN, short: "np", long: "name prefix cwd", folder: ["cwd"] };

const RUNNERS: Record<string, Runner> = {
  npx: { ...NPM, subcommands: [""] },
  npm: { ...NPM, subcommands: ["exec", "x"] },
  pnpx: { ...PNPM, subcommands: [""] },
  pnpm: { ...PNPM, subcommands: ["exec", "dlx"] },
  yarn: { short: "p", long: "cwd package", folder: ["cwd"], subcommands: ["exec", "dlx"] },
  bunx: { short: "p", long: "package", subcommands: [""] },
  bun: { short: "pF", long: "package cwd filter", folder: ["cwd"], subcommands: ["x"] },
  deno: { short: "c", long: "config", subcommands: ["x"] },
  uvx: { ...UV, subcommands: [""] },
  uv: { ...UV, subcommands: ["run", "tool run"] },
  pipx: { ...RUN, long: "spec python" },
  poetry: { ...RUN, short: "CP", long: "directory project", folder: ["C", "directory"] },
  pipenv: RUN,
  pdm: { ...RUN, short: "p", long: "project venv" },
  hatch: { ...RUN, short: "e", long: "env" },
  rye: RUN,
  pixi: { ...RUN, short: "e", long: "environment manifest-path" },
  conda: CONDA,
  mamba: CONDA,
  micromamba: CONDA,
  bundle: { ...EXEC, long: "gemfile" },
  composer: { ...EXEC, short: "d", long: "working-dir", folder: ["d", "working-dir"] },
  rbenv: EXEC,
  pyenv: EXEC,
  asdf: EXEC,
  volta: { ...RUN, long: "node npm pnpm yarn env" },
  direnv: { ...EXEC, operands: 1 },
};

/** After these, a package manager may take the name of a program as well as of a script. */
const LEADS_TO_PROGRAM = /^(?:exec|dlx|x|run|tool|recursive|workspaces?|foreach)$/;
const RUNS_BARE_PROGRAMS = /^(?:pnpm|yarn|bun)$/;
/** They run a command after operands of their own, perhaps on another machine. */
const RUNS_SOME_TAIL = new RegExp(
  "^(?:(?:docker|podman|nerdctl|docker-compose|kubectl|oc|mise|fnm|nvm|rvm|lerna|nx|op|doppler|" +
    "infisical|railway|heroku|aws-vault|devbox|rustup)(?: .*)? (?:exec|run|x|do) |" +
    "nix(?: .*)? (?:-c|--command) |fd(?:find)?(?: .*)? (?:-[xX]|--exec(?:-batch)?) |" +
    "git(?: .*)? (?:submodule foreach|bisect run) |(?:dotenvx?|env-cmd|parallel|entr|watchexec|systemd-run|ssh) )",
  "s",
);
/** Subcommands of those three that share their name with a program. */
const OWN_SUBCOMMAND = /^(?:rm|install|link|unlink|patch|env|test|ls)$/;
const INTERPRETER = /^(?:python[\d.]*|py|node|ruby|php|perl|tsx)$/;
/** What follows one of these options is the program itself. */
const TAKES_NO_VALUE = /^(?:-[my]|--(?:yes|no-install|bun|silent|quiet|frozen|locked))$/;
/** How far into a runner's words the command is looked for. */
const MAX_GUESSED_WORDS = 64;

const SHELL = /^(?:ba|da|z|k|mk|a|fi)?sh$/;
const SHELL_OPTIONS: OptionSyntax = { short: "oO", long: "rcfile init-file" };
const HARMLESS_SHELL_OPTION = /^[celuxo]$/;
const ASSIGNMENT = /^([A-Za-z_]\w*)=/;

/** What a program runs in its turn. */
export interface Wrapped {
  /** Where the rest of the words are a command: the place of its first. */
  from?: number;
  /** Commands among its words, each from one place up to another. */
  spans?: [number, number][];
  /** A command line. `true` is whatever comes on stdin. */
  script?: string | true;
  /** The variables that it sets for what it runs. */
  variables?: string[];
  /** Whether it does nothing else. */
  isHarmless?: boolean;
  /** The folder to run in. `true` is one that its words do not tell. */
  folder?: string | true;
  isSameShell?: boolean;
  /** The text in the command's words that it replaces, such as `{}`. */
  placeholder?: string;
  /** It adds arguments at the command's end. */
  addsArguments?: boolean;
  /** The program is named as a package, perhaps with a version. */
  isPackage?: boolean;
  /** Other places where a command may start. */
  guesses?: number[];
  /** What may be a command line. */
  guessedScripts?: (string | true)[];
}

function runByShell(words: readonly string[]): Wrapped | undefined {
  const { given, end } = readOptions(words, SHELL_OPTIONS);
  if (!given.has("c")) {
    return end >= words.length || given.has("s") ? { script: true } : { guesses: [end] };
  }
  const isHarmless = given.keys().every((option) => HARMLESS_SHELL_OPTION.test(option));
  return { script: words[end] ?? "", isHarmless };
}

function runByFind(words: readonly string[]): Wrapped {
  const spans: [number, number][] = [];
  for (let at = 0; at < words.length; at++) {
    if (!/^-(exec|ok)(dir)?$/.test(words[at])) continue;
    const from = ++at;
    while (at < words.length && words[at] !== ";" && words[at] !== "+") at++;
    spans.push([from, at]);
  }
  const isElsewhere = words.includes("-execdir") || words.includes("-okdir");
  return { spans, placeholder: "{}", folder: isElsewhere || undefined };
}

/** For a program that takes `-c` after its operands too. */
function scriptOption(words: readonly string[]): Wrapped | undefined {
  const at = words.findIndex((word) => /^(-l?c|--command)$/.test(word));
  return at < 0 ? undefined : { script: words[at + 1] ?? "" };
}

function runByWrapper(words: readonly string[], wrapper: Wrapper): Wrapped | undefined {
  const { given, end } = readOptions(words, wrapper);
  if (wrapper.inert?.some((option) => given.has(option))) return undefined;
  const { harmless, isSameShell } = wrapper;
  const isHarmless = harmless && given.keys().every((option) => harmless.test(option));
  const valueOf = (options?: readonly string[]): string | undefined =>
    options?.map((option) => given.get(option)).find(Boolean);
  const folder = valueOf(wrapper.folder);
  const split = wrapper === WRAPPERS.env && valueOf(["S", "split-string"]);
  if (split) return { script: [split, ...words.slice(end)].join(" "), folder };
  const script = valueOf(wrapper.script);
  if (script) return { script };
  if (wrapper.joins) return { script: words.slice(end).join(" "), isHarmless, isSameShell };

  let from = end + (wrapper.operands ?? 0);
  if (words[from] === "-c") return scriptOption(words);
  if (words[from] === "--") from++;
  const variables: string[] = [];
  // To a runner, `black==24.1` is a package.
  const isRunner = "subcommands" in wrapper;
  while (!isRunner && ASSIGNMENT.test(words[from] ?? "")) {
    variables.push(words[from++].split("=", 1)[0]);
  }
  const takesVariables = variables.length === 0 || wrapper === WRAPPERS.env;
  if (from >= words.length) return undefined;
  const wrapped = {
    from,
    variables,
    folder,
    isSameShell,
    isHarmless: isHarmless && takesVariables,
  };
  if (wrapper !== WRAPPERS.xargs) return wrapped;
  const replaces = ["I", "J", "i", "replace"].some((option) => given.has(option));
  const placeholder = replaces ? valueOf(["I", "J", "replace"]) ?? "{}" : undefined;
  return { ...wrapped, placeholder, addsArguments: !replaces };
}

/** The command that a runner surely runs, if all its options with a value are known. */
function afterSubcommand(words: readonly string[], runner: Runner): Wrapped | undefined {
  if (runner.subcommands.includes("")) return runByWrapper(words, runner);
  const { given, end } = readOptions(words, runner);
  const subcommand = runner.subcommands.map((it) => it.split(" "))
    .find((names) => names.every((name, index) => words[end + index] === name));
  if (!subcommand) return undefined;
  const last = end + subcommand.length - 1;
  const wrapped = runByWrapper(words.slice(last), runner);
  if (wrapped?.from === undefined) return wrapped;
  const isInPackages = words.slice(0, last + wrapped.from)
    .some((word) => /^(?:-[rF]$|--(?:filter|recursive|workspace))/.test(word));
  const folder = runner.folder?.map((option) => given.get(option)).find(Boolean);
  return {
    ...wrapped,
    from: last + wrapped.from,
    folder: isInPackages || (wrapped.folder ?? folder),
  };
}

/** Each word that may be the program, if any option may take a value. */
function possiblePrograms(words: readonly string[], isRunning: boolean): number[] {
  const places: number[] = [];
  for (let at = 1; at < Math.min(words.length, MAX_GUESSED_WORDS); at++) {
    if (words[at].startsWith("-") || /^\w+=(?!=)/.test(words[at])) continue;
    if (LEADS_TO_PROGRAM.test(words[at])) {
      isRunning = true;
      continue;
    }
    if (isRunning) places.push(at);
    if (!/^(?:--?\w[^=]*|workspace)$/.test(words[at - 1]) || TAKES_NO_VALUE.test(words[at - 1])) {
      break;
    }
  }
  return places;
}

function runByRunner(words: readonly string[], program: string): Wrapped | undefined {
  const runner = RUNNERS[program];
  const sure = afterSubcommand(words, runner);
  const isRunning = runner.subcommands.includes("") || RUNS_BARE_PROGRAMS.test(program);
  const isOwn = RUNS_BARE_PROGRAMS.test(program) &&
    OWN_SUBCOMMAND.test(words[readOptions(words, runner).end]);
  const guesses = isOwn ? [] : possiblePrograms(words, isRunning);
  // With `pnpm -c exec` and `yarn exec`, one word is a whole command line.
  const guessedScripts = guesses.map((at) => words[at]).filter((word) => word.includes(" "));
  if (!sure && guesses.length === 0) return undefined;
  const others = guesses.filter((at) => at !== sure?.from);
  return { ...sure, isPackage: true, guesses: others, guessedScripts };
}

/** Its script, or the module after `-m`, is a program in its own right. Code after `-c` is not. */
function runByInterpreter(words: readonly string[]): Wrapped {
  return {
    guesses: possiblePrograms(words, true).filter((at) =>
      !/^-[cepr]$|^--eval$/.test(words[at - 1])
    ),
  };
}

function runAsTail(words: readonly string[], program: string): Wrapped {
  const places = [...words.slice(0, MAX_GUESSED_WORDS).keys()].slice(1)
    .filter((at) => !words[at].startsWith("-"));
  if (!["ssh", "parallel", "git"].includes(program)) return { guesses: places };
  const quoted = places.map((at) => words[at]).filter((word) => /\s/.test(word));
  return { guesses: places, guessedScripts: [...quoted, true] };
}

/** Undefined for a command that runs no other, as far as its words tell. */
export function wrappedBy(words: readonly string[]): Wrapped | undefined {
  const program = basename(words[0]);
  if (SHELL.test(program)) return runByShell(words);
  if (program === "find") return runByFind(words);
  if (program === "trap") return { script: words[words[1] === "--" ? 2 : 1] ?? "" };
  if (["su", "runuser", "script"].includes(program)) return scriptOption(words);
  if (Object.hasOwn(WRAPPERS, program)) return runByWrapper(words, WRAPPERS[program]);
  if (Object.hasOwn(RUNNERS, program)) return runByRunner(words, program);
  if (INTERPRETER.test(program)) return runByInterpreter(words);
  const start = [program, ...words.slice(1, MAX_GUESSED_WORDS)].join(" ");
  return RUNS_SOME_TAIL.test(start) ? runAsTail(words, program) : undefined;
}
