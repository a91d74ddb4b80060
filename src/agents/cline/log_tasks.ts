// A task of Cline's extension, or of one of its forks. `ui_messages.json` lists what its chat shows.

import {
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  textsOf,
  timeOf,
  unwrapped,
} from "../../support/json_values.ts";
import { basename, dirname, join } from "../../support/paths.ts";
import type { Recorder, SessionInfo, Tool, ToolCall, ToolResult } from "../activity.ts";
import { tagged } from "../log_blocks.ts";
import { readDocument, readList } from "../log_files.ts";
import type { LogParser } from "../log_reader.ts";
import { type RereadMemory, unsettled } from "../log_rereads.ts";
import { tokensApart, tokensWithin } from "../log_tokens.ts";

/** The names by which the extension shows its tools. */
const TOOLS = new Map<unknown, Tool>([
  ["readFile", "read"],
  ["newFileCreated", "write"],
  ["editedExistingFile", "edit"],
  ["appliedDiff", "edit"],
  ["insertContent", "edit"],
  ["searchAndReplace", "edit"],
  ["fileDeleted", "edit"],
  ["searchFiles", "search"],
  ["codebaseSearch", "search"],
  ["listFilesTopLevel", "search"],
  ["listFilesRecursive", "search"],
  ["listCodeDefinitionNames", "search"],
  ["webFetch", "web"],
  ["webSearch", "web"],
  ["newTask", "agent"],
  ["updateTodoList", "plan"],
]);

/** A call, and the command or path by which its result names it. */
type TaskCall = ToolCall & { subject?: string };

function toolCallOf(shown: Fields): TaskCall {
  const { path, regex, query, content, todos, batchFiles, batchDiffs } = shown;
  const tool = TOOLS.get(shown.tool) ?? "other";
  const call = { name: String(shown.tool), tool, subject: stringOf(regex ?? path) };
  if (tool === "plan") return { ...call, input: { todos } };
  if (tool === "agent") return { ...call, input: { prompt: content } };
  if (tool === "web") return { ...call, input: { url: path } };
  const paths = listOf(batchFiles ?? batchDiffs).map((it) => it.path);
  return { ...call, input: { path, pattern: regex ?? query, ...paths.length > 0 && { paths } } };
}

/** The call that a message of this kind shows, if it shows one. */
function taskCallOf(kind: unknown, text: string): TaskCall | undefined {
  const shown = (): Fields => fieldsOf(unwrapped(text));
  switch (kind) {
    case "tool":
      return toolCallOf(shown());
    case "command": {
      // Cline marks a command that it must ask about.
      const command = text.replace(/REQ_APP$/, "");
      return { name: "execute_command", tool: "shell", input: { command }, subject: command };
    }
    case "use_mcp_server": {
      const { serverName, toolName = "resource", arguments: input, uri } = shown();
      return { name: `mcp__${serverName}__${toolName}`, input: input ?? uri };
    }
    case "browser_action_launch":
      return { name: "browser_action", tool: "web", input: { url: text } };
    case "followup":
      return {
        name: "ask_followup_question",
        tool: "ask",
        input: { message: shown().question ?? text },
      };
    case "plan_mode_respond":
      return { name: kind, tool: "ask", input: { plan: textOf(shown().response ?? text) } };
    case "task_progress":
      return { name: kind, tool: "plan", input: { todos: text } };
  }
}

// What the other files in a task's folder add to `ui_messages.json`: the project, the models, and
// how each call went, which only the conversation as the model saw it tells.

interface ModelUse {
  at: number;
  model?: string;
  provider?: string;
}

