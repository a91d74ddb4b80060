// Each agent of a session has a `wire.jsonl`. A fork copies it, so no key holds the session's id.

import { createHash } from "node:crypto";
import {
  type Fields,
  fieldsOf,
  listOf,
  secondsTimeOf,
  stringOf,
  textOf,
  timeOf,
} from "../../support/json_values.ts";
import { basename, join } from "../../support/paths.ts";
import type { Recorder, SessionDetails, SessionInfo, Tool, ToolCall } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { readDocument, readWhole, recordsIn } from "../log_files.ts";
import type { LogParser } from "../log_reader.ts";
import { tokensApart } from "../log_tokens.ts";
import type { Resumer } from "../resuming.ts";

const TOOLS = new Map<unknown, Tool>([
  ["ReadMediaFile", "read"],
  ["StrReplaceFile", "edit"],
  ["SearchWeb", "web"],
  ["AgentSwarm", "agent"],
  ["TodoList", "plan"],
  ["SetTodoList", "plan"],
  // Its tasks are processes in the background.
  ["TaskList", "other"],
  ["TaskOutput", "other"],
]);

export function callOf(id: unknown, name: unknown, input: unknown): ToolCall {
  return { id: stringOf(id), name: String(name), input, tool: TOOLS.get(name) };
}

interface KimiSession extends SessionInfo {
  /** Kimi's own folder. */
  root: string;
  details: SessionDetails;
  /** It began in the older client, whose log has what it did there. */
  isImported: boolean;
}

const SESSION_PATH = /^((.+)\/sessions\/([^/]+)\/[^/]+)\/(?:agents\/([^/]+)\/)?[^/]+$/;

/** Each client lists its projects. The older one names a project's folder by the MD5 of its path. */
function listedFolder(root: string, project: string, id: string): string | undefined {
  const indexed = recordsIn(join(root, "session_index.jsonl")).find((it) => it.sessionId === id);
  if (indexed) return stringOf(indexed.workDir);
  return listOf(readDocument(join(root, "kimi.json"))?.work_dirs).map(({ path }) => String(path))
    .find((path) => project.endsWith(createHash("md5").update(path).digest("hex")));
}

/** Any other title is only the start of a prompt. */
function detailsOf(state: Fields): SessionDetails {
  const title = stringOf(state.title ?? state.custom_title);
  if (state.titleKind === "generated" || state.title_generated) return { title };
  return state.isCustomTitle || state.custom_title ? { name: title } : {};
}

/** The session that a file in a session's folder belongs to. */
function sessionAt(path: string): KimiSession {
  const [, folder, root, project, agent = "main"] = SESSION_PATH.exec(path)!;
  const id = basename(folder);
  const state = readDocument(join(folder, "state.json")) ?? {};
  return {
    ...agent === "main"
      ? { id, details: detailsOf(state) }
      : { id: `${agent}@${id}`, parentId: id, details: {} },
    cwd: stringOf(state.cwd ?? state.workDir) ?? listedFolder(root, project, id),
    folderName: project,
    root,
    isImported: fieldsOf(state.custom).imported_from_kimi_cli === true,
  };
}

// The log of kimi-cli, the client before Kimi Code: `{ timestamp, message: { type, payload } }`.

