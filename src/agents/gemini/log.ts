import { readTextIfAny } from "../../support/decode_text.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  textsOf,
  timeOf,
} from "../../support/json_values.ts";
import { basename, join } from "../../support/paths.ts";
import type { Recorder, SessionInfo, Tokens } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { readDocument, stemOf } from "../log_files.ts";
import { agentFolders, type LogReader, matching } from "../log_reader.ts";

interface Memory {
  id: string;
  /** The ids of the latest messages, in order, for a rewind to cut. */
  messages: string[];
}

const MAX_REWIND = 400;
const CHAT_PATH = /^(.+)\/chats\/(?:([^/]+)\/)?[^/]+\.jsonl?$/;
/** What the client sends in the user's name, to make the model go on. */
const NUDGE = /^(?:System: Please continue\.|System: Potential loop detected[^]*)$/;
/** What follows this part is the content of the files that a prompt names with `@`. */
const ATTACHMENTS = "--- Content from referenced files ---";
const WORKSPACE = /Workspace Directories:\*{0,2}\n\s{0,8}- (\/.*)|working in the directory: (\/.*)/;

/** What the user typed, of the parts of a message. Qwen Code, a fork, has the same. */
export function typedText(parts: unknown): string {
  const typed = textsOf(parts).map(typedPrompt).filter((text) => text && !NUDGE.test(text));
  return typed.join("\n").split(ATTACHMENTS, 1)[0];
}

/** The text of the `functionResponse` among these parts. */
export function responseText(parts: unknown): string {
  return listOf(parts).map((part) => {
    const { output, error } = fieldsOf(fieldsOf(part.functionResponse).response);
    return textOf(output ?? error ?? part.text);
  }).join("\n");
}

function tokensOf(tokens: Fields): Tokens {
  const cacheRead = countOf(tokens.cached);
  return {
    input: Math.max(0, countOf(tokens.input) - cacheRead) + countOf(tokens.tool),
    output: countOf(tokens.output) + countOf(tokens.thoughts),
    cacheRead,
    cacheWrite: 0,
  };
}

function readToolCall(out: Recorder, key: string, at: number, call: Fields): void {
  const id = stringOf(call.id) ?? key;
  out.toolCall(key, at, { id, name: stringOf(call.name) ?? "unknown", input: call.args });
  if (!["success", "error", "cancelled"].includes(String(call.status))) return;
  const output = responseText(call.result);
  const failed = call.status !== "success" || /^Exit Code: [1-9]/m.test(output.slice(-300));
  out.toolResult(id, timeOf(call.timestamp) ?? at, { failed, output });
}

/** A message is written again as its tokens and tool calls arrive, and the last copy wins. */
function readResponse(out: Recorder, key: string, at: number, message: Fields): void {
  const model = stringOf(message.model);
  out.describe({ model });
  if (message.tokens) {
    out.usage(`${key}:usage`, at, { ...tokensOf(fieldsOf(message.tokens)), model, replaces: true });
  }
  out.message(key, at, "reply", textOf(message.content));
  const calls = listOf(message.toolCalls);
  calls.forEach((call, index) => readToolCall(out, `${key}:${call.id ?? index}`, at, call));
  if (calls.length === 0 && textOf(message.content)) out.turnEnded(at);
}

function readMessage(out: Recorder, memory: Partial<Memory>, message: Fields): void {
  const at = timeOf(message.timestamp);
  if (!at) return;
  const id = stringOf(message.id) ?? `${message.type}${at}`;
  const key = `${memory.id}:${id}`;
  const known = memory.messages ?? [];
  if (!known.includes(id)) memory.messages = [...known, id].slice(-MAX_REWIND);
  if (message.type === "gemini") readResponse(out, key, at, message);
  if (message.type === "user") out.message(key, at, "prompt", typedText(message.content));
  if (message.type === "error") out.message(key, at, "error", textOf(message.content));
  if (message.type === "info" && message.content === "Request cancelled.") out.interrupted(at);
}

/** Cuts the conversation. The tools have run, and the tokens stay spent. */
function rewind(out: Recorder, memory: Partial<Memory>, to: string): void {
  const { messages = [] } = memory;
  if (!messages.includes(to)) return;
  for (const id of messages.splice(messages.indexOf(to))) out.retract(`${memory.id}:${id}`);
}

/** A new list is mostly the old one again, or a summary that nobody said, under new ids. */
function readList(out: Recorder, memory: Partial<Memory>, messages: Fields[]): void {
  const isFirst = !memory.messages;
  for (const message of messages) {
    if (isFirst || message.tokens) readMessage(out, memory, message);
  }
}

function sessionOf(path: string, id: string): SessionInfo {
  const [, folder, parentId] = CHAT_PATH.exec(path)!;
  const cwd = stringOf(readTextIfAny(join(folder, ".project_root"))?.trim());
  return { id: parentId ? `${id}@${parentId}` : id, parentId, cwd, folderName: basename(folder) };
}

const reader: LogReader<Memory> = {
  roots: () => agentFolders("GEMINI_CLI_HOME", ".").map((home) => join(home, ".gemini")),
  foldersIn: (root) => [{ path: join(root, "tmp"), depth: 4 }],
  logOf: matching(CHAT_PATH),
  recordsOf({ path, memory }) {
    if (!path.endsWith(".json")) return undefined;
    delete memory.messages;
    const document = readDocument(path);
    return document ? [document] : [];
  },
  open({ path, memory }, out) {
    return (record) => {
      const update = fieldsOf(record.$set ?? record);
      const messages = listOf(update.messages);
      if (!memory.messages) {
        memory.id ??= stringOf(update.sessionId) ?? stemOf(path);
        const session = sessionOf(path, memory.id);
        const [, listed, named] = WORKSPACE.exec(textOf(messages[0]?.content)) ?? [];
        out.enter({ ...session, cwd: session.cwd ?? listed ?? named }, timeOf(update.startTime));
      }
      out.describe({ title: stringOf(update.summary) });
      if (record.$rewindTo) rewind(out, memory, String(record.$rewindTo));
      else if (record.type) readMessage(out, memory, record);
      else readList(out, memory, messages);
    };
  },
};

export default reader;
