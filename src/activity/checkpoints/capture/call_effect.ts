// What a tool call can do to files, as far as its arguments tell.

import type { ToolCall } from "../../../agents/activity.ts";
import { summarizeCall } from "../../../agents/activity_tools.ts";
import { expandPath } from "../../../support/folders.ts";
import { realPath } from "../../../support/git.ts";
import { isFields, unwrapped } from "../../../support/json_values.ts";
import { load } from "../../../support/own_files.ts";
import { NO_REACH, type Reach } from "./reach.ts";

/** One text that an edit puts in another's place. */
export interface Replacement {
  old: string;
  now: string;
}

export interface EditedFile {
  /** Absolute. */
  path: string;
  /** Undefined where the call writes or deletes the whole file. Empty where it does not say. */
  replacements?: Replacement[];
}

export type Effect = { kind: "edit"; files: EditedFile[] } | { kind: "run"; reach: Reach };

const READING_TOOL = /agent.watcher|(?:^|[_:-])(?:get|list|read|search|find|fetch|query|view)/i;

function stringsIn(value: unknown, depth = 0): string[] {
  if (typeof value === "string") return [value];
  if (depth > 4 || typeof value !== "object" || value === null) return [];
  return Object.values(value).flatMap((inner) => stringsIn(inner, depth + 1));
}

/** Clients call them `old_string`, `old_str` or `oldString`, and some send a list of such pairs. */
function replacementsIn(input: unknown): Replacement[] {
  if (!isFields(input)) return [];
  if (Array.isArray(input.edits)) return input.edits.flatMap(replacementsIn);
  const [old, now] = [/^old_?(?:str|text)/i, /^new_?(?:str|text)/i].map((name) =>
    Object.entries(input).find(([key]) => name.test(key))?.[1]
  );
  return typeof old === "string" && typeof now === "string" ? [{ old, now }] : [];
}

/** The hunks of each file that a patch in Codex's format updates, by the path as it is written. */
function hunksIn(patch: string): Map<string, Replacement[]> {
  const files = new Map<string, Replacement[]>();
  let hunks: Replacement[] = [];
  for (const line of patch.split(/\r?\n/)) {
    const [, verb, path] = /^\*\*\* (\w+ File|Move to): (.+)/.exec(line) ?? [];
    if (verb === "Move to") files.set(path.trim(), []);
    else if (verb) hunks = verb === "Update File" ? files.getOrInsert(path.trim(), []) : [];
    else if (line.startsWith("*** End Patch")) break;
    if (verb || line.startsWith("@@")) hunks.push({ old: "", now: "" });
    else if (hunks.length > 0 && !line.startsWith("***")) {
      if (line[0] !== "+") hunks.at(-1)!.old += `${line.slice(1)}\n`;
      if (line[0] !== "-") hunks.at(-1)!.now += `${line.slice(1)}\n`;
    }
  }
  return files;
}

function editedFiles(tool: string, paths: string[], input: unknown, cwd: string): EditedFile[] {
  const patch = stringsIn(input).find((text) => text.trimStart().startsWith("*** Begin Patch"));
  const patched = patch === undefined ? undefined : hunksIn(patch);
  const isWhole = tool === "write" || isFields(input) && typeof input.file_text === "string";
  return paths.map((path) => ({
    path: realPath(expandPath(path, cwd)),
    replacements: (isWhole ? undefined : patched ? patched.get(path) : replacementsIn(input))
      ?.filter(({ old, now }) => old !== now),
  }));
}

/** Undefined for a call that changes no file. */
export async function effectOf(call: ToolCall, cwd: string): Promise<Effect | undefined> {
  const { tool, text, files, folder = "." } = summarizeCall(call);
  const input = unwrapped(call.input);
  const doubtful = (mentions: string, others: Reach["others"]): Effect => ({
    kind: "run",
    reach: { ...NO_REACH, text: stringsIn(input).join("\n"), mentions, others },
  });
  switch (tool) {
    case "edit":
    case "write":
      if (files.length === 0) return doubtful("", "likely");
      return { kind: "edit", files: editedFiles(tool, files, input, cwd) };
    case "shell": {
      const { commandReach } = await load<typeof import("./command_reach.ts")>(
        "./command_reach.ts",
        import.meta.url,
      );
      const reach = commandReach(text, expandPath(folder, cwd));
      return reach.others === "none" && reach.targets.length === 0
        ? undefined
        : { kind: "run", reach };
    }
    // Not every client tells of its subagents' calls.
    case "agent":
      return doubtful("", "seldom");
    case "mcp":
    case "other": {
      if (READING_TOOL.test(call.name)) return undefined;
      const paths = stringsIn(input).filter((it) => !/\s/.test(it));
      return doubtful(paths.join(" "), "seldom");
    }
  }
}
