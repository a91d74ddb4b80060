// What a shell command line can be expected to change: a table of programs over the shell reader.
// It only weighs evidence, and decides nothing about what may run.

import { isDevice, statOf } from "../../../support/files.ts";
import { realPath, realPlace } from "../../../support/git.ts";
import { readOptions } from "../../../support/shell/options.ts";
import {
  pathOf,
  type Place,
  programOf,
  readCommands,
  type ShellCommand,
  type Word,
} from "../../../support/shell/read_commands.ts";
import { NO_REACH, type Reach, type Target } from "./reach.ts";

const names = (list: string): Set<string> => new Set(list.split(" "));

/** They change no file, and print none. */
const INERT = names(
  "cd pushd popd ls wc pwd echo printf which type file stat du df cmp tree date sleep true false " +
    "test [ [[ ] basename dirname realpath readlink whoami id uname ps printenv seq sha256sum " +
    "md5sum mkdir export set wait exit :",
);
/** They change no file, but what they print may be redirected into one. */
const PRINTERS = names(
  "cat head tail grep egrep fgrep rg ag diff jq nl cut tr column less more od base64 sed sort",
);
const ARCHIVERS = names("tar zip gzip gunzip bzip2 xz zstd split rsync gpg");
const WRITERS: Record<string, Target["action"]> = {
  rm: "remove",
  rmdir: "remove",
  unlink: "remove",
  touch: "touch",
  chmod: "chmod",
  truncate: "write",
  tee: "write",
};
const COPIERS = names("cp mv ln");
const INTERPRETER = /^(?:python[\d.]*|node|deno|bun|ruby|perl|php|tsx|(?:ba|z)?sh)$/;

const GIT_OPTIONS = { short: "Cc", long: "git-dir work-tree namespace" };
const GIT_READERS = names(
  "status diff log show blame grep add commit push fetch branch tag remote config rev-parse " +
    "rev-list ls-files ls-tree describe shortlog reflog cat-file merge-base init ls-remote " +
    "show-ref symbolic-ref for-each-ref check-ignore diff-tree version worktree notes gc",
);

const CHECK =
  /^(?:python[\d.]* -m )?(?:pytest|unittest|jest|vitest|mocha|rspec|tox|mypy|gh|(?:npm|pnpm|yarn|bun|deno|cargo|go|make|mvn|gradle|dotnet)(?: run| task)? (?:test|check|lint|vet|clippy|typecheck))\b(?!.*(?:fix|update| -u\b))/;
const INSTALL =
  /^(?:npm|pnpm|yarn|bun|deno|cargo|go|uv|poetry|bundle|composer) (?:i|install|add|remove|uninstall|update|get|mod|lock|sync|require)\b/;
const MANIFESTS = "package.json deno.json Cargo.toml go.mod pyproject.toml Gemfile composer.json";
const LOCK_FILES = names(
  "package-lock.json pnpm-lock.yaml yarn.lock bun.lock deno.lock Cargo.lock go.sum uv.lock " +
    "poetry.lock Gemfile.lock composer.lock",
);

const plain = (text: string): Word => ({ text, isComputed: false, isGlob: false });
const textOf = (words: readonly Word[]): string => words.map(({ text }) => text).join(" ");

function operandsOf(args: readonly Word[]): Word[] {
  const end = args.findIndex(({ text }) => text === "--");
  return args.filter(({ text, isComputed }, at) =>
    (text !== "" || isComputed) && (end >= 0 && at > end || !text.startsWith("-"))
  );
}

function overwriting(isQuoted: boolean, isLast: boolean): Target["action"] {
  return isQuoted ? "quote" : isLast ? "replace" : "write";
}

class ReachReader {
  readonly reach: Reach;
  /** What the line has printed so far, which a later redirect may put in a file. */
  readonly #printed: string[] = [];

  constructor(line: string) {
    this.reach = { ...structuredClone(NO_REACH), text: line };
  }