interface TaskHistory {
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

function readTaskHistory(folder: string): TaskHistory {
  const history = readList(join(folder, "api_conversation_history.json"));
  const results = new Map<string, ToolResult[]>();
  for (const [subject, output] of resultsIn(history)) {
    const alike = results.get(String(subject)) ?? [];
    alike.push({ failed: FAILED.test(output), output });
    results.set(String(subject), alike);
  }
  return { session: sessionOf(folder, history), models: modelsOf(folder, history), results };
}

/** Whether a request's `tokensIn` holds its cached tokens too. */
type CacheRule = (request: ModelUse & { protocol: unknown }) => boolean;

/** A message with what the rest of the task says of it. */
interface Step extends Fields {
  key: string;
  at: number;
  kind: unknown;
  text: string;
  use?: ModelUse;
  call?: TaskCall;
  result?: ToolResult;
}

const REQUEST = "api_req_started";

export function isTask(path: string): boolean {
  return path.endsWith("/ui_messages.json");
}

function stepsOf(messages: Fields[], { session, models, results }: TaskHistory): Step[] {
  const seen = new Map<string, number>();
  const steps = messages.flatMap((message, index): Step[] => {
    const at = timeOf(message.ts);
    if (!at || message.partial) return [];
    // Roo shows the task as plain text.
    const kind = index === 0 && message.say === "text" ? "task" : message.say ?? message.ask;
    const name = `${session.id}:${at}:${kind}`;
    seen.set(name, (seen.get(name) ?? 0) + 1);
    const text = textOf(message.text);
    const call = taskCallOf(kind, text);
    const result = results.get(call?.subject ?? "")?.shift();
    const { modelId, providerId } = fieldsOf(message.modelInfo);
    const use = modelId
      ? { at, model: stringOf(modelId), provider: stringOf(providerId) }
      : undefined;
    return [{ key: `${name}:${seen.get(name)}`, at, kind, text, call, result, use }];
  });
  // A request's model is noted just after it starts, and so before the next one does.
  const requests = steps.filter(({ kind }) => kind === REQUEST);
  let latest = 0;
  for (const [index, request] of requests.entries()) {
    while (models[latest + 1]?.at < (requests[index + 1]?.at ?? Infinity)) latest++;
    request.use ??= models[latest];
  }
  return steps;
}

function readUsage(out: Recorder, { key, at, kind, text, use }: Step, isWithin: CacheRule): void {
  const { tokensIn, tokensOut, cacheReads, cacheWrites, apiProtocol, cancelReason } = fieldsOf(
    unwrapped(text),
  );
  const { model, provider } = use ?? {};
  const tokensOf = isWithin({ at, provider, protocol: apiProtocol }) ? tokensWithin : tokensApart;
  const tokens = tokensOf(tokensIn, tokensOut, cacheReads, cacheWrites);
  out.describe({ model });
  out.usage(key, at, { ...tokens, model, provider, isSum: kind !== REQUEST });
  if (cancelReason === "user_cancelled") out.interrupted(at);
  else out.status(at, "working");
}

function readStep(out: Recorder, step: Step, isWithin: CacheRule): void {
  const { key, at, kind, text, call, result } = step;
  if (call) {
    out.toolCall(key, at, { ...call, id: result && key });
    // The files do not say when a call ended.
    if (result) out.toolResult(key, at, result);
  } else if (kind === REQUEST || kind === "subagent_usage") readUsage(out, step, isWithin);
  else if (kind === "task" || kind === "user_feedback") out.message(key, at, "prompt", text);
  else if (kind === "text") out.message(key, at, "reply", text);
  else if (kind === "api_req_failed") out.message(key, at, "error", text);
  else if (kind === "completion_result") {
    out.message(key, at, "reply", text.replace(/HAS_CHANGES$/, ""));
    out.turnEnded(at);
  } else if (kind === "resume_task" || kind === "resume_completed_task") out.turnEnded(at);
}

export function taskParser(isWithin: CacheRule): LogParser<RereadMemory> {
  return {
    *recordsOf({ path, memory }) {
      const history = readTaskHistory(dirname(path));
      const steps = stepsOf(readList(path), history);
      for (const step of unsettled(steps, memory)) yield { session: history.session, step };
    },
    open: (_log, out) => (record) => {
      const { session, step } = record as { session: TaskHistory["session"]; step: Step };
      out.enter(session, step.at);
      readStep(out, step, isWithin);
    },
  };
}
