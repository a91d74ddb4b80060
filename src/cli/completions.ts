// Completion scripts for bash, zsh and fish, all made from one outline of the commands.
import { joinWords } from "../support/shell_words.ts";
import { type Option, optionsOf } from "./command.ts";
import { COMMAND_SUMMARIES, loadCommand } from "./command_list.ts";

interface OptionOutline extends Option {
  name: string;
  /** Set where its value is a path. */
  path?: "file" | "folder";
}

/** What a shell needs to know of a command. */
export interface CommandOutline {
  name: string;
  summary: string;
  argumentChoices: readonly string[];
  takesMany: boolean;
  /** Whether an argument may be a file. */
  takesFiles: boolean;
  options: OptionOutline[];
}

const PATH_VALUES: Record<string, OptionOutline["path"]> = {
  FILE: "file",
  PATH: "file",
  DIR: "folder",
};

/** Read from the commands themselves, so that completions never fall behind them. */
export function outlineCommands(): Promise<CommandOutline[]> {
  return Promise.all([...COMMAND_SUMMARIES].map(async ([name, summary]) => {
    const command = await loadCommand(name);
    return {
      name,
      summary,
      argumentChoices: command.argumentChoices ?? [],
      takesMany: command.arguments?.includes("...") ?? false,
      takesFiles: command.arguments?.includes("FILE") ?? false,
      options: Object.entries(optionsOf(command))
        .map(([name, option]) => ({ ...option, name, path: PATH_VALUES[option.value ?? ""] })),
    };
  }));
}

function valueCase(command: string, { name, choices, path }: OptionOutline): string {
  const offer = choices ? `words="${choices.join(" ")}"` : path ? `paths=${path}` : ":";
  return `    ${command}:--${name}) ${offer} ;;`;
}

function casesOf({ name, options, argumentChoices, takesFiles }: CommandOutline): string[] {
  const flags = options.map((option) => `--${option.name}`).join(" ");
  const offer = takesFiles
    ? "&& [[ $typed != -* ]] && paths=file"
    : `words="${argumentChoices.join(" ")}"`;
  return [
    ...options.filter(({ value }) => value).map((option) => valueCase(name, option)),
    `    ${name}:*) flags="${flags}" ${offer} ;;`,
  ];
}

/** Keeps to bash 3.2, which macOS ships, and needs no bash-completion package. */
export function bashCompletions(commands: CommandOutline[]): string {
  const names = commands.map(({ name }) => name).join(" ");
  return `_agent_watcher() {
  local typed=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD - 1]}
  local command='' flags='' words='' paths='' found i
  # bash makes three words of --type=INFO.
  if [[ $typed == = ]]; then typed=''; fi
  if [[ $before == = ]]; then before=\${COMP_WORDS[COMP_CWORD - 2]}; fi
  for ((i = 1; i < COMP_CWORD; i++)); do
    case \${COMP_WORDS[i]} in
      --config | --as | =) [[ \${COMP_WORDS[i + 1]} == = ]] || ((i++)) ;;
      -* | help) ;;
      *) command=\${COMP_WORDS[i]} && break ;;
    esac
  done
  case $command:$before in
    :--config) paths=file ;;
    :*) flags="--config --help --version" words="${names}" ;;
${commands.flatMap(casesOf).join("\n")}
  esac
  if [[ $typed == -* || -z $words ]]; then words=$flags; fi
  local search=(-W "$words")
  if [[ $paths == file ]]; then search=(-f); fi
  if [[ $paths == folder ]]; then search=(-d); fi
  if [[ $paths ]]; then compopt -o filenames 2>/dev/null; fi
  COMPREPLY=()
  while IFS= read -r found; do COMPREPLY+=("$found"); done < <(compgen "\${search[@]}" -- "$typed")
}
complete -F _agent_watcher agent-watcher`;
}

const PATH_ACTIONS = { file: "_files", folder: "_files -/" };

function escape(text: string): string {
  return text.replace(/[\\[\]:$`]/g, "\\$&");
}

function optionSpec({ name, help, value, choices, path, repeatable }: OptionOutline): string {
  const flag = `${repeatable ? "*" : ""}--${name}`;
  if (!value) return `${flag}[${escape(help)}]`;
  const action = choices ? `(${choices.join(" ")})` : path ? PATH_ACTIONS[path] : " ";
  return `${flag}=[${escape(help)}]:${escape(value)}:${action}`;
}

function caseOf(command: CommandOutline): string {
  const { name, options, argumentChoices, takesMany, takesFiles } = command;
  const argumentSpec = argumentChoices.length > 0
    ? `${takesMany ? "*" : "1"}:argument:(${argumentChoices.join(" ")})`
    : `*:argument:${takesFiles ? PATH_ACTIONS.file : " "}`;
  return `    ${name}) _arguments ${joinWords([...options.map(optionSpec), argumentSpec])} ;;`;
}

/** Works both as a file on `$fpath` and when it is sourced. */
export function zshCompletions(commands: CommandOutline[]): string {
  const entries = commands.map(({ name, summary }) => `    ${joinWords([`${name}:${summary}`])}`);
  return `#compdef agent-watcher
_agent-watcher() {
  local context state state_descr line
  local -A opt_args
  local -a subcommands=(
${entries.join("\n")}
  )
  _arguments '--config=[The config]:FILE:_files' '--help[Show help]' '--version[Show the version]' \\
    '1: :->command' '*:: :->rest' && return
  case $state:$line[1] in
    command:* | rest:help) _describe command subcommands; return ;;
  esac
  case $line[1] in
${commands.map(caseOf).join("\n")}
  esac
}
if [[ $funcstack[1] == _agent-watcher ]]; then
  _agent-watcher "$@"
else
  compdef _agent-watcher agent-watcher
fi`;
}

const PATH_RULES = { file: "-r -F", folder: "-x -a '(__fish_complete_directories)'" };

// A command's name may also be another's argument, so only the first one counts.
const PRELUDE = `function __agent_watcher_in --argument-names wanted
    set -l words (commandline -opc)[2..]
    while string match -qr -- '^(-|help$)' "$words[1]"
        contains -- $words[1] --config --as; and set -e words[1]
        set -e words[1]
    end
    test "$words[1]" = "$wanted"
end
complete -c agent-watcher -f`;

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}

function rule(command: string, details: string): string {
  return `complete -c agent-watcher -n '__agent_watcher_in ${command}' ${details}`;
}

function optionDetails({ name, help, value, choices, path }: OptionOutline): string {
  const values = choices ? `-x -a ${quote(choices.join(" "))}` : path ? PATH_RULES[path] : "-x";
  return [`-l ${name}`, value && values, `-d ${quote(help)}`].filter(Boolean).join(" ");
}

function rulesOf(
  { name, summary, options, argumentChoices, takesFiles }: CommandOutline,
): string[] {
  return [
    rule("", `-a ${name} -d ${quote(summary)}`),
    ...argumentChoices.length > 0 ? [rule(name, `-a ${quote(argumentChoices.join(" "))}`)] : [],
    ...takesFiles ? [rule(name, "-F")] : [],
    ...options.map((option) => rule(name, optionDetails(option))),
  ];
}

export function fishCompletions(commands: CommandOutline[]): string {
  const opening = ["-l config -r -F", "-l help", "-l version"].map((it) => rule("", it));
  return [PRELUDE, ...opening, ...commands.flatMap(rulesOf)].join("\n");
}
