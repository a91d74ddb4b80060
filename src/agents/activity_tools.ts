// A tool call in the terms that all agents share: what it did, the plan in it, and whether it was denied.

import {
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
  unwrapped,
} from "../support/json_values.ts";
import type { Tool, ToolCall } from "./activity.ts";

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
  // Droid calls an MCP tool `server___tool`.
  if (/^mcp(?:[_:]|$)|___/i.test(name)) return "mcp";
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
  const folder = stringOf(
    fields.workdir ?? fields.working_directory ?? fields.cwd ?? fields.dir_path ?? fields.directory,
  );
  return { tool, text: subjectOf(tool, fields) ?? asText(input), files: [], folder, pattern };
}

/** A plan in prose, a whole to-do list, or one item that is added to a list or changed. */
export type PlanKind = "plan" | "list" | "item";

/** Every agent has its own shape for a to-do list. All are put as text, an item a line: `[x] Do it`. */
export const ITEM_MARKS = {
  pending: " ",
  in_progress: ">",
  completed: "x",
  cancelled: "-",
} as const;
export type ItemStatus = keyof typeof ITEM_MARKS;

/** A line of a list that comes as text: `1. [in_progress] Do it`, or `- [x] Do it`. */
const LISTED = /^[ \t]*(?:(?:[-*]|\d+\.)[ \t]+)?\[([\w ]{1,12})\][ \t]+(.+)/gm;

function itemLine(status: unknown, text: string): string {
  const name = String(status).toLowerCase().replace(/^(?:x|done)$/, "completed")
    .replace("deleted", "cancelled").replace("in-progress", "in_progress");
  const mark = Object.hasOwn(ITEM_MARKS, name) ? ITEM_MARKS[name as ItemStatus] : " ";
  return `[${mark}] ${text.replace(/\s+/g, " ").trim()}`;
}

function listText(list: unknown): string {
  const lines = typeof list === "string"
    ? Array.from(list.matchAll(LISTED), ([, status, text]) => itemLine(status, text))
    : listOf(list).flatMap(({ status, content, step, description, title }) => {
      const text = stringOf(content ?? step ?? description ?? title);
      return text ? itemLine(status, text) : [];
    });
  return lines.join("\n");
}

/** A change names its item by number, `[x] #2`, and has a mark only if it sets the status. */
function itemText({ taskId, status, subject }: Fields): string {
  const text = [taskId !== undefined && `#${taskId}`, stringOf(subject)].filter(Boolean).join(" ");
  return text && (taskId === undefined || status) ? itemLine(status, text) : text;
}

/** The plan or list in the input of a planning tool, whose name is in lower case, without separators. */
function planOf(name: string, input: unknown): { kind: PlanKind; text: string } | undefined {
  const fields = fieldsOf(input);
  const prose = stringOf(fields.plan ?? (name === "exitplanmode" ? fields.summary : undefined));
  if (prose && name !== "updateplan") return { kind: "plan", text: prose };
  const isItem = name === "taskcreate" || name === "taskupdate";
  const text = isItem ? itemText(fields) : listText(fields.todos ?? fields.plan);
  return text ? { kind: isItem ? "item" : "list", text } : undefined;
}

/** The plan inside a reply, as Codex writes one in plan mode. */
export function proposedPlan(reply: string): string | undefined {
  if (!reply.includes("<proposed_plan>")) return undefined;
  return /^<proposed_plan>\s([^]*?)(?:^<\/proposed_plan>|$(?![^]))/m.exec(reply)?.[1].trim();
}

/** How each client opens the result of a call that was not allowed to run. */
const DENIAL = new RegExp(
  `^(?:Error: |<tool_use_error>)?(?:${
    [
      // Claude Code
      "The user doesn't want to (?:proceed with this tool use|take this action)",
      "User rejected|Permission (?:to use|for this) [^]{1,2000}? (?:has been|was) denied",
      "Claude requested permissions to |Hook \\S+ denied this tool",
      // Codex
      "(?:exec command |patch |.{0,2000}Rejected\\(.{1,20})?rejected by user",
      "user (?:rejected|cancelled) MCP tool call",
      // Gemini CLI and Qwen Code
      "(?:\\[Operation Cancelled\\] Reason: )?User (?:denied execution|did not allow)",
      "Tool execution denied by policy",
      // Copilot CLI and OpenCode
      "The user (?:rejected|has specified a rule)|Permission denied and could not request",
      // Cline and its forks, Goose and Kimi
      '(?:\\{"error":")?User rejected|The user denied this operation|\\{"status":"denied"',
      "The user has declined to run this tool|The tool call is rejected by the user",
      'Tool "[^"]{1,200}" was not run because the user rejected',
    ].join("|")
  })`,
);

/** Whether the output of a call that failed says that it was denied. */
export function isDenial(output: string): boolean {
  return DENIAL.test(output.slice(0, 3000));
}
