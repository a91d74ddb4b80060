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
}

const ANY = /^/;
const NONE = /^$/;
const NODE_RUNNER: Wrapper = {
  short: "pcw",
  long: "package call workspace",
  script: ["c", "call"],
};

const WRAPPERS: Record<string, Wrapper> = {
  "builtin": { harmless: NONE },
  "command": { inert: ["v", "V"], harmless: NONE },
  "exec": { short: "a", harmless: NONE },
  "eval": { joins: true, harmless: NONE },
  "env": { short: "uCSP", long: "unset chdir split-string", harmless: NONE },
  "time": { short: "fo", long: "format output", harmless: /^[pv]$/ },
  "timeout": { short: "sk", long: "signal kill-after", operands: 1, harmless: ANY },
  "gtimeout": { short: "sk", long: "signal kill-after", operands: 1, harmless: ANY },
  "nice": { short: "n", long: "adjustment", harmless: ANY },
  "stdbuf": { short: "ioe", long: "input output error", harmless: ANY },
  "sudo": {
    short: "aCcDghpRrTtUu",
    long: "close-from chdir group host prompt chroot role type command-timeout other-user user",
    inert: ["l", "list"],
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
  "npx": NODE_RUNNER,
  "bunx": NODE_RUNNER,
  "npm exec": NODE_RUNNER,
  "pnpm exec": {},
  "pnpm dlx": {},
  "bundle exec": {},
  "poetry run": {},
  "uv run": { short: "pw", long: "python with project directory package extra group env-file" },
  "direnv exec": { operands: 1 },
};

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
}

function runByShell(words: readonly string[]): Wrapped | undefined {
  const { given, end } = readOptions(words, SHELL_OPTIONS);
  if (!given.has("c")) return end >= words.length || given.has("s") ? { script: true } : undefined;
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
  return { spans };
}

/** For a program that takes `-c` after its operands too. */
function scriptOption(words: readonly string[]): Wrapped | undefined {
  const at = words.findIndex((word) => /^(-l?c|--command)$/.test(word));
  return at < 0 ? undefined : { script: words[at + 1] ?? "" };
}

function runByWrapper(words: readonly string[], wrapper: Wrapper): Wrapped | undefined {
  const { given, end } = readOptions(words, wrapper);
  if (wrapper.inert?.some((option) => given.has(option))) return undefined;
  const { harmless } = wrapper;
  const isHarmless = harmless && given.keys().every((option) => harmless.test(option));
  const split = given.get("split-string") ?? (wrapper === WRAPPERS.env && given.get("S"));
  if (split) return { script: [split, ...words.slice(end)].join(" ") };
  const script = wrapper.script?.map((option) => given.get(option)).find(Boolean);
  if (script) return { script };
  if (wrapper.joins) return { script: words.slice(end).join(" "), isHarmless };

  let from = end + (wrapper.operands ?? 0);
  if (words[from] === "-c") return scriptOption(words);
  if (words[from] === "--") from++;
  const variables: string[] = [];
  while (ASSIGNMENT.test(words[from] ?? "")) variables.push(words[from++].split("=", 1)[0]);
  const takesVariables = variables.length === 0 || wrapper === WRAPPERS.env;
  if (from >= words.length) return undefined;
  return { from, variables, isHarmless: isHarmless && takesVariables };
}

/** Undefined for a command that runs no other, as far as its words tell. */
export function wrappedBy(words: readonly string[]): Wrapped | undefined {
  const program = basename(words[0]);
  if (SHELL.test(program)) return runByShell(words);
  if (program === "find") return runByFind(words);
  if (program === "trap") return { script: words[words[1] === "--" ? 2 : 1] ?? "" };
  if (["su", "runuser", "script"].includes(program)) return scriptOption(words);
  if (Object.hasOwn(WRAPPERS, program)) return runByWrapper(words, WRAPPERS[program]);
  const subcommand = `${program} ${words[1]}`;
  if (!Object.hasOwn(WRAPPERS, subcommand)) return undefined;
  const wrapped = runByWrapper(words.slice(1), WRAPPERS[subcommand]);
  return wrapped?.from === undefined ? wrapped : { ...wrapped, from: wrapped.from + 1 };
}
