import { globToRegExp } from "@std/path/glob-to-regexp";
import { UserError } from "../../support/errors.ts";
import { homeFolder } from "../../support/folders.ts";
import { projectTop } from "../../support/git.ts";
import { join } from "../../support/paths.ts";
import { realPath } from "./real_path.ts";

/** No system opens a longer one. */
const MAX_PATH_LENGTH = 4096;

/** The names that one file goes by. */
export interface FileNames {
  /** With `..` worked out on the text, and no link followed. */
  written: string;
  /** Where it leads. Programs differ on a `..` that follows a link, so there may be two. */
  real: string[];
}

export function namesOf(path: string, folder: string): FileNames {
  if (path.length > MAX_PATH_LENGTH) {
    throw new UserError(`a path is longer than ${MAX_PATH_LENGTH} characters`);
  }
  const whole = path.startsWith("/")
    ? path
    : /^~(\/|$)/.test(path)
    ? homeFolder() + path.slice(1)
    : `${folder}/${path}`;
  const written = join(whole);
  return { written, real: [...new Set([written, whole])].map(realPath) };
}

/** The top of the work tree that `cwd` is in, or else `cwd`. */
export function projectRoot(cwd: string): string {
  return projectTop(cwd) ?? cwd;
}

function matcherBelow(start: string, glob: string, isWary: boolean): (path: string) => boolean {
  const names = glob.split("/");
  const firstWild = names.findIndex((name) => /[*?[{\\]/.test(name));
  const fixed = join(start, ...firstWild < 0 ? names : names.slice(0, firstWild));
  const rest = firstWild < 0 ? "" : names.slice(firstWild).join("/");
  // A link that is named by the glob stands for what it leads to, as /tmp does on macOS.
  const bases = [fixed, realPath(fixed)].map((base) => base.replace(/\/$/, ""));
  const caseInsensitive = isWary && Deno.build.os === "darwin";
  const fold = (text: string): string => caseInsensitive ? text.toLowerCase() : text;
  const pattern = globToRegExp(`/${rest}`, { extended: false, caseInsensitive });
  return (path) =>
    bases.some((base) =>
      fold(`${path}/`).startsWith(fold(`${base}/`)) && pattern.test(`${path.slice(base.length)}/`)
    );
}

/**
 * A glob with no slash names a file in any folder, and a relative one starts at each of `roots`.
 * A wary matcher also takes a name in other letter case, where the file system would.
 */
export function pathMatcher(
  glob: string,
  roots: readonly string[],
  isWary: boolean,
): (path: string) => boolean {
  if (glob.endsWith("/")) glob += "**";
  if (glob.startsWith("~/")) return matcherBelow(homeFolder(), glob.slice(2), isWary);
  if (!glob.includes("/")) glob = `**/${glob}`;
  const starts = /^(\/|\*\*\/)/.test(glob) ? ["/"] : roots;
  const matchers = starts.map((start) => matcherBelow(start, glob, isWary));
  return (path) => matchers.some((matches) => matches(path));
}
