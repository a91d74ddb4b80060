import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  timeOf,
} from "../../support/json_values.ts";
import { join } from "../../support/paths.ts";
import type { Recorder, Tokens, ToolCall } from "../activity.ts";
import { responseText, typedText } from "../gemini/log.ts";
import { readDocument, stemOf } from "../log_files.ts";
import { agentFolders, type LogReader, matching } from "../log_reader.ts";

const LOG_PATH = /\/(?:chats\/(?:[^/]+\/)?|subagents\/[^/]+\/agent-)[^/]+\.jsonl$/;

function tokensOf(usage: Fields): Tokens {
  const prompt = countOf(usage.promptTokenCount);
  const candidates = countOf(usage.candidatesTokenCount);
  const cacheRead = countOf(usage.cachedContentTokenCount);
  // Whether the thoughts are inside the candidates depends on the backend. The total tells.
  const areThoughtsInside = countOf(usage.totalTokenCount) === prompt + candidates;
  return {
    input: Math.max(0, prompt - cacheRead),
    output: candidates + (areThoughtsInside ? 0 : countOf(usage.thoughtsTokenCount)),
    cacheRead,
    cacheWrite: 0,
  };
}

/** The tools that it loads on demand are called through `tool_call`. Hooks name the real one. */
function callOf({ id, name, args }: Fields): ToolCall {
  const inner = name === "tool_call" ? fieldsOf(args) : {};
  const called = stringOf(inner.name)
    ? { name: String(inner.name), input: inner.arguments ?? {} }
    : { name: String(name), input: args };
  return { id: String(id ?? name), ...called };
}

/** A `ui_telemetry` line repeats this usage, and is not read. */
function readResponse(out: Recorder, key: string, at: number, line: Fields): void {
  const { parts } = fieldsOf(line.message);
  const model = stringOf(line.model);
  out.describe({ model });
  out.usage(key, at, { ...tokensOf(fieldsOf(line.usageMetadata)), model });
  out.message(key, at, "reply", textOf(parts));
  const calls = listOf(listOf(parts).map((part) => part.functionCall));
  calls.forEach((call, index) => out.toolCall(`${key}:${index}`, at, callOf(call)));
  // A subagent's calls follow its response, in lines of their own.
  if (calls.length === 0 && (!line.isSidechain || textOf(parts))) out.turnEnded(at);
}

function readResults(out: Recorder, at: number, line: Fields): void {
  const { status = "success" } = fieldsOf(line.toolCallResult);
  for (const part of listOf(fieldsOf(line.message).parts)) {
    const { id, name, response } = fieldsOf(part.functionResponse);
    const failed = status !== "success" || Boolean(fieldsOf(response).error);
    out.toolResult(String(id ?? name), at, { failed, output: responseText([part]) });
  }
}

/** A subagent's lines name no model. The file beside its log does. */
function modelBeside(path: string): string | undefined {
  const meta = readDocument(path.replace(/\.jsonl$/, ".meta.json"));
  return stringOf(fieldsOf(meta?.persistedCliFlags).model);
}

const reader: LogReader<{ model: string }> = {
  roots: () => [...agentFolders("QWEN_RUNTIME_DIR"), ...agentFolders("QWEN_HOME", ".qwen")],
  foldersIn: (root) => [{ path: join(root, "projects"), depth: 4 }],
  logOf: matching(LOG_PATH),
  open: ({ path, memory }, out) => (line) => {
    const at = timeOf(line.timestamp);
    if (!at) return;
    const id = stringOf(line.sessionId) ?? stemOf(path);
    const key = stringOf(line.uuid) ?? `${id}:${at}:${line.type}`;
    const subagent = line.isSidechain && stringOf(line.agentId);
    const whose = subagent ? { id: `${subagent}@${id}`, parentId: id } : { id };
    out.enter({ ...whose, cwd: stringOf(line.cwd), branch: stringOf(line.gitBranch) }, at);
    if (subagent) line.model ??= memory.model ??= modelBeside(path);
    if (line.type === "assistant") readResponse(out, key, at, line);
    else if (line.type === "tool_result") readResults(out, at, line);
    else if (line.type === "user" && line.subtype !== "notification") {
      const text = typedText(fieldsOf(line.message).parts);
      if (!subagent) return out.message(key, at, "prompt", text);
      out.describe({ task: text });
      out.status(at, "working");
    }
  },
};

export default reader;
