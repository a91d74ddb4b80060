// What a shell command can be expected to change. It only weighs evidence, and decides nothing
// about what may run, so a rough reading will do.

import { basename, resolve } from "../../../support/paths.ts";
import { splitWords } from "../../../support/shell_words.ts";
import { realPath, realPlace } from "../../../support/git.ts";

export interface Reach {
  /** Absolute paths or globs that it writes to, with all beneath them. */
  targets: string[];
  /** The text of what is not understood, in which a file may be named. */
  mentions: string;
  /** Whether it changes other files: a test run seldom does, and an unknown program may well. */
  others: "none" | "seldom" | "likely";
  /** It brings back lines that were written before, as `git stash pop` does. */
  restores: boolean;
}

const names = (list: string): Set<string> => new Set(list.split(" "));

const READERS = names(
  "ls cat head tail wc grep egrep fgrep rg ag pwd echo printf which type file stat du df diff " +
    "cmp tree date sleep true false test [ [[ ] jq nl cut tr basename dirname realpath readlink " +
    "whoami id uname ps printenv seq column less more od sha256sum md5sum mkdir export set " +
    "wait exit fi done } :",
);
/** They change the files that they name, and no others. */
const WRITERS = names("rm mv touch tee chmod ln rmdir truncate unlink");
/** Readers, but for these flags. */
const WRITING_FLAGS: Record<string, RegExp> = {
  sed: /^(?:-[a-zA-Z]*i|--in-place)/,
  sort: /^(?:-o|--output)/,
  find: /^-(?:delete|exec|ok|fprint)/,
};
const PREFIXES = names("sudo env time nice nohup command exec if then else elif while do ! {");
const INTERPRETER = /^(?:python[\d.]*|node|deno|bun|ruby|perl|php|tsx|(?:ba|z)?sh)$/;

const GIT_READERS = names(
  "status diff log show blame grep add commit push fetch branch tag remote config rev-parse " +
    "rev-list ls-files ls-tree describe shortlog reflog cat-file merge-base",
);
const GIT_RESTORERS = names(
  "checkout switch restore reset stash pull merge rebase cherry-pick revert",
);

const CHECK =
  /^(?:(?:npx|bunx|uv run|poetry run|python[\d.]* -m) )?(?:pytest|unittest|jest|vitest|mocha|rspec|tox|mypy|gh|(?:npm|pnpm|yarn|bun|deno|cargo|go|make|mvn|gradle|dotnet)(?: run| task)? (?:test|check|lint|vet|clippy|typecheck))\b(?!.*(?:fix|update| -u\b))/;
const INSTALL =
  /^(?:npm|pnpm|yarn|bun|deno|cargo|go|uv|poetry|bundle|composer) (?:i|install|add|remove|uninstall|update|get|mod|lock|sync|require)\b/;
const MANIFESTS =
  "package.json package-lock.json pnpm-lock.yaml yarn.lock bun.lock deno.json deno.lock " +
  "Cargo.toml Cargo.lock go.mod go.sum pyproject.toml uv.lock poetry.lock Gemfile Gemfile.lock " +
  "composer.json composer.lock";

const MAX_LENGTH = 1024 * 1024;
const TOKEN =
  /\d*>&[\d-]|&?>>?\|?|<<<|<<-?|[<;&|()\n]|(?:'[^']*'|"(?:[^"\\]|\\.)*"|\\.|[^\s'"\\<>;&|()])+/gs;

interface SimpleCommand {
  words: string[];
  outputs: string[];
  /** Its here-documents. */
  input: string;
}

function* simpleCommands(line: string): Generator<SimpleCommand> {
  const tokens = new RegExp(TOKEN);
  const nextWord = (): string => splitWords(tokens.exec(line)?.[0] ?? "")[0] ?? "";
  let commands: SimpleCommand[] = [{ words: [], outputs: [], input: "" }];
  let documents: [SimpleCommand, string][] = [];
  for (let match; (match = tokens.exec(line));) {
    const [token] = match;
    const command = commands.at(-1)!;
    if (/^\d*>&/.test(token)) continue;
    if (/^&?>/.test(token)) command.outputs.push(nextWord());
    else if (/^<<-?$/.test(token)) documents.push([command, nextWord()]);
    else if (token.startsWith("<")) nextWord();
    else if (/^[;&|()\n]$/.test(token)) commands.push({ words: [], outputs: [], input: "" });
    else if (!/^\d$/.test(token) || line[tokens.lastIndex] !== ">") {
      command.words.push(...splitWords(token));
    }
    // A search that found nothing starts over.
    if (tokens.lastIndex === 0) break;
    if (token !== "\n") continue;
    for (const [owner, mark] of documents) {
      const end = new RegExp(`^\\t*${RegExp.escape(mark)}$`, "gm");
      end.lastIndex = tokens.lastIndex;
      const stop = end.exec(line) ? end.lastIndex : line.length;
      owner.input += line.slice(tokens.lastIndex, stop);
      tokens.lastIndex = stop;
    }
    yield* commands.slice(0, -1);
    commands = commands.slice(-1);
    documents = [];
  }
  yield* commands;
}

