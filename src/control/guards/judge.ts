// What the guards say of one call: which of them match it, and which of those wins.
import type { Tool } from "../../agents/activity.ts";
import { messageOf } from "../../support/errors.ts";
import { load } from "../../support/own_files.ts";
import { describeThrown, placeOfError } from "../../support/user_code.ts";
import { CHANGING_TOOLS, type FileUse, type GuardedCall } from "./call.ts";
import type { GuardedLine } from "./command_line.ts";
import { type Action, describeGuard, type Guard } from "./guard.ts";
import type { FileNames } from "./path_glob.ts";
import type { GuardedSession } from "./public_types.ts";

/**
 * In a command's glob `*` is any text and `?` any one character. The pieces between the stars are
 * found one after another: as one pattern, they would backtrack for minutes on a long command.
 */
export function commandMatcher(glob: string): (command: string) => boolean {
  const pieces = glob.trim().replace(/\s+/g, " ").split("*");
  const patterns = pieces.map((piece, index) => {
    const source = piece.split("?").map(RegExp.escape).join(".");
    return new RegExp(index === pieces.length - 1 ? `${source}$` : source, index ? "gsu" : "ysu");
  });
  return (command) => {
    let at = 0;
    return patterns.every((pattern) => {
      pattern.lastIndex = at;
      const isFound = pattern.test(command);
      at = pattern.lastIndex;
      return isFound;
    });
  };
}

/** One thing that a call does. `allow` holds only if each is covered. */
type Part = { spellings: string[] } | { file: FileUse; names: FileNames[] };

interface Match {
  guard: Guard;
  /** For `allow`: the parts of the call that it covers. Absent where it is about the whole call. */
  covers?: Part[];
}

interface Matches {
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

/** Claude Code and OpenCode take `git push *` for the bare command too, and people copy rules. */
function readingsOf(glob: string, { action }: Guard): string[] {
  const globs = [glob, ...action === "allow" ? [] : [glob.replace(/:\*\s*$/, " *")]];
  return [...new Set(globs.flatMap((it) => [it, it.replace(/(?<=\S)\s+\*\s*$/, "")]))];
}

function matchCommands(guard: Guard, line: GuardedLine, parts: Part[]): Match[] {
  const matchers = guard.commands!.flatMap((glob) => readingsOf(glob, guard)).map(commandMatcher);
  const fits = (spelling: string): boolean => matchers.some((matches) => matches(spelling));
  if (guard.action !== "allow") return line.spellings.some(fits) ? [{ guard }] : [];
  const covers = parts.filter((part) => "spellings" in part && part.spellings.some(fits));
  return covers.length > 0 ? [{ guard, covers }] : [];
}

type PathGlobs = typeof import("./path_glob.ts");

/** `allow` goes only by where a path leads, and only in the session's own repository. */
function allowPaths(guard: Guard, call: GuardedCall, parts: Part[], globs: PathGlobs): Match[] {
  const roots = [globs.projectRoot(call.cwd)];
  const matchers = guard.paths!.map((glob) => globs.pathMatcher(glob, roots, false));
  const fits = (path: string): boolean => matchers.some((matches) => matches(path));
  const covers = parts.filter((part) =>
    "file" in part && isFor(guard, call.tool, ...part.file.tools) && !part.file.isComputed &&
    part.names.every(({ real }) => real.every(fits))
  );
  return covers.length > 0 ? [{ guard, covers }] : [];
}

/**
 * For `deny` and `ask`. A session may leave its repository and still write there, so a relative
 * glob starts at each place that could be meant.
 */
function touchesPaths(guard: Guard, call: GuardedCall, parts: Part[], globs: PathGlobs): boolean {
  const { aimsAt, changeOf, namesOf, pathMatcher, projectRoot, workTreesAround } = globs;
  const starts = [call.cwd, ...call.projects ?? []].flatMap((it) => [it, projectRoot(it)]);
  const isGuarded = ({ written, real }: FileNames, searched?: string): boolean =>
    [...new Set([written, ...real])].some((path) => {
      const roots = [...new Set([...starts, ...workTreesAround(path)])];
      return guard.paths!.some((glob) =>
        searched ? aimsAt(searched, path, glob, roots) : pathMatcher(glob, roots, true)(path)
      );
    });
  const isFile = parts.some((part) =>
    "file" in part && part.names.some((names) => {
      const tools = [call.tool, ...call.alsoTools ?? [], ...part.file.tools];
      if (CHANGING_TOOLS.includes(call.tool)) tools.push(changeOf(names));
      return isFor(guard, ...tools) && isGuarded(names);
    })
  );
  return isFile ||
    (call.searches ?? []).some(({ folder, glob, tools }) =>
      isFor(guard, ...tools) && isGuarded(namesOf(folder, call.folder), glob)
    );
}

/** Tries each guard's `tool`, `command` and `path` on a call. It leaves `when` aside. */
export async function matchGuards(guards: readonly Guard[], call: GuardedCall): Promise<Matches> {
  const line = await readLine(guards, call);
  const globs =
    (line.files.length > 0 || call.searches?.length) && guards.some(({ paths }) => paths)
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
      if (guard.paths && !globs) return [];
      if (guard.paths && guard.action === "allow") return allowPaths(guard, call, parts, globs!);
      if (guard.paths) return touchesPaths(guard, call, parts, globs!) ? [{ guard }] : [];
      const also = guard.action === "allow" ? [] : call.alsoTools ?? [];
      if (!isFor(guard, call.tool, ...also)) return [];
      return guard.commands ? matchCommands(guard, line, parts) : [{ guard }];
    }),
    isCoveredBy(allowing): boolean {
      if (allowing.some(({ covers }) => !covers)) return true;
      const covered = new Set(allowing.flatMap(({ covers }) => covers!));
      return line.isPlain && covered.size > 0 && covered.size === parts.length;
    },
  };
}

