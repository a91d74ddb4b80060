import type { ToolCall } from "../../../agents/activity.ts";
import { summarizeCall } from "../../../agents/activity_tools.ts";
import { isFields, unwrapped } from "../../../support/json_values.ts";
import { expandPath } from "../../../support/folders.ts";
import { realPath } from "../../../support/git.ts";
import { commandReach, type Reach } from "./command_reach.ts";

/** What a tool call can do to files. */
export type Effect =
  /** `texts` is what it quotes or writes, and is empty where it replaces a whole file. */
  | { kind: "edit"; files: string[]; texts: string[] }
  | { kind: "run"; reach: Reach };

const READING_TOOL = /agent.watcher|(?:^|[_:-])(?:get|list|read|search|find|fetch|query|view)/i;
const PLACE_FIELD = /path|file$|^(?:cwd|command|instruction|description)$/i;

function stringsIn(value: unknown, depth = 0): string[] {
  if (typeof value === "string") return [value];
  if (depth > 4 || typeof value !== "object" || value === null) return [];
  return Object.values(value).flatMap((inner) => stringsIn(inner, depth + 1));
}

function textsOf(input: unknown): string[] {
  if (!isFields(input)) return stringsIn(input);
  return Object.entries(input).flatMap(([name, value]) =>
    stringsIn(value).filter((text) => text.includes("\n") || !PLACE_FIELD.test(name))
  );
}

/** Undefined for a call that changes no file. */
export function effectOf(call: ToolCall, cwd: string): Effect | undefined {
  const { tool, text, files, folder = "." } = summarizeCall(call);
  const input = unwrapped(call.input);
  const doubtful = (mentions: string, others: Reach["others"]): Effect => ({
    kind: "run",
    reach: { targets: [], mentions, others, restores: false },
  });
  switch (tool) {
    case "edit":
    case "write":
      if (files.length === 0) return doubtful("", "likely");
      return {
        kind: "edit",
        files: files.map((path) => realPath(expandPath(path, cwd))),
        texts: tool === "edit" ? textsOf(input) : [],
      };
    case "shell": {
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