/** The log names no model, so the one that is set now stands in. */
function modelIn(root: string): string {
  const config = readWhole(join(root, "config.toml")) ?? "";
  return /^default_model *= *["']([^"'\n]+)/m.exec(config)?.[1] ?? "kimi-for-coding";
}

function readEvent(out: Recorder, key: string, at: number, event: Fields, model: string): void {
  const payload = fieldsOf(event.payload);
  switch (event.type) {
    case "TurnBegin":
    case "SteerInput":
      return out.message(key, at, "prompt", typedPrompt(textOf(payload.user_input)));
    case "ContentPart":
      return out.message(key, at, "reply", textOf(payload));
    case "ToolCall": {
      const { name, arguments: input } = fieldsOf(payload.function);
      return out.toolCall(`${key}:${payload.id}`, at, callOf(payload.id, name, input));
    }
    case "ToolResult": {
      const { is_error: failed, output, message } = fieldsOf(payload.return_value);
      const result = { failed: failed === true, output: textOf(output) || textOf(message) };
      return out.toolResult(String(payload.tool_call_id), at, result);
    }
    case "PlanDisplay": {
      const input = { plan: payload.content };
      return out.toolCall(key, at, { name: event.type, tool: "plan", input });
    }
    case "StatusUpdate": {
      const { input_other, output, input_cache_read, input_cache_creation } = fieldsOf(
        payload.token_usage,
      );
      const tokens = tokensApart(input_other, output, input_cache_read, input_cache_creation);
      out.describe({ model });
      return out.usage(key, at, { ...tokens, model });
    }
    case "ApprovalRequest":
      return out.approval(at, stringOf(payload.tool_call_id), "open");
    case "StepInterrupted":
      return out.interrupted(at);
    case "TurnEnd":
      return out.turnEnded(at);
  }
}

function olderLines(session: KimiSession, out: Recorder): (line: Fields) => void {
  const model = modelIn(session.root);
  return ({ timestamp, message }) => {
    const at = secondsTimeOf(timestamp);
    if (!at) return;
    let event = fieldsOf(message);
    if (event.type === "SubagentEvent") {
      const { agent_id, parent_tool_call_id, task_tool_call_id, event: inner } = fieldsOf(
        event.payload,
      );
      const agent = stringOf(agent_id ?? parent_tool_call_id ?? task_tool_call_id);
      out.enter({ ...session, id: `${agent}@${session.id}`, parentId: session.id }, at);
      event = fieldsOf(inner);
    } else {
      out.enter(session, at);
      if (/^Turn/.test(String(event.type))) out.describe(session.details);
    }
    // A fork copies lines with their times, which are in microseconds.
    readEvent(out, `${timestamp}:${event.type}`, at, event, model);
  };
}

interface Memory {
  /** Those of the latest request. Its usage has only the user's alias for the model. */
  model: string;
  provider: string;
  createdAt: number;
}

function readPrompt(out: Recorder, at: number, line: Fields): void {
  const origin = fieldsOf(line.origin);
  const text = typedPrompt(textOf(line.input));
  const key = `${at}:${line.promptId ?? text.length}`;
  if (origin.kind === "user") out.message(key, at, "prompt", text);
  else if (origin.trigger === "user-slash") {
    const name = origin.skillName ? `skill:${origin.skillName}` : origin.commandName;
    out.message(key, at, "prompt", `/${name} ${textOf(origin.skillArgs ?? origin.commandArgs)}`);
  } else {
    if (origin.name === "subagent") out.describe({ task: text });
    out.status(at, "working");
  }
}

function readStep(out: Recorder, at: number, event: Fields): void {
  const key = `${at}:${event.uuid}`;
  if (event.type === "content.part") out.message(key, at, "reply", textOf(event.part));
  else if (event.type === "tool.call") {
    const { kind, plan } = fieldsOf(event.display);
    const input = kind === "plan_review" ? { plan } : event.args;
    out.toolCall(key, at, callOf(event.toolCallId, event.name, input));
  } else if (event.type === "tool.result") {
    const { isError, output } = fieldsOf(event.result);
    out.toolResult(String(event.toolCallId), at, {
      failed: isError === true,
      output: textOf(output),
    });
  } else if (event.type === "step.end" && event.finishReason === "end_turn") out.turnEnded(at);
}

function readUsage(out: Recorder, at: number, line: Fields, memory: Partial<Memory>): void {
  const { inputOther, output, inputCacheRead, inputCacheCreation } = fieldsOf(line.usage);
  const tokens = tokensApart(inputOther, output, inputCacheRead, inputCacheCreation);
  const { model = stringOf(line.model), provider } = memory;
  out.describe({ model });
  out.usage(`${at}:${line.agentId}:${Object.values(tokens)}`, at, { ...tokens, model, provider });
}

function readTurnEnd(out: Recorder, at: number, { reason, error }: Fields): void {
  const message = stringOf(fieldsOf(error).message) ?? "The turn failed.";
  if (reason === "failed") out.message(`${at}:error`, at, "error", message);
  else if (reason === "cancelled") out.interrupted(at);
  else out.turnEnded(at);
}

function lines(
  session: KimiSession,
  memory: Partial<Memory>,
  out: Recorder,
): (line: Fields) => void {
  out.enter(session);
  out.describe(session.details);
  return (line) => {
    if (line.type === "metadata") memory.createdAt = timeOf(line.created_at);
    const at = timeOf(line.time);
    if (!at || (session.isImported && at === memory.createdAt)) return;
    switch (line.type) {
      case "turn.prompt":
      case "turn.steer":
        out.enter(session, at);
        return readPrompt(out, at, line);
      case "context.append_loop_event":
        return readStep(out, at, fieldsOf(line.event));
      case "llm.request":
        memory.model = stringOf(line.model);
        memory.provider = stringOf(line.provider);
        return;
      case "usage.record":
        return readUsage(out, at, line, memory);
      case "turn.ended":
        return readTurnEnd(out, at, line);
    }
  };
}

const parser: LogParser<Memory> = {
  // A session may be renamed while its log stays as it is.
  recordsOf: ({ path }) => path.endsWith("/state.json") ? [{}] : undefined,
  open({ path, memory }, out) {
    const session = sessionAt(path);
    const { name } = session.details;
    if (path.endsWith("/state.json")) return () => name && out.rename(session.id, name);
    const isCurrent = /\/agents\/[^/]+\/wire\.jsonl$/.test(path);
    return isCurrent ? lines(session, memory, out) : olderLines(session, out);
  },
};

export default parser;

export const resumer: Resumer = {
  programs: ["kimi", "kimi-code", "Kimi"],
  command: (session) => ["kimi", "--session", session],
};
