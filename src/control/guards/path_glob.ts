// Which files a guard's `path` names, through links, across repositories and in searches.
import { globToRegExp } from "@std/path/glob-to-regexp";
import { UserError } from "../../support/errors.ts";
import { statOf } from "../../support/files.ts";
import { expandPath, homeFolder } from "../../support/folders.ts";
import { projectTop } from "../../support/git.ts";
import { dirname, join } from "../../support/paths.ts";

/** As many as Linux follows. */
const MAX_LINKS = 40;

function targetOf(path: string): string | undefined {
  try {
    return Deno.readLinkSync(path);
  } catch {
    return undefined;
  }
}

/** Where an absolute path leads, also if its end, or a link's target, is yet to be made. */
function realPath(path: string): string {
  const ahead = path.split("/").reverse();
  let reached = "/";
  let links = 0;
  while (ahead.length > 0) {
    const name = ahead.pop()!;
    if (name === "" || name === ".") continue;
    const next = name === ".." ? dirname(reached) : join(reached, name);
    const target = links < MAX_LINKS ? targetOf(next) : undefined;
    if (target === undefined) {
      reached = next;
      continue;
    }
    links++;
    ahead.push(...target.split("/").reverse());
    if (target.startsWith("/")) reached = "/";
  }
  return reached;
}

/** No system opens a longer one. */
const MAX_PATH_LENGTH = 4096;
const MAX_ALTERNATIVES = 256;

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

/** Writing over a file edits it, and an edit of one that is missing writes it. */
export function changeOf({ real }: FileNames): "edit" | "write" {
  return real.some((path) => statOf(path)) ? "edit" : "write";
}

/** The top of each work tree that holds a path. */
export function workTreesAround(path: string): string[] {
  const top = projectTop(path);
  return top ? [top, ...workTreesAround(dirname(top))] : [];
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

/** `a.{b,c}` as `a.b` and `a.c`. */
function withoutBraces(glob: string): string[] {
  const globs = [glob];
  for (let at = 0; at < globs.length;) {
    const found = /\{([^{}]*)\}/.exec(globs[at]);
    if (!found) at++;
    else {globs.splice(
        at,
        1,
        ...found[1].split(",").map((it) => globs[at].replace(found[0], () => it)),
      );}
    if (globs.length > MAX_ALTERNATIVES) {
      throw new UserError(
        `a glob has over ${MAX_ALTERNATIVES} alternatives, too many to be checked`,
      );
    }
  }
  return globs;
}

/**
 * Whether a search with `searched` in `folder` aims at what `guarded` names. It does if either
 * glob, read as a path, fits the other. That two globs merely could share a file is not enough:
 * `*.ts` and `secrets/**` do, and no search would be left.
 */
export function aimsAt(
  searched: string,
  folder: string,
  guarded: string,
  roots: readonly string[],
): boolean {
  if (searched.length > MAX_PATH_LENGTH) {
    throw new UserError(`a glob is longer than ${MAX_PATH_LENGTH} characters`);
  }
  const asPaths = (glob: string, starts: readonly string[]): string[] =>
    withoutBraces(glob).flatMap((it) =>
      starts.map((start) => expandPath(it.replaceAll("**/", ""), start))
    );
  // A search's glob may start with a slash and still mean its own folder.
  const globs = searched.startsWith("/") ? [searched, `.${searched}`] : [searched];
  const isGuarded = pathMatcher(guarded, roots, true);
  if (globs.some((glob) => asPaths(glob, [folder]).some(isGuarded))) return true;

  const isAnywhere = (glob: string): boolean => !glob.includes("/") || glob.startsWith("**/");
  const fixedPart = expandPath(searched.replace(/[^/]*(?:[*?[{].*)?$/s, "") || ".", folder);
  const samples = asPaths(guarded, isAnywhere(guarded) ? [fixedPart] : roots);
  // `src/**` only narrows a search to a folder.
  if (/\/[*/]*$/.test(searched) && fixedPart !== folder && isAnywhere(guarded)) return false;
  const below = isAnywhere(searched) ? `./**/${searched}` : searched;
  return samples.some(pathMatcher(below.replace(/\*{3,}/g, "**"), [folder], true));
}
