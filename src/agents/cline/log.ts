// Cline's command line, and its extension since 4.0, write sessions. The extension wrote tasks before.

import {
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
  textOf,
  textsOf,
  timeOf,
  unwrapped,
} from "../../support/json_values.ts";
import { basename, dirname } from "../../support/paths.ts";
import type { Recorder, Tool, ToolCall, ToolResult } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { readDocument } from "../log_files.ts";
import type { LogParser } from "../log_reader.ts";
import { type RereadMemory, unsettled } from "../log_rereads.ts";
import { tokensWithin } from "../log_tokens.ts";
import type { Resumer } from "../resuming.ts";
import { isTask, taskParser } from "./log_tasks.ts";

// A session's folder holds its manifest, `<id>.json`, and a `<name>.messages.json` for each agent.

const TOOLS = new Map<unknown, Tool>([
  ["run_commands", "shell"],
  ["read_files", "read"],
  ["search_codebase", "search"],
  ["fetch_web_content", "web"],
  ["spawn_agent", "agent"],
  ["editor", "edit"],
]);
const BATCHES = [
  "commands",
  "command",
  "files",
  "paths",
  "file_paths",
  "path",
  "queries",
  "requests",
];
/** It follows what was copied from a task. The task's own files have all that. */
const END_OF_COPY = "Warning: this is a legacy conversation";
const WRAPPERS = /<\/?user_(?:input|command)\b[^<>]{0,200}>|<mode_notice>[^<]*<\/mode_notice>/g;

/** One call runs several commands, or reads several files. The client takes them in many shapes. */
function subjectsOf(input: unknown): string[] {
  const batch = isFields(input) ? BATCHES.flatMap((name) => input[name] ?? []) : [input].flat();
  return batch.map((item) => {
    const { command, args = [], path, url } = fieldsOf(item);
    return stringOf(item) ?? textsOf([command ?? path ?? url, args].flat()).join(" ");
  });
}

function callOf({ id, name, input }: Fields): ToolCall {
  const tool = TOOLS.get(name) ?? (String(name).includes("__") ? "mcp" : undefined);
  const call = { id: stringOf(id), name: String(name), tool, input };
  const { task, old_text, insert_line } = fieldsOf(input);
  if (tool === "edit") return old_text || insert_line ? call : { ...call, tool: "write" };
  if (tool === "agent") return { ...call, input: { prompt: task } };
  if (!tool || tool === "mcp") return call;
  const subjects = subjectsOf(input);
  const field = tool === "shell" ? "command" : "query";
  return {
    ...call,
    input: tool === "read" ? { paths: subjects } : { [field]: subjects.join("\n") },
  };
}

function resultOf({ content, is_error }: Fields): ToolResult {
  const text = stringOf(content);
  // The outcome of a single operation comes as JSON in a string.
  const parts = listOf([text?.startsWith('{"query"') ? unwrapped(text) : content].flat());
  return {
    failed: is_error === true || parts.some(({ success }) => success === false),
    output: parts.map((it) => textOf(it.result) || textOf(it.error) || textOf(it)).join("\n") ||
      (text ?? ""),
  };
}

function readResponse(out: Recorder, key: string, at: number, message: Fields): void {
  const { id, provider } = fieldsOf(message.modelInfo);
  const { inputTokens, outputTokens, cacheReadTokens, cacheWriteTokens } = fieldsOf(
    message.metrics,
  );
  const model = stringOf(id);
  out.describe({ model });
  out.usage(key, at, {
    ...tokensWithin(inputTokens, outputTokens, cacheReadTokens, cacheWriteTokens),
    model,
    provider: stringOf(provider),
  });
  out.message(key, at, "reply", textOf(message.content));
  const calls = listOf(message.content).filter(({ type }) => type === "tool_use");
  for (const call of calls) {
    const callKey = `${key}:${call.id}`;
    if (call.name !== "submit_and_exit") out.toolCall(callKey, at, callOf(call));
    else out.message(callKey, at, "reply", textOf(fieldsOf(call.input).summary));
  }
  if (calls.every(({ name }) => name === "submit_and_exit")) out.turnEnded(at);
}

function readMessage(out: Recorder, message: Fields, isSubagent: boolean): void {
  const at = timeOf(message.ts);
  if (!at) return;
  // A fork keeps the ids of the messages that it copies.
  const key = `${at}:${message.id}`;
  const { kind, displayRole } = fieldsOf(message.metadata);
  if (displayRole === "error") return out.message(key, at, "error", textOf(message.content));
  if (message.role === "assistant") return readResponse(out, key, at, message);
  const results = listOf(message.content).filter(({ type }) => type === "tool_result");
  for (const result of results) out.toolResult(String(result.tool_use_id), at, resultOf(result));
  const [text = ""] = textsOf(message.content);
  if (kind || displayRole === "system" || /^\[(?:SYSTEM|TASK RESUMPTION)\]/.test(text)) return;
  const said = typedPrompt(text.replace(WRAPPERS, ""));
  if (isSubagent) out.describe({ task: said });
  else out.message(key, at, "prompt", said);
}

const sessions: LogParser<RereadMemory> = {
  *recordsOf({ path, memory }) {
    const log = readDocument(path);
    if (!log) return;
    const messages = listOf(log.messages);
    const copied = messages.findIndex(({ content }) =>
      textsOf(content).some((it) => it.startsWith(END_OF_COPY))
    );
    for (const message of unsettled(messages.slice(copied + 1), memory)) yield { message };
    yield {};
  },
  open({ path }, out) {
    const main = basename(dirname(path));
    const name = basename(path).replace(/\.messages\.json$/, "");
    const isSubagent = name !== main;
    const manifest = readDocument(`${dirname(path)}/${main}.json`) ?? {};
    const session = isSubagent ? { id: `${name}@${main}`, parentId: main } : { id: main };
    out.enter(
      { ...session, cwd: stringOf(manifest.cwd) },
      isSubagent ? undefined : timeOf(manifest.started_at),
    );
    return ({ message }) => {
      if (message) return readMessage(out, fieldsOf(message), isSubagent);
      if (isSubagent) return;
      // Its title starts out as the first prompt.
      const title = stringOf(fieldsOf(manifest.metadata).title);
      if (title && !textOf(manifest.prompt).includes(title)) out.describe({ title });
      const endedAt = timeOf(manifest.ended_at);
      if (endedAt) out.status(endedAt, manifest.status === "failed" ? "error" : "ended");
    };
  },
};

/** Only its provider for any server with OpenAI's API counts cached tokens as input too. */
const tasks = taskParser(({ provider }) => provider === "openai");

export default {
  recordsOf: (log) => (isTask(log.path) ? tasks : sessions).recordsOf!(log),
  open: (log, out) => (isTask(log.path) ? tasks : sessions).open(log, out),
} satisfies LogParser;

export const resumer: Resumer = { command: (session) => ["cline", "--id", session] };
