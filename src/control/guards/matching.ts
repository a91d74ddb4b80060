import type { Tool } from "../../agents/activity.ts";
import { load } from "../../support/own_files.ts";
import type { FileUse, GuardedCall } from "./call.ts";
import { commandMatcher } from "./command_glob.ts";
import type { Guard } from "./guard.ts";
import type { FileNames } from "./path_glob.ts";
import type { GuardedLine } from "./command_line.ts";

/** One thing that a call does. `allow` holds only if each is covered. */
type Part = { spellings: string[] } | { file: FileUse; names: FileNames[] };

export interface Match {
  guard: Guard;
  /** For `allow`: the parts of the call that it covers. Absent where it is about the whole call. */
  covers?: Part[];
}

export interface Matches {
  /** The guards whose `tool`, `command` and `path` fit, in the config's order. */
  matches: Match[];
  /** Whether these guards, between them, cover all that the call does. */
  isCoveredBy(allowing: readonly Match[]): boolean;
}

function isFor({ tools }: Guard, ...used: Tool[]): boolean {
  return !tools || used.some((tool) => tools.includes(tool));
}

/** The parser is loaded only where some guard could tell one command line from another. */
async function readLine(guards: readonly Guard[], call: GuardedCall): Promise<GuardedLine> {
  const { command = "", folder, files } = call;
  const mayNameFiles = /[<>]|apply_?patch/.test(command);
  if (!command || !guards.some(({ commands, paths }) => commands || (paths && mayNameFiles))) {
    return { spellings: [], toAllow: [], files, folders: [folder], isPlain: true };
  }
  const { guardedLine } = await load<typeof import("./command_line.ts")>(
    "./command_line.ts",
    import.meta.url,
  );
  return guardedLine(command, folder);
}

function matchCommands(guard: Guard, line: GuardedLine, parts: Part[]): Match[] {
  const matchers = guard.commands!.map(commandMatcher);
  const fits = (spelling: string): boolean => matchers.some((matches) => matches(spelling));
  if (guard.action !== "allow") return line.spellings.some(fits) ? [{ guard }] : [];
  const covers = parts.filter((part) => "spellings" in part && part.spellings.some(fits));
  return covers.length > 0 ? [{ guard, covers }] : [];
}

function matchPaths(
  guard: Guard,
  call: GuardedCall,
  parts: Part[],
  { pathMatcher, projectRoot }: typeof import("./path_glob.ts"),
): Match[] {
  const isWary = guard.action !== "allow";
  const roots = [projectRoot(call.cwd), ...isWary ? [call.cwd] : []];
  const matchers = guard.paths!.map((glob) => pathMatcher(glob, roots, isWary));
  const fits = (path: string): boolean => matchers.some((matches) => matches(path));
  const covers = parts.filter((part) => {
    if (!("file" in part) || !isFor(guard, call.tool, ...part.file.tools)) return false;
    return isWary
      ? part.names.some(({ written, real }) => [written, ...real].some(fits))
      : !part.file.isComputed && part.names.every(({ real }) => real.every(fits));
  });
  return covers.length > 0 ? [{ guard, covers }] : [];
}

/** Tries each guard's `tool`, `command` and `path` on a call. It leaves `when` aside. */
export async function matchGuards(guards: readonly Guard[], call: GuardedCall): Promise<Matches> {
  const line = await readLine(guards, call);
  const globs = line.files.length > 0 && guards.some(({ paths }) => paths)
    ? await load<typeof import("./path_glob.ts")>("./path_glob.ts", import.meta.url)
    : undefined;
  const parts: Part[] = [
    ...line.toAllow.map((spellings) => ({ spellings })),
    ...line.files.map((file) => ({
      file,
      names: line.folders.flatMap((folder) => globs?.namesOf(file.path, folder) ?? []),
    })),
  ];
  return {
    matches: guards.flatMap((guard) => {
      if (guard.paths) return globs ? matchPaths(guard, call, parts, globs) : [];
      if (!isFor(guard, call.tool)) return [];
      return guard.commands ? matchCommands(guard, line, parts) : [{ guard }];
    }),
    isCoveredBy(allowing): boolean {
      if (allowing.some(({ covers }) => !covers)) return true;
      const covered = new Set(allowing.flatMap(({ covers }) => covers!));
      return line.isPlain && covered.size > 0 && covered.size === parts.length;
    },
  };
}
