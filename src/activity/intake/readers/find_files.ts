import { globToRegExp } from "@std/path/glob-to-regexp";
import { listFolderIfReadable, statOf } from "../../../support/files.ts";
import { dirname, join } from "../../../support/paths.ts";

export const MAX_ENTRIES = 100_000;
const MAX_DEPTH = 12;
const WILDCARD = /[*?[{]/;
/** As in `.1`, `.2.gz`, `-20260131`, `.2026-01-31_09` and `.old`. */
const ROTATED = /(?:[.-]\d[\d._T:-]*|\.old)?(?:\.gz)?$/;

export interface FoundFile {
  path: string;
  /** Its path before it was rotated. */
  origin: string;
  /** What a rename keeps. */
  inode: string;
  info: Deno.FileInfo;
  /** No pattern matches it any more. */
  isStray?: boolean;
}

export interface Found {
  /** The least lately written first. */
  files: FoundFile[];
  /** There was too much to look through. */
  isCut: boolean;
}

function fileAt(path: string, origin: string): FoundFile | undefined {
  const info = statOf(path);
  return info?.isFile ? { path, origin, inode: `${info.dev}:${info.ino}`, info } : undefined;
}

/** The folder that holds all that `pattern` can match, and the rest of the pattern. */
function splitPattern(pattern: string): [folder: string, rest: string] {
  let folder = dirname(pattern);
  // A folder's own name may hold a bracket.
  while (WILDCARD.test(folder) && !statOf(folder)) folder = dirname(folder);
  return [folder, pattern.slice(folder.length).replace(/^\//, "")];
}

function* pathsUnder(top: string, folder: string, depth: number): Generator<string> {
  for (const { name, isDirectory, isSymlink } of listFolderIfReadable(join(top, folder))) {
    const path = folder ? `${folder}/${name}` : name;
    yield path;
    if (depth > 1 && (isDirectory || isSymlink)) yield* pathsUnder(top, path, depth - 1);
  }
}

/** Undefined for one that is no glob, such as `[z-a]`. It then matches only a file of that name. */
function globOf(pattern: string): RegExp | undefined {
  try {
    return globToRegExp(pattern, { extended: true });
  } catch {
    return undefined;
  }
}

/** The files that the patterns match, or matched before they were rotated. */
export function findFiles(patterns: readonly string[]): Found {
  const files = new Map<string, FoundFile>();
  let entries = 0;
  for (const pattern of patterns) {
    const [top, rest] = splitPattern(pattern);
    const glob = globOf(rest);
    const depth = rest.includes("**") ? MAX_DEPTH : rest.split("/").length;
    for (const path of pathsUnder(top, "", depth)) {
      if (++entries > MAX_ENTRIES) break;
      const origin = [path.replace(ROTATED, ""), path.replace(/\.gz$/, ""), path]
        .find((it) => it === rest || glob?.test(it));
      const file = origin && fileAt(join(top, path), join(top, origin));
      if (file) files.set(file.inode, file);
    }
  }
  const written = ({ info }: FoundFile): number => info.mtime?.getTime() ?? 0;
  return {
    files: [...files.values()].sort((a, b) => written(a) - written(b)),
    isCut: entries > MAX_ENTRIES,
  };
}

/** The files that were last seen at `path`, and have since got any other name in that folder. */
export function findRenamed(lost: readonly { inode: string; path: string }[]): FoundFile[] {
  return [...Map.groupBy(lost, ({ path }) => dirname(path))].flatMap(([folder, sought]) => {
    const origins = new Map(sought.map(({ inode, path }) => [inode, path]));
    return listFolderIfReadable(folder).slice(0, MAX_ENTRIES).flatMap(({ name }) => {
      const file = fileAt(join(folder, name), "");
      const origin = file && origins.get(file.inode);
      return origin ? [{ ...file, origin, isStray: true }] : [];
    });
  });
}
