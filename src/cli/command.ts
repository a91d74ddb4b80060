// What a command declares, and how its command line is parsed.
import { UsageError } from "../support/errors.ts";
import { didYouMean } from "../support/suggest.ts";

export interface Option {
  help: string;
  /** The name of its value in help, such as `FILE`. Without one, the option is a switch. */
  value?: string;
  /** The only values allowed; also offered by completions. */
  choices?: readonly string[];
  /** Other values than `choices` are taken too. */
  isOpen?: boolean;
  repeatable?: boolean;
  short?: string;
}

/** What each file under `commands/` exports by default. `--config` and `--help` are implied. */
export interface Command {
  /** The words after the command's name: `ID TEXT`, `[AGENT...]`. They set how many are taken. */
  arguments?: string;
  /** What completions offer for the arguments. */
  argumentChoices?: readonly string[];
  options?: Record<string, Option>;
  /** Pairs of what follows `agent-watcher`, and what that does. */
  examples: readonly (readonly [string, string])[];
  /** Returns the exit code, or nothing for 0. Throws `UserError` for what the user can fix. */
  run(args: Args): Promise<number | void> | number | void;
  /** Takes over where the command line cannot be parsed, which otherwise exits 2. */
  onBadUsage?(error: unknown, words: string[]): Promise<number>;
}

export const JSON_OPTION: Record<string, Option> = { json: { help: "Print JSON" } };

export const AS_OPTION: Record<string, Option> = {
  as: { value: "NAME", help: "Whose inbox to use (default: $AGENT_WATCHER_AS, then `agent`)" },
};

/** A parsed command line. */
export class Args {
  constructor(readonly positionals: string[], private readonly values: Map<string, string[]>) {}

  flag(name: string): boolean {
    return this.values.has(name);
  }

  text(name: string): string | undefined {
    return this.values.get(name)?.at(-1);
  }

  list(name: string): string[] {
    return this.values.get(name) ?? [];
  }

  integer(name: string, min: number, max = Number.MAX_SAFE_INTEGER): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`;
    throw new UsageError(`--${name} takes a whole number, ${range}, not "${text}"`);
  }
}

const COMMON_OPTIONS: Record<string, Option> = {
  config: {
    value: "FILE",
    help: "The config (default: $AGENT_WATCHER_CONFIG, then the one in ~/.config/agent-watcher)",
  },
  help: { short: "h", help: "Show this help" },
};

export function optionsOf(command: Command): Record<string, Option> {
  return { ...command.options, ...COMMON_OPTIONS };
}

// One dash or two, as in Go's flags. Text such as "- a list item" or "-5" is no option. That rules
// out `@std/cli`, which reads `-config` as six switches and takes such a payload for options, and
// `node:util`, which would also add two thirds to the CPU time of an empty start.
const OPTION = /^--?([a-zA-Z][\w-]*)(?:=(.*))?$/s;

/** The choice that `value` names, in any case. `taker` is the option or command that takes it. */
export function checkChoice(taker: string, choices: readonly string[], value: string): string {
  const choice = choices.find((choice) => choice.toLowerCase() === value.toLowerCase());
  if (choice !== undefined) return choice;
  throw new UsageError(
    `${taker} takes ${choices.join(", ")}, not "${value}"`,
    didYouMean(value, choices),
  );
}

function checkCount(name: string, { arguments: shape = "" }: Command, given: string[]): void {
  const words = shape.split(" ").filter(Boolean);
  const required = words.filter((word) => !word.startsWith("["));
  const usage = `Usage: agent-watcher ${name} ${shape}`.trim();
  if (given.length < required.length) {
    throw new UsageError(`${name} needs ${required.slice(given.length).join(" and ")}`, usage);
  }
  if (given.length > words.length && !shape.includes("...")) {
    throw new UsageError(`${name} does not take "${given[words.length]}"`, usage);
  }
}

export function parseArgs(name: string, command: Command, words: string[]): Args {
  const options = optionsOf(command);
  const positionals: string[] = [];
  const values = new Map<string, string[]>();
  for (let i = 0; i < words.length; i++) {
    if (words[i] === "--") {
      positionals.push(...words.slice(i + 1));
      break;
    }
    const [, typed, attached] = OPTION.exec(words[i]) ?? [];
    if (typed === undefined) {
      positionals.push(words[i]);
      continue;
    }
    const key = Object.keys(options).find((key) => key === typed || options[key].short === typed);
    if (key === undefined) {
      throw new UsageError(
        `${name} has no option ${words[i].split("=")[0]}`,
        didYouMean(`--${typed}`, Object.keys(options).map((key) => `--${key}`)) ??
          `See: agent-watcher ${name} --help`,
      );
    }
    const option = options[key];
    if (option.value === undefined) {
      if (attached === "false" || attached === "0") values.delete(key);
      else values.set(key, []);
      continue;
    }
    const value = attached ?? words[++i];
    if (value === undefined) throw new UsageError(`--${key} needs a value: ${option.value}`);
    const { choices = [], isOpen = !option.choices } = option;
    const isOther = isOpen && !choices.includes(value.toLowerCase());
    const checked = isOther ? value : checkChoice(`--${key}`, choices, value);
    values.set(key, [...values.get(key) ?? [], checked]);
  }
  if (!values.has("help")) checkCount(name, command, positionals);
  return new Args(positionals, values);
}
