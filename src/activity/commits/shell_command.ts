// Which programs may commit, and in which folders a command line runs them.
import { GIT_OPTIONS, readOptions } from "../../support/shell/options.ts";
import {
  pathOf,
  programOf,
  readCommands,
  type ShellCommand,
} from "../../support/shell/read_commands.ts";

/** A folder in which a command may have made commits. After `cd "$DIR"`, the last known one. */
export interface CommitSite {
  folder: string;
  /** The command names a git command that commits. Otherwise it runs a program that might. */
  isExplicit: boolean;
}

const MAX_COMMAND_LENGTH = 20_000;
const MAX_SITES = 20;

const setOf = (names: string): Set<string> => new Set(names.split(" "));
const GIT_COMMITS = setOf("commit merge rebase cherry-pick revert am pull");
/** Any other word after `git` may be an alias. */
const GIT_NEVER_COMMITS = setOf(
  "add blame branch cat-file checkout clean clone config describe diff fetch grep init log " +
    "ls-files ls-remote merge-base mv push reflog remote reset restore rev-list rev-parse rm " +
    "shortlog show stash status switch tag worktree",
);
const NEVER_COMMITS = setOf(
  ": [ awk cat cd chmod cp curl cut date diff echo exit export false find grep head jq less ls " +
    "mkdir mv popd printf pushd pwd rg rm sed set sleep sort tail tee test touch tr tree true " +
    "uniq wc which",
);

function gitSite({ words, folder }: ShellCommand): CommitSite[] {
  const texts = words.map(({ text }) => text);
  const { end } = readOptions(texts, GIT_OPTIONS);
  if (end >= texts.length || GIT_NEVER_COMMITS.has(texts[end])) return [];
  for (let at = 1; at < end; at++) {
    const joined = /^--git-dir=(.*)/s.exec(texts[at])?.[1];
    const isNamed = texts[at - 1] === "-C" || texts[at - 1] === "--git-dir";
    if (!joined && !isNamed) continue;
    const word = { ...words[at], text: joined ?? texts[at] };
    folder = pathOf(word, { folder, isFolderKnown: true }) ?? folder;
  }
  return [{ folder, isExplicit: GIT_COMMITS.has(texts[end]) }];
}

function sitesOf(command: ShellCommand): CommitSite[] {
  const program = programOf(command);
  if (program === "" || command.isWrapper || NEVER_COMMITS.has(program)) return [];
  return program === "git" ? gitSite(command) : [{ folder: command.folder, isExplicit: false }];
}

/** Where `command`, begun in `cwd`, may make commits. Empty for one that cannot. */
export function commitSites(command: string, cwd: string): CommitSite[] {
  const commands = readCommands(command.slice(0, MAX_COMMAND_LENGTH), cwd);
  if (!commands) return [{ folder: cwd, isExplicit: false }];
  const sites = new Map<string, CommitSite>();
  for (const site of commands.flatMap(sitesOf)) {
    if (!sites.get(site.folder)?.isExplicit) sites.set(site.folder, site);
  }
  return [...sites.values()].slice(0, MAX_SITES);
}
