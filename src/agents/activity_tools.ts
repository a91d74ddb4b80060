import type { Tool, ToolCall } from "./activity.ts";
import { type PlanKind, planOf } from "./activity_plans.ts";
import { type Fields, fieldsOf, isFields, stringOf, unwrapped } from "../support/json_values.ts";

export interface ToolSummary {
  tool: Tool;
  /** Its command, path or query. Never the content that it writes to a file. */
  text: string;
  files: string[];
  /** Where a command runs, if it says. */
  folder?: string;
  /** Set where `text` is a plan or a to-do list. */
  planKind?: PlanKind;
  /** The part of `text` that a search looks for, and which so names no file. */
  pattern?: string;
}

/** Every agent's names for each tool, in lower case and without separators. */
const NAMES: Partial<Record<Tool, string>> = {
  shell: "bash shell execute runshellcommand execcommand shellcommand localshell writestdin " +
    "powershell runcommand runterminalcmd bashoutput readbash writebash killshell",
  read: "read readfile readmanyfiles view viewimage readcode notebookread",
  write: "write writefile create writecode",
  edit: "edit multiedit replace strreplace strreplaceeditor applypatch patch notebookedit " +
    "editfile searchreplace delete deletefile",
  search: "search grep glob ls list listdirectory listdir searchfilecontent grepsearch rg " +
    "codebasesearch semanticsearch codesearch",
  web: "web webfetch websearch googlewebsearch fetchurl fetch",
  agent: "task agent spawnagent waitagent sendinput closeagent readagent delegatetoagent " +
    "invokeagent taskoutput",
  plan: "plan todowrite todoread writetodos updateplan updatetodo taskcreate taskupdate tasklist " +
    "enterplanmode createplan",
  ask:
    "ask askuserquestion askuser askquestion question requestuserinput exitplanmode exitspecmode",
};

const TOOLS = new Map(
  Object.entries(NAMES).flatMap(([tool, names]) =>
    names.split(" ").map((name) => [name, tool as Tool])
  ),
);

const PATH_FIELDS = ["file_path", "filePath", "absolute_path", "notebook_path", "path", "paths"];
const SUBJECT_FIELDS = ["url", "query", "search_term", "description", "prompt", "message", "plan"];
const PATCHED_FILE = /^\*\*\* (?:(?:Add|Update|Delete) File|Move to): (.+)$/gm;

function plainName(name: string): string {
  return name.toLowerCase().replace(/[_-]/g, "");
}

export function toolNamed(name: string): Tool {
  if (/^mcp(?:[_:]|$)/i.test(name)) return "mcp";
  return TOOLS.get(plainName(name)) ?? "other";
}

function stringsAt(input: Fields, names: string[]): string[] {
  return names.flatMap((name) => input[name] ?? []).filter(stringOf) as string[];
}

function commandOf(input: Fields): string | undefined {
  const command = input.command ?? input.cmd ?? input.command_line;
  if (!Array.isArray(command)) return stringOf(command);
  const words = command.filter((word) => typeof word === "string");
  return words.length === 3 && /^-l?c$/.test(words[1]) ? words[2] : words.join(" ");
}

function filesOf(input: unknown): string[] {
  const named = stringsAt(fieldsOf(input), PATH_FIELDS);
  if (named.length > 0) return named;
  const patch = (isFields(input) ? Object.values(input) : [input]).filter(stringOf).join("\n");
  return [...new Set(Array.from(patch.matchAll(PATCHED_FILE), (match) => match[1].trim()))];
}

function subjectOf(tool: Tool, input: Fields): string | undefined {
  if (tool === "shell") return commandOf(input);
  if (tool === "mcp" || tool === "other") return undefined;
  if (tool !== "search") return stringsAt(input, SUBJECT_FIELDS)[0];
  const fields = ["pattern", "query", "glob", "include", "dir_path", ...PATH_FIELDS];
  return stringsAt(input, fields).join(" ");
}

function asText(input: unknown): string {
  if (typeof input === "string") return input;
  return Object.keys(fieldsOf(input)).length > 0 ? JSON.stringify(input) : "";
}

/** What a call did, in the terms that all agents share. */
export function summarizeCall(call: ToolCall): ToolSummary {
  const input = unwrapped(call.input);
  const tool = call.tool ?? toolNamed(call.name);
  if (tool === "read" || tool === "write" || tool === "edit") {
    const files = filesOf(input);
    return { tool, text: files.join(" "), files };
  }
  const plan = (tool === "plan" || tool === "ask") && planOf(plainName(call.name), input);
  if (plan) return { tool, text: plan.text, files: [], planKind: plan.kind };
  const fields = fieldsOf(input);
  const pattern = stringOf(fields.pattern ?? fields.query ?? fields.regex);
  const folder = stringOf(fields.workdir ?? fields.cwd ?? fields.dir_path ?? fields.directory);
  return { tool, text: subjectOf(tool, fields) ?? asText(input), files: [], folder, pattern };
}