export interface Verdict {
  action: Action;
  reason: string;
  /** Absent where the call could not be checked. */
  guard?: Guard;
}

function verdictOf({ guard }: Match): Verdict {
  const reason = guard.reason ?? `It matches ${guard.name}: ${describeGuard(guard)}.`;
  return { action: guard.action, reason, guard };
}

function failureOf(guard: Guard, thrown: unknown): Verdict {
  const place = placeOfError(thrown);
  const reason = `${guard.name} failed${place ? ` at ${place}` : ""}: ${describeThrown(thrown)}`;
  return { action: "deny", reason, guard };
}

async function weigh(
  guards: readonly Guard[],
  call: GuardedCall,
  readSession: () => Promise<GuardedSession>,
): Promise<Verdict | undefined> {
  const { matches, isCoveredBy } = await matchGuards(guards, call);
  const denial = matches.find(({ guard }) => guard.action === "deny" && !guard.when);
  if (denial) return verdictOf(denial);

  const holds = matches.some(({ guard }) => guard.when) &&
    (await load<typeof import("./when.ts")>("./when.ts", import.meta.url))
      .conditionTest(call, readSession);
  const holding: Match[] = [];
  for (const match of matches) {
    const { when, action } = match.guard;
    try {
      if (when && holds && !await holds(when)) continue;
    } catch (thrown) {
      return failureOf(match.guard, thrown);
    }
    if (action === "deny") return verdictOf(match);
    holding.push(match);
  }
  const question = holding.find(({ guard }) => guard.action === "ask");
  if (question) return verdictOf(question);
  return isCoveredBy(holding) ? verdictOf(holding[0]) : undefined;
}

/**
 * What the guards say of a call: `deny` beats `ask`, which beats `allow`. Undefined leaves it to
 * the client. It never throws, for what cannot be checked is denied.
 */
export function judge(
  guards: readonly Guard[],
  call: GuardedCall,
  readSession: () => Promise<GuardedSession>,
): Promise<Verdict | undefined> {
  return weigh(guards, call, readSession)
    .catch((error) => ({ action: "deny", reason: `The guards failed: ${messageOf(error)}` }));
}
