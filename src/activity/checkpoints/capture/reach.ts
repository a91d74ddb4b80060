// What a command can be expected to change, and whether a given file is among that.

import { listFolderIfReadable } from "../../../support/files.ts";
import { pathWithin } from "../../../support/git.ts";
import { basename, dirname, join } from "../../../support/paths.ts";
import { infoAt } from "./storable_files.ts";

/** A file that a command names, or a folder with all that is in it. */
export interface Target {
  /** Absolute. It may be a glob. */
  path: string;
  action:
    | "remove"
    | "chmod"
    /** Makes an empty file. */
    | "touch"
    /** Rewrites a file that is there, as `sed -i` does. */
    | "change"
    /** Adds to a file, or makes it. */
    | "write"
    /** Replaces a file's content with text from the command line. */
    | "quote"
    /** Replaces a file's content, and the line does nothing afterwards. */
    | "replace"
    | "copy"
    | "link";
  /** What is copied, moved or linked to `path`, or into it. */
  from?: string;
}

export interface Reach {
  targets: Target[];
  /** Absolute paths or globs whose content it may put into other files. */
  sources: string[];
  /** The whole command line. */
  text: string;
  /** The text of what is not understood, in which a file may be named. */
  mentions: string;
  /** Those that it installs or removes. */
  packages: string[];
  /** Whether it changes other files: a test run seldom does, and an unknown program may well. */
  others: "none" | "seldom" | "likely";
  /** Where the programs run that may change other files. */
  folders: string[];
  /** It brings back lines that were written before, as `git restore` does. */
  restores: boolean;
  /** It has git bring in other work, as `git stash pop` and `git pull` do. */
  bringsIn: boolean;
}

export const NO_REACH: Readonly<Reach> = {
  targets: [],
  sources: [],
  text: "",
  mentions: "",
  packages: [],
  others: "none",
  folders: [],
  restores: false,
  bringsIn: false,
};

const GLOB = /[*?[]/;
const patterns = new Map<string, RegExp>();

/** As in a shell, no wildcard matches the dot that starts a name. */
function patternOf(glob: string): RegExp {
  return patterns.getOrInsertComputed(glob, () => {
    const source = glob.replace(/\*+|\[[!^]?[\w-]+\]|[^\w/]/g, (sign, at) => {
      const start = at === 0 || glob[at - 1] === "/" ? "(?!\\.)" : "";
      if (sign[0] === "*") return `${start}[^/]*`;
      if (sign === "?") return `${start}[^/]`;
      if (sign.length === 1) return RegExp.escape(sign);
      const isOrdered = [...sign.matchAll(/(\w)-(?=(\w))/g)].every(([, from, to]) => from <= to);
      return isOrdered ? sign.replace("[!", "[^") : "[^/]";
    });
    return new RegExp(`^${source}(?:/|$)`);
  });
}

/** Whether `file` is what the path or glob names, or lies beneath it. */
export function isCovered(glob: string, file: string): boolean {
  return file === glob || pathWithin(glob, file) !== undefined ||
    GLOB.test(glob) && patternOf(glob).test(file);
}

/** The files and folders that an absolute path or glob names now. */
export function expandGlob(glob: string): string[] {
  if (infoAt(glob)) return [glob];
  if (!GLOB.test(glob)) return [];
  return expandGlob(dirname(glob)).flatMap((folder) =>
    listFolderIfReadable(folder).filter(({ name }) => isCovered(basename(glob), name))
      .map(({ name }) => join(folder, name))
  );
}

/** Where `file` would have come from, if this copy made it: its target may be a file or a folder. */
export function originsOf({ path, from }: Target, file: string): string[] {
  if (from === undefined) return [];
  if (file === path) return [from, ...expandGlob(from)];
  const rest = pathWithin(path, file);
  if (rest === undefined) return [];
  const folders = isCovered(basename(from), rest) ? expandGlob(dirname(from)) : [];
  return [...folders.map((folder) => join(folder, rest)), join(from, rest)];
}

/** The words of a text that may be paths. */
export function pathWords(text: string): string[] {
  return text.match(/[^\s'"`=:,;()<>|&]+/g) ?? [];
}

/** Gives the test of whether a text names the file at an absolute path. */
export function mentionTest(text: string): (file: string) => boolean {
  const mentioned = Map.groupBy(pathWords(text), (word) => basename(word));
  return (file) =>
    (mentioned.get(basename(file)) ?? []).some((word) =>
      file === word || file.endsWith(`/${word.replace(/^(?:\.\.?\/)+/, "")}`)
    );
}
