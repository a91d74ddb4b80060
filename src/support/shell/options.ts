/** Which of a program's options take a value. */
export interface OptionSyntax {
  /** Their letters. */
  short?: string;
  /** Their names, with spaces between. */
  long?: string;
}

export interface Options {
  /** Each letter or name that was given, with its value or else the empty text. */
  given: Map<string, string>;
  /** Where the first word that is no option stands. */
  end: number;
}

/** Reads the options after a program's name, as getopt does. */
export function readOptions(words: readonly string[], syntax: OptionSyntax): Options {
  const given = new Map<string, string>();
  let at = 1;
  while (/^(-|\+[A-Za-z])/.test(words[at] ?? "")) {
    const word = words[at++];
    if (word === "--") break;
    if (word.startsWith("--")) {
      const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(word)!;
      const takesValue = syntax.long?.split(" ").includes(name);
      given.set(name, value ?? (takesValue ? words[at++] ?? "" : ""));
      continue;
    }
    for (let index = 1; index < word.length; index++) {
      const takesValue = syntax.short?.includes(word[index]);
      given.set(word[index], takesValue ? word.slice(index + 1) || (words[at++] ?? "") : "");
      if (takesValue) break;
    }
  }
  return { given, end: at };
}

/** Those that stand before git's subcommand. */
export const GIT_OPTIONS: OptionSyntax = {
  short: "Cc",
  long: "git-dir work-tree namespace config-env",
};
