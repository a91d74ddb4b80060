// The texts that a command's glob is tried on.
import { basename, dirname } from "../paths.ts";
import { type OptionSyntax, readOptions } from "./options.ts";

const NODE_PACKAGES: OptionSyntax = { short: "CFw", long: "prefix workspace filter dir cwd" };
const KUBERNETES: OptionSyntax = { short: "ns", long: "namespace context kube-context kubeconfig" };

/** Programs that take options before a subcommand, as in `git -C api push`. */
const WITH_SUBCOMMANDS: Record<string, OptionSyntax> = {
  git: { short: "Cc", long: "git-dir work-tree namespace" },
  terraform: {},
  tofu: {},
  kubectl: KUBERNETES,
  helm: KUBERNETES,
  docker: { short: "cHl", long: "context host config log-level" },
  aws: { long: "profile region endpoint-url output" },
  cargo: { short: "CZ", long: "config color" },
  npm: NODE_PACKAGES,
  pnpm: NODE_PACKAGES,
  yarn: NODE_PACKAGES,
};

const SYSTEM_FOLDER = /^(?:(?:\/usr(?:\/local)?|\/opt\/homebrew)?\/s?bin)$/;

/** Those that choose neither a program to run nor a file to load. */
const HARMLESS_VARIABLE =
  /^(?:CI|DEBUG|NODE_ENV|NO_COLOR|FORCE_COLOR|TERM|TZ|LANG|LC_[A-Z]+|RUST_BACKTRACE|RUST_LOG)$/;

export function isHarmlessVariable(name: string): boolean {
  return HARMLESS_VARIABLE.test(name);
}

/** Whether its name is all there is to know of a program: `./npm` is not `npm`. */
export function isUsualProgram(program: string): boolean {
  return !program.includes("/") || SYSTEM_FOLDER.test(dirname(program));
}

/** For `deny` and `ask`: every text that could mean this command. */
export function looseSpellings(words: readonly string[]): string[] {
  const program = basename(words[0]);
  const spellings = [words, words.with(0, program)];
  if (Object.hasOwn(WITH_SUBCOMMANDS, program)) {
    spellings.push([program, ...words.slice(readOptions(words, WITH_SUBCOMMANDS[program]).end)]);
  }
  return [...new Set(spellings.map((spelling) => spelling.join(" ")))];
}

/** For `allow`: the texts that mean this command and no other. */
export function strictSpellings(words: readonly string[]): string[] {
  if (/\s/.test(words[0])) return [];
  const programs = new Set([words[0], ...isUsualProgram(words[0]) ? [basename(words[0])] : []]);
  return [...programs].map((program) => words.with(0, program).join(" "));
}
