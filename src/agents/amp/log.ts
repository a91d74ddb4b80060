// A thread is one JSON document. A fork copies messages with their times, so no key holds its id.

import { unescape } from "node:querystring";
import {
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
  textOf,
  timeOf,
} from "../../support/json_values.ts";
import type { Recorder, SessionInfo, Tool, ToolResult } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { readDocument } from "../log_files.ts";
import type { LogParser } from "../log_reader.ts";
import { type RereadMemory, unsettled } from "../log_rereads.ts";
import { tokensApart } from "../log_tokens.ts";
import type { Resumer } from "../resuming.ts";

const TOOLS = new Map<unknown, Tool>([
  ["create_file", "write"],
  ["undo_edit", "edit"],
  ["finder", "search"],
  ["read_web_page", "web"],
  ["oracle", "agent"],
  ["librarian", "agent"],
]);

/** The folder may be another machine's, Windows included. */
function folderOf(uri: unknown): string | undefined {
  const url = URL.parse(String(uri));
  if (url?.protocol !== "file:") return undefined;
  return unescape(url.pathname).replace(/^\/(\w:)/, "$1");
}

function sessionOf(thread: Fields): SessionInfo {
  const [tree = {}] = listOf(fieldsOf(fieldsOf(thread.env).initial).trees);
  const { url, ref } = fieldsOf(tree.repository);
  return {
    id: String(thread.id),
    parentId: stringOf(thread.mainThreadID),
    cwd: folderOf(tree.uri),
    remote: stringOf(url),
    branch: stringOf(ref)?.replace(/^refs\/heads\//, ""),
  };
}

function resultOf({ status, result, error }: Fields): ToolResult | undefined {
  if (status === "rejected-by-user") return { failed: true, output: "User rejected the call." };
  if (status === "error" || status === "cancelled") {
    return { failed: true, output: textOf(fieldsOf(error).message) };
  }
  if (status !== "done") return undefined;
  // The rest of a result, such as the diff of an edit, is a file's content.
  const { output, content, exitCode } = fieldsOf(result);
  return {
    failed: Boolean(exitCode),
    output: textOf(isFields(result) ? output ?? content : result),
  };
}

/** A message that has no time of its own gets that of the one before it. */
function datedMessages(thread: Fields): Fields[] {
  const ledger = listOf(fieldsOf(thread.usageLedger).events);
  const times = new Map(ledger.map((event) => [event.toMessageId, event.timestamp]));
  let at = timeOf(thread.created);
  return listOf(thread.messages).map((message, index) => {
    const time = fieldsOf(message.meta).sentAt ?? fieldsOf(message.usage).timestamp;
    at = timeOf(time ?? times.get(message.messageId)) ?? at;
    return { ...message, at, index };
  });
}

function readResponse(out: Recorder, key: string, at: number, message: Fields): void {
  const state = fieldsOf(message.state);
  // Its time changes until it is whole.
  if (state.type === "streaming") return;
  const usage = fieldsOf(message.usage);
  const { inputTokens, outputTokens, cacheReadInputTokens, cacheCreationInputTokens } = usage;
  const model = stringOf(usage.model);
  out.describe({ model });
  out.usage(key, at, {
    ...tokensApart(inputTokens, outputTokens, cacheReadInputTokens, cacheCreationInputTokens),
    model,
  });
  out.message(key, at, "reply", textOf(message.content));
  const calls = listOf(message.content).filter(({ type }) => type === "tool_use");
  for (const { id, name, input } of calls) {
    const call = { id: stringOf(id), name: String(name), input, tool: TOOLS.get(name) };
    out.toolCall(`${key}:${id}`, at, call);
  }
  if (state.type === "error") {
    out.message(`${key}:error`, at, "error", textOf(fieldsOf(state.error).message));
  } else if (state.type === "cancelled") out.interrupted(at);
  else if (calls.length === 0) out.turnEnded(at);
}

function readMessage(out: Recorder, message: Fields): void {
  const at = timeOf(message.at);
  if (!at) return;
  const key = `${at}:${message.index}`;
  if (message.role === "assistant") return readResponse(out, key, at, message);
  if (message.role !== "user") return;
  for (const { toolUseID, run } of listOf(message.content)) {
    const result = resultOf(fieldsOf(run));
    if (result) out.toolResult(String(toolUseID), at, result);
  }
  out.message(key, at, "prompt", typedPrompt(textOf(message.content)));
}

/** Some versions keep a ledger too. It adds the requests that are no message, such as for a title. */
function readLedger(out: Recorder, thread: Fields): void {
  const counted = new Set(
    listOf(thread.messages).filter(({ usage }) => usage).map((it) => it.messageId),
  );
  for (const event of listOf(fieldsOf(thread.usageLedger).events)) {
    const at = timeOf(event.timestamp);
    const { input, output } = fieldsOf(event.tokens);
    const { operationType = "inference", toMessageId } = event;
    if (!at || (operationType === "inference" && counted.has(toMessageId))) continue;
    out.usage(`${at}:${event.id}`, at, {
      ...tokensApart(input, output, 0, 0),
      model: stringOf(event.model),
    });
  }
}

const parser: LogParser<RereadMemory> = {
  *recordsOf({ path, memory }) {
    const thread = readDocument(path);
    if (!stringOf(thread?.id)) return;
    yield { thread };
    for (const message of unsettled(datedMessages(thread!), memory)) yield { message };
  },
  open: (_log, out) => (record) => {
    if (record.message) return readMessage(out, fieldsOf(record.message));
    const thread = fieldsOf(record.thread);
    out.enter(sessionOf(thread), timeOf(thread.created));
    out.describe({ title: stringOf(thread.title) });
    readLedger(out, thread);
  },
};

export default parser;

export const resumer: Resumer = {
  programs: ["amp", "amp.exe"],
  command: (session) => ["amp", "threads", "continue", session],
};
