// What the other files in a task's folder add to `ui_messages.json`: the project, the models, and
// how each call went, which only the conversation as the model saw it tells.

import { basename, join } from "../../support/paths.ts";
import type { SessionInfo, ToolResult } from "../activity.ts";
import { tagged } from "../log_blocks.ts";
import { readDocument, readList } from "../log_files.ts";
import {
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  textsOf,
  timeOf,
} from "../../support/json_values.ts";

export interface ModelUse {
  at: number;
  model?: string;
  provider?: string;
}

export interface TaskHistory {
  session: SessionInfo;
  /** Oldest first. */
  models: ModelUse[];
  /** By the command or path that they are about, oldest first. */
  results: Map<string, ToolResult[]>;
}

const DETAILS = "<environment_details>";
const FOLDER = /^# Current (?:Working|Workspace) Directory \(((?:\/|\w:).*)\) Files$/m;
const RESULT_HEADING = /^\[\w+ for '([^]*?)'(?: in '[^\n]*')?(?: \([^\n]*\))?\] Result:\s*/;
const FAILED = new RegExp(
  "^(?:The user denied this operation|The tool execution failed|Command failed with exit code" +
    '|\\{"status":"(?:denied|error)"|Command executed in terminal[^]{0,500}?Exit code: [1-9])',
);

/** Each result with its subject. A call that the model wrote as XML is answered in plain text. */
function* resultsIn(history: Fields[]): Generator<[subject: unknown, output: string]> {
  const subjects = new Map<unknown, unknown>();
  for (const blocks of history.map(({ content }) => listOf(content))) {
    for (const [index, block] of blocks.entries()) {
      const { command, path, file_path, regex } = fieldsOf(block.input);
      if (block.type === "tool_use") subjects.set(block.id, regex ?? path ?? file_path ?? command);
      const text = textOf(block.content ?? block);
      const [heading = "", subject = subjects.get(block.tool_use_id)] = RESULT_HEADING.exec(text) ??
        [];
      if (subject) {
        yield [subject, text.slice(heading.length) || (heading && textOf(blocks[index + 1]))];
      }
    }
  }
}

function detailsOf({ content }: Fields): string {
  return textsOf(content).findLast((text) => text.startsWith(DETAILS)) ?? "";
}

/** Cline notes each change of model. Roo tells the model its name with every request. */
function modelsOf(folder: string, history: Fields[]): ModelUse[] {
  const noted = listOf(readDocument(join(folder, "task_metadata.json"))?.model_usage);
  return [
    ...noted.map((it) => ({
      at: timeOf(it.ts) ?? 0,
      model: stringOf(it.model_id),
      provider: stringOf(it.model_provider_id),
    })),
    ...history.map((it) => ({ at: timeOf(it.ts) ?? 0, model: tagged("model", detailsOf(it)) })),
  ].filter(({ model }) => model);
}

function sessionOf(folder: string, history: Fields[]): SessionInfo {
  const id = basename(folder);
  const item = readDocument(join(folder, "history_item.json")) ?? {};
  const cwd = item.workspace ??
    history.values().map((it) => FOLDER.exec(detailsOf(it))?.[1]).find(Boolean) ??
    readList(join(folder, "../../state/taskHistory.json")).find((it) => it.id === id)
      ?.cwdOnTaskInitialization;
  return { id, cwd: stringOf(cwd), parentId: stringOf(item.parentTaskId) };
}

export function readTaskHistory(folder: string): TaskHistory {
  const history = readList(join(folder, "api_conversation_history.json"));
  const results = new Map<string, ToolResult[]>();
  for (const [subject, output] of resultsIn(history)) {
    const alike = results.get(String(subject)) ?? [];
    alike.push({ failed: FAILED.test(output), output });
    results.set(String(subject), alike);
  }
  return { session: sessionOf(folder, history), models: modelsOf(folder, history), results };
}