  read(command: ShellCommand, isLast: boolean): void {
    if (!command.isWrapper && command.words.length > 0) this.#program(command, isLast);
    for (const { file, reads, writes } of command.redirects) {
      if (reads) this.#printed.push(...this.#paths([file], command));
      if (!writes) continue;
      // What `echo` writes is in the line itself, which is better evidence than the redirect.
      const isQuoted = command.input !== "" || /^(?:echo|printf|)$/.test(programOf(command));
      const appends = new RegExp(`>>\\s*["']?${RegExp.escape(file.text)}`).test(this.reach.text);
      this.#target(file, command, appends ? "write" : overwriting(isQuoted, isLast));
    }
    const pipesOn = programOf(command) === "tee" || command.redirects.some((it) => it.writes);
    if (pipesOn) this.#sources(this.#printed.splice(0));
  }

  #program(command: ShellCommand, isLast: boolean): void {
    const program = programOf(command);
    const args = command.words.slice(1);
    const operands = operandsOf(args);
    const has = (flag: RegExp): boolean => args.some(({ text }) => flag.test(text));
    const text = `${program} ${textOf(args)}`;
    if (INERT.has(program)) return;
    if (program === "git") return this.#git(command, isLast);
    if (COPIERS.has(program)) return this.#copy(program, args, command);
    if (Object.hasOwn(WRITERS, program)) {
      const isWhole = program === "tee" && !has(/^-a|^--append/);
      const action = !isWhole ? WRITERS[program] : overwriting(command.input !== "", isLast);
      for (const file of operands) this.#target(file, command, action);
    } else if (program === "sed" && has(/^(?:-[a-zA-Z]*i|--in-place)/)) {
      const files = operands.slice(has(/^--expr/) ? 0 : 1);
      for (const file of files) this.#target(file, command, "change");
    } else if (PRINTERS.has(program) && !(program === "sort" && has(/^(?:-o|--output)/))) {
      this.#printed.push(...this.#paths(operands, command));
    } else if (program === "find") {
      if (has(/^-(?:delete|fprint)/)) this.#unknown(command, text);
    } else if (CHECK.test(text)) this.#unknown(command, "", "seldom");
    else if (INSTALL.test(text)) {
      this.#unknown(command, MANIFESTS);
      for (const name of LOCK_FILES) this.#target(plain(name), command, "replace");
      this.reach.packages.push(...operands.slice(1).map((it) => it.text.replace(/\b[@=].*/, "")));
    } else {
      if (ARCHIVERS.has(program)) this.#sources(this.#paths(operands, command));
      // A script is read, and a person may well be editing it.
      const script = INTERPRETER.test(program) && /^[\w./-]+$/.test(operands[0]?.text) &&
        operands[0];
      this.#unknown(command, `${textOf(args.filter((it) => it !== script))} ${command.input}`);
    }
  }

  #git(command: ShellCommand, isLast: boolean): void {
    const { given, end } = readOptions(command.words.map(({ text }) => text), GIT_OPTIONS);
    const moved = given.get("C") ?? ".";
    const folder = /[$`]/.test(moved) ? undefined : pathOf(plain(moved), command);
    const place = { folder: folder ?? command.folder, isFolderKnown: folder !== undefined };
    const [verb = "version", ...texts] = command.words.slice(end).map(({ text }) => text);
    const args = command.words.slice(end + 1);
    const operands = operandsOf(args);
    const isFile = (word: Word): boolean => !!statOf(pathOf(word, place) ?? "")?.isFile;
    if (GIT_READERS.has(verb) || verb === "stash" && /^(?:list|show|drop)$/.test(texts[0])) return;
    const startsBranch = /^(?:checkout|switch)$/.test(verb) && operands.length === 1 &&
      texts.some((word) => /^-q?[bc]$/.test(word));
    if (startsBranch) return;
    if (verb === "mv") return this.#copy(verb, args, place);
    if (verb === "rm") return operands.forEach((it) => this.#target(it, place, "remove"));
    // The patch is in the line, so the session wrote it.
    if (verb === "apply" && command.input !== "") {
      return this.#unknown(place, command.input.replace(/ [ab]\//g, " "));
    }
    this.reach.restores = true;
    if (!onlyDiscards(verb, texts, operands, place)) {
      this.reach.bringsIn = true;
      return this.#unknown(place, "", "seldom");
    }
    if (!isLast || !/^(?:checkout|restore)$/.test(verb) || !operands.every(isFile)) {
      this.#unknown(place, textOf(args));
    } else for (const file of operands) this.#target(file, place, "replace");
  }

  #copy(program: string, args: Word[], place: Place): void {
    const flag = args.findIndex(({ text }) => /^(?:-[a-zA-Z]*t|--target-directory)$/.test(text));
    const joined = args.find(({ text }) => text.startsWith("--target-directory="));
    const operands = operandsOf(args);
    const last = program === "ln" && operands.length === 1 ? plain(".") : operands.at(-1);
    const to = joined
      ? { ...joined, text: joined.text.replace(/^.*?=/, "") }
      : (flag >= 0 ? args[flag + 1] : last);
    for (const source of to ? operands.filter((it) => it !== to) : []) {
      const from = pathOf(source, place);
      if (from === undefined) {
        this.#unknown(place, `${source.text} ${to!.text}`);
        continue;
      }
      this.#target(to!, place, program === "ln" ? "link" : "copy", realPlace(from));
      if (program === "mv") this.#target(source, place, "remove");
      if (program !== "ln") this.#sources([from]);
    }
  }

  #paths(words: readonly Word[], place: Place): string[] {
    return words.flatMap((word) => pathOf(word, place) ?? []);
  }

  /** A file that the line itself has written first, as in `jq . a > tmp && mv tmp a`, is none. */
  #sources(paths: readonly string[]): void {
    const { sources, targets } = this.reach;
    const isOwn = (path: string): boolean =>
      targets.some((it) => it.path === path && (it.action === "write" || it.action === "quote"));
    sources.push(...paths.map(realPath).filter((path) => !isOwn(path)));
  }

  #target(word: Word, place: Place, action: Target["action"], from?: string): void {
    const path = pathOf(word, place);
    if (path === undefined) return this.#unknown(place, word.text);
    if (isDevice(path)) return;
    // These act on a symlink itself, and not on what it leads to.
    const isLinkItself = action === "remove" && !word.text.endsWith("/") || action === "change";
    for (const real of new Set([realPlace(path), ...isLinkItself ? [] : [realPath(path)]])) {
      this.reach.targets.push({ path: real, action, from });
    }
  }

  #unknown({ folder }: Place, mentions: string, others: Reach["others"] = "likely"): void {
    const { reach } = this;
    if (reach.others !== "likely") reach.others = others;
    reach.mentions += ` ${mentions}`;
    if (!reach.folders.includes(folder)) reach.folders.push(folder);
  }
}

/**
 * Whether a git command only throws uncommitted changes away, which a rewind should bring back.
 * Any other may bring in what a person or another session wrote, such as `git stash pop`.
 */
function onlyDiscards(verb: string, args: string[], operands: Word[], place: Place): boolean {
  const [first] = operands;
  switch (verb) {
    case "clean":
      return true;
    case "stash":
      return !/^(?:pop|apply|branch)$/.test(first?.text);
    case "restore":
      return !args.some((word) => /^(?:-s|--source)/.test(word) && !word.endsWith("HEAD"));
    case "reset":
    case "checkout":
      return !first || first.text === "HEAD" || args[args.indexOf(first.text) - 1] === "--" ||
        first.isGlob || !!statOf(pathOf(first, place) ?? "");
    default:
      return false;
  }
}

/** What a command line that starts in `folder` changes. */
export function commandReach(line: string, folder: string): Reach {
  const commands = readCommands(line, folder);
  if (!commands) return { ...NO_REACH, others: "likely" };
  const reader = new ReachReader(line);
  const last = new Set<ShellCommand>();
  for (let command = commands.at(-1); command; command = command.runBy) last.add(command);
  for (const command of commands) reader.read(command, last.has(command));
  return reader.reach;
}