/** What a command line that runs in `folder` changes. */
export function commandReach(line: string, folder: string): Reach {
  const reach: Reach = { targets: [], mentions: "", others: "none", restores: false };
  if (line.length > MAX_LENGTH) return { ...reach, others: "likely" };
  let isFolderKnown = true;
  const unknown = (text: string): void => {
    reach.others = "likely";
    reach.mentions += ` ${text}`;
  };
  const target = (word: string): void => {
    if (/[$`{~]/.test(word) || !isFolderKnown && !word.startsWith("/")) return unknown(word);
    if (word.startsWith("/dev/")) return;
    const path = resolve(folder, word);
    reach.targets.push(...new Set([realPlace(path), realPath(path)]));
  };
  for (const { words, outputs, input } of simpleCommands(line)) {
    outputs.forEach(target);
    const start = words.findIndex((word) => !PREFIXES.has(word) && !/^\w+=/.test(word));
    if (start < 0) continue;
    const [path, ...args] = words.slice(start);
    const program = basename(path);
    const operands = args.filter((word) => word !== "" && !word.startsWith("-"));
    const text = [program, ...args].join(" ");
    if (program === "cd") {
      isFolderKnown &&= operands.length === 1 && !/[$`~]/.test(operands[0]);
      folder = resolve(folder, operands[0] ?? ".");
    } else if (READERS.has(program)) continue;
    else if (WRITERS.has(program)) operands.forEach(target);
    else if (program === "cp") operands.slice(-1).forEach(target);
    else if (Object.hasOwn(WRITING_FLAGS, program)) {
      if (!args.some((word) => WRITING_FLAGS[program].test(word))) continue;
      const hasScriptFirst = program === "sed" && !args.some((word) => word.startsWith("--expr"));
      if (program === "find") unknown(text);
      else operands.slice(hasScriptFirst ? 1 : 0).forEach(target);
    } else if (program === "git" && GIT_READERS.has(operands[0])) continue;
    else if (CHECK.test(text)) reach.others = reach.others === "none" ? "seldom" : reach.others;
    else if (INSTALL.test(text)) unknown(MANIFESTS);
    else {
      reach.restores ||= program === "git" && operands.some((word) => GIT_RESTORERS.has(word));
      // A script is read, and a person may well be editing it.
      const script = INTERPRETER.test(program) && /^[\w./-]+$/.test(operands[0]) && operands[0];
      unknown(`${args.filter((word) => word !== script).join(" ")} ${input}`);
    }
  }
  return reach;
}

function globPattern(glob: string): RegExp {
  const source = glob.replace(
    /\*+|\[[\w-]+\]|[^\w/]/g,
    (sign) =>
      sign[0] === "*" ? "[^/]*" : sign === "?" || sign.length > 1 ? "[^/]" : RegExp.escape(sign),
  );
  return new RegExp(`^${source}(?:/|$)`);
}

/** Gives the test of whether a command names the file at an absolute path. */
export function namingTest({ targets, mentions }: Reach): (path: string) => boolean {
  const literal = new Set(targets);
  const globs = targets.filter((it) => /[*?[]/.test(it)).map(globPattern);
  const mentioned = Map.groupBy(mentions.match(/[^\s'"`=:,;()<>|&]+/g) ?? [], (it) => basename(it));
  return (path) => {
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      if (literal.has(path.slice(0, end))) return true;
    }
    const isMentioned = mentioned.get(basename(path))?.some((word) =>
      path === word || path.endsWith(`/${word.replace(/^(?:\.\.?\/)+/, "")}`)
    );
    return isMentioned || globs.some((glob) => glob.test(path));
  };
}
