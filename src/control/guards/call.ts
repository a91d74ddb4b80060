// A tool call in the terms that guards match, whichever client made it.
import type { Tool, ToolCall } from "../../agents/activity.ts";
import { summarizeCall } from "../../agents/activity_tools.ts";
import { expandPath } from "../../support/folders.ts";
import {
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
  unwrapped,
} from "../../support/json_values.ts";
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

/** A folder that a call looks through, and the glob that picks files there. */
interface Search {
  folder: string;
  glob?: string;
  /** The tools whose `deny` and `ask` guards cover it. */
  tools: readonly Tool[];
}

/** What a client tells of a call besides its name and input. */
export interface CallContext {
  isMcp?: boolean;
  editsByWriting?: boolean;
  /** Where its shell is now, if that is not the session's folder. */
  shellFolder?: string;
  projects?: string[];
}

export interface GuardedCall {
  agent: string;
  tool: Tool;
  /** Other tools whose work it does. `deny` and `ask` take it for those too. */
  alsoTools?: readonly Tool[];
  toolName: string;
  input: unknown;
  /** The session's folder. */
  cwd: string;
  /** Where the session began, which it may since have left. */
  projects?: string[];
  /** Where this call runs. */
  folder: string;
  command?: string;
  files: FileUse[];
  searches?: Search[];
  /** For a person: its command, its files or its input. */
  text: string;
}

/** For what may create a file or change one, whichever it finds. */
export const CHANGING_TOOLS: readonly Tool[] = ["write", "edit"];

const PATH_FIELDS = [
  ...["file_path", "filePath", "absolute_path", "notebook_path", "target_file", "path", "paths"],
  ...["dir_path", "directory_path", "target_notebook", "target_directory", "target_directories"],
  ...["folder", "include"],
];
const GLOB_FIELDS = ["glob", "glob_pattern", "include", "include_pattern", "file_pattern"];
/** These searches show only names. Any other shows what is in a file, as a read does. */
const LISTS_NAMES = /glob|^ls$|^list/i;
/** The journal files these under `other`. */
const RARE_TOOLS: [RegExp, Tool][] = [
  [/^(?:monitor|write_?powershell|write_?shell_?stdin|run_?in_?terminal)$/i, "shell"],
  [/^(?:edit_?notebook|apply_?agent_?diff)$/i, "edit"],
  [/^(?:sem_?search|glob_?file_?search|file_?search)$/i, "search"],
  [/__|mcp_?resource/i, "mcp"],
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

function textsAt(fields: Fields, names: readonly string[]): string[] {
  return names.flatMap((name) => fields[name] ?? []).filter(stringOf) as string[];
}

function filesOf(tool: Tool, name: string, input: unknown): FileUse[] {
  const fields = fieldsOf(input);
  const names = tool === "search" ? PATH_FIELDS.filter((it) => it !== "include") : PATH_FIELDS;
  const named = [fields, ...listOf(fields.edits)].flatMap((it) => textsAt(fieldsOf(it), names))
    .map((path) => ({ path, tools: [tool] }));
  if (!/patch/i.test(name)) return named;
  const texts = [input, ...Object.values(fields).flat()].filter(stringOf) as string[];
  return [...named, ...texts.flatMap(filesOfPatch)];
}

function searchesOf(tool: Tool, name: string, fields: Fields, files: FileUse[]): Search[] {
  const paths = files.map(({ path }) => path);
  const isList = tool === "search" && LISTS_NAMES.test(name);
  const tools: Tool[] = isList ? [tool] : [tool, "read"];
  const wild = paths.filter((path) => /[*?{]/.test(path))
    .map((glob) => ({ folder: ".", glob, tools }));
  if (tool !== "search") return tool === "read" ? wild : [];
  const globs = textsAt(fields, [...GLOB_FIELDS, ...isList ? ["pattern", "patterns"] : []])
    // Claude Code takes several in one text. One that starts with `!` only leaves files out.
    .flatMap((text) => [text, ...text.match(/(?:\{[^{}]*\}|[^\s,])+/g) ?? []])
    .filter((glob) => !glob.startsWith("!"));
  const inFolders = (paths.length > 0 ? paths : ["."])
    .flatMap((folder) => [undefined, ...new Set(globs)].map((glob) => ({ folder, glob, tools })));
  return [...wild, ...inFolders];
}

/** The files that a tool other than the shell names or looks through. */
function reachOf(
  tool: Tool,
  name: string,
  input: unknown,
): Pick<GuardedCall, "files" | "searches"> {
  const files = filesOf(tool, name, input);
  const searches = searchesOf(tool, name, fieldsOf(input), files);
  // Allowing a search in a folder does not allow a glob that leads out of it.
  for (const { glob: path } of searches) {
    if (path && /^[/~]|\.\./.test(path)) files.push({ path, tools: [tool], isComputed: true });
  }
  return { files, searches };
}

function alsoToolsOf(
  tool: Tool,
  name: string,
  input: unknown,
  context: CallContext,
): readonly Tool[] {
  if (/editor$/i.test(name) && fieldsOf(input).command === "view") return ["read"];
  const doesBoth = context.editsByWriting || /patch|delete/i.test(name);
  return doesBoth && CHANGING_TOOLS.includes(tool) ? CHANGING_TOOLS : [];
}

export function guardedCall(
  agent: string,
  call: ToolCall,
  cwd: string,
  context: CallContext = {},
): GuardedCall {
  const input = unwrapped(call.input);
  const rare = RARE_TOOLS.find(([names]) => names.test(call.name))?.[1];
  const summary = summarizeCall({ ...call, tool: context.isMcp ? "mcp" : rare ?? call.tool });
  const { tool } = summary;
  const shared = { agent, tool, toolName: call.name, input, cwd, projects: context.projects };
  if (tool === "shell") {
    const command = commandOf(input);
    const folder = expandPath(summary.folder ?? context.shellFolder ?? ".", cwd);
    return { ...shared, folder, command, files: [], text: command };
  }
  const { files, searches } = reachOf(tool, call.name, input);
  const alsoTools = alsoToolsOf(tool, call.name, input, context);
  const isOnFiles = ["read", ...CHANGING_TOOLS].includes(tool) && files.length > 0;
  const text = isOnFiles ? files.map(({ path }) => path).join("\n") : summary.text;
  return { ...shared, alsoTools, folder: cwd, files, searches, text };
}

/** The call that `check --tool` makes of one text: a command line, a path, a patch or JSON. */
export function sampleCall(tool: Tool, text: string, cwd: string): GuardedCall {
  const shared = { agent: "check", tool, toolName: tool, cwd, folder: cwd, text };
  if (tool === "shell") return { ...shared, input: { command: text }, command: text, files: [] };
  const given = unwrapped(text);
  if (isFields(given)) return { ...shared, input: given, ...reachOf(tool, "patch", given) };
  const patched = filesOfPatch(text);
  if (patched.length > 0) return { ...shared, input: text, files: patched };
  if (!["read", "search", ...CHANGING_TOOLS].includes(tool)) {
    return { ...shared, input: text, files: [] };
  }
  const input = { file_path: text };
  return { ...shared, input, ...reachOf(tool, tool, input) };
}
