import type { Tool, ToolCall } from "../../agents/activity.ts";
import { summarizeCall } from "../../agents/activity_tools.ts";
import {
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
  unwrapped,
} from "../../support/json_values.ts";
import { expandPath } from "../../support/folders.ts";
import { joinWords } from "../../support/shell_words.ts";

/** A file that a call reads or changes. */
export interface FileUse {
  /** As it was written: perhaps relative, with `..` or `~`. */
  path: string;
  /** The tools whose guards cover this use. */
  tools: readonly Tool[];
  /** Only the shell will know which file it is. */
  isComputed?: boolean;
}

/** A tool call in the terms that guards match. */
export interface GuardedCall {
  agent: string;
  tool: Tool;
  toolName: string;
  input: unknown;
  /** The session's folder. */
  cwd: string;
  /** Where this call runs. */
  folder: string;
  command?: string;
  files: FileUse[];
  /** For a person: its command, its files or its input. */
  text: string;
}

/** For what may create a file or change one, whichever it finds. */
export const CHANGING_TOOLS: readonly Tool[] = ["write", "edit"];

const PATH_FIELDS = [
  ...["file_path", "filePath", "absolute_path", "notebook_path", "target_file", "path", "paths"],
  ...["dir_path", "directory_path", "include"],
];
/** The last two are typed into a shell that already runs. */
const COMMAND_FIELDS = ["command", "cmd", "command_line", "chars", "input"];
const PATCHED_FILE = /^[ \t]*\*\*\* (?:(?:Add|Update|Delete) File|Move to):(.+)$/gm;

export function filesOfPatch(patch: string): FileUse[] {
  return Array.from(
    patch.matchAll(PATCHED_FILE),
    ([, path]) => ({ path: path.trim(), tools: CHANGING_TOOLS }),
  );
}

function commandOf(input: unknown): string {
  const command = COMMAND_FIELDS.map((name) => fieldsOf(input)[name]).find(Boolean) ?? input;
  return Array.isArray(command) ? joinWords(command.map(String)) : stringOf(command) ?? "";
}

function pathsIn(fields: Fields): string[] {
  return PATH_FIELDS.flatMap((name) => fields[name] ?? []).filter(stringOf) as string[];
}

function filesOf(tool: Tool, name: string, input: unknown): FileUse[] {
  const fields = fieldsOf(input);
  const named = [fields, ...listOf(fields.edits)].flatMap(pathsIn)
    .map((path) => ({ path, tools: [tool] }));
  if (!/patch/i.test(name)) return named;
  const texts = [input, ...Object.values(fields).flat()].filter(stringOf) as string[];
  return [...named, ...texts.flatMap(filesOfPatch)];
}

export function guardedCall(agent: string, call: ToolCall, cwd: string): GuardedCall {
  const input = unwrapped(call.input);
  const summary = summarizeCall(call);
  // The journal files it under `other`, but it runs a command line all the same.
  const tool = /^monitor$/i.test(call.name) ? "shell" : summary.tool;
  const shared = { agent, tool, toolName: call.name, input, cwd };
  if (tool === "shell") {
    const command = commandOf(input);
    const folder = expandPath(summary.folder ?? ".", cwd);
    return { ...shared, folder, command, files: [], text: command };
  }
  const files = filesOf(tool, call.name, input);
  const isOnFiles = ["read", ...CHANGING_TOOLS].includes(tool) && files.length > 0;
  const text = isOnFiles ? files.map(({ path }) => path).join("\n") : summary.text;
  return { ...shared, folder: cwd, files, text };
}

/** The call that `check --tool` makes of one text: a command line, a path, a patch or JSON. */
export function sampleCall(tool: Tool, text: string, cwd: string): GuardedCall {
  const shared = { agent: "check", tool, toolName: tool, cwd, folder: cwd, text };
  if (tool === "shell") return { ...shared, input: { command: text }, command: text, files: [] };
  const given = unwrapped(text);
  if (isFields(given)) return { ...shared, input: given, files: filesOf(tool, "patch", given) };
  const patched = filesOfPatch(text);
  if (patched.length > 0) return { ...shared, input: text, files: patched };
  if (!["read", "search", ...CHANGING_TOOLS].includes(tool)) {
    return { ...shared, input: text, files: [] };
  }
  return { ...shared, input: { file_path: text }, files: [{ path: text, tools: [tool] }] };
}
