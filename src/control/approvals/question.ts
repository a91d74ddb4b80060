// The ping that asks a person about a tool call. It shows what the call would do.
import { maskSecrets } from "../../activity/journal/mask.ts";
import { projectOf } from "../../activity/journal/store/project.ts";
import type { Tool } from "../../agents/activity.ts";
import { COLLECTOR } from "../../pings/inbox/ping.ts";
import type { Question } from "../../pings/questions/send_question.ts";
import { tildePath } from "../../support/folders.ts";
import { formatCount, formatDuration } from "../../support/format.ts";
import { branchIn, findWorkTree } from "../../support/git.ts";
import { type Fields, fieldsOf, listOf, stringOf } from "../../support/json_values.ts";
import { safeLine, safeText } from "../../support/terminal.ts";
import { describeWork, quoteTask } from "../rules/session_names.ts";
import { questionSource } from "./answerers.ts";

/** The tool call that waits. */
interface AskedCall {
  agent: string;
  tool: Tool;
  toolName: string;
  input: unknown;
  folder: string;
  /** Its command, its files or its input. */
  text: string;
}

export interface ApprovalRequest {
  call: AskedCall;
  session: string;
  /** The inbox of the person to ask. */
  recipient: string;
  /** How long to wait. */
  seconds: number;
  /** Why they are asked. */
  reason?: string;
  /** The session's title, if it has one yet. */
  task?: string | null;
}

const MAX_CHANGE_LENGTH = 100_000;

// Each client has its own names for the text that an edit takes out, and the text that it puts in.
const OLD_TEXT = /^old_?(?:str|string|text)$/i;
const NEW_TEXT = /^(?:new_?(?:str|string|text|source)|contents?|file_text|insert_text|code_edit)$/i;
const PATH = /(?:path|paths|target_file)$/i;
const PATCH = /^\s*\*\*\* Begin Patch/;

function marked(sign: string, text: string): string[] {
  return text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/).map((it) => `${sign} ${it}`);
}

/** Any field that is neither text nor a path is shown too, such as `replace_all`. */
function linesOfEdit(edit: Fields): string[] {
  const [settings, removed, added]: string[][][] = [[], [], []];
  for (const [name, value] of Object.entries(edit)) {
    const isText = typeof value === "string";
    if (isText && OLD_TEXT.test(name)) removed.push(marked("-", value));
    else if (isText && NEW_TEXT.test(name)) added.push(marked("+", value));
    else if (name !== "edits" && !PATH.test(name) && value !== false && value !== null) {
      settings.push([`${name}: ${JSON.stringify(value)}`]);
    }
  }
  return [...settings, ...removed, ...added].flat();
}

/** What an edit, a write or a patch would change, with secrets masked. */
function changeOf(input: unknown): string {
  const fields = fieldsOf(input);
  const patch = [input, ...Object.values(fields).flat()].map(stringOf)
    .find((text) => text && PATCH.test(text));
  const edits = [fields, ...listOf(fields.edits).map(fieldsOf)].map(linesOfEdit);
  const change = patch?.trim() ??
    edits.filter((lines) => lines.length > 0).map((lines) => lines.join("\n")).join("\n…\n");
  const more = change.length - MAX_CHANGE_LENGTH;
  const shown = maskSecrets(change.slice(0, MAX_CHANGE_LENGTH));
  return more > 0 ? `${shown}\n… and ${formatCount(more)} more characters, not shown` : shown;
}

/** Who asks and where come first, so that a long command cannot push them out of sight. */
export function questionOf(
  { call, session, recipient, seconds, reason, task }: ApprovalRequest,
): Question {
  const { agent, tool, toolName, input, folder, text } = call;
  const wish = tool === "shell" ? "run" : `use ${toolName}`;
  const change = tool === "edit" || tool === "write" ? changeOf(input) : "";
  const tree = findWorkTree(folder);
  const place = describeWork({ project: projectOf(folder), branch: tree && branchIn(tree.gitDir) });
  const purpose = task ? `, working on ${quoteTask(task)},` : "";
  const lines = [
    safeLine(`${agent} ${place} (${tildePath(folder)})${purpose} wants to ${wish}:`),
    "",
    safeText(change ? `${text}\n${change}` : text),
    "",
    ...reason ? [reason] : [],
    `Answer allow or deny within ${formatDuration(seconds)}.`,
  ];
  return {
    from: COLLECTOR,
    to: recipient,
    type: "NEEDS-RESPONSE",
    priority: "urgent",
    payload: lines.join("\n"),
    source: questionSource(agent, session),
    choices: ["allow", "deny"],
  };
}
