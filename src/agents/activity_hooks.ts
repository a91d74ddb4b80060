import {
  countOf,
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
  textOf,
  unwrapped,
} from "../support/json_values.ts";
import { load } from "../support/own_files.ts";
import type {
  HookActivity,
  Limit,
  MessageKind,
  SessionInfo,
  ToolCall,
  ToolResult,
} from "./activity.ts";
import { typedPrompt } from "./activity_prompts.ts";
import type { GuardDialect } from "./dialect.ts";
import type { AgentName } from "./names.ts";

/** Puts an agent's event into Claude Code's words, which the other agents use as they are. */
export type HookTranslator = (event: string, payload: Fields) => [event: string, payload: Fields];

type News = Omit<HookActivity, keyof SessionInfo>;

const MAX_BACKGROUND = 100;
const OUTPUT_FIELDS = ["stdout", "stderr", "output", "llmContent", "content", "result", "error"];

function said(kind: MessageKind, value: unknown): News {
  const text = stringOf(value);
  return text ? { message: { kind, text } } : {};
}

function callOf(payload: Fields): ToolCall | undefined {
  const name = stringOf(payload.tool_name);
  const id = stringOf(payload.tool_call_id) ?? stringOf(payload.tool_use_id);
  return name ? { id, name, input: payload.tool_input } : undefined;
}

function outputOf(response: unknown): string {
  if (!isFields(response)) return textOf(response);
  const parts = OUTPUT_FIELDS.map((name) => response[name]);
  parts.push(fieldsOf(response.file).content, fieldsOf(response.error).message);
  return [...new Set(parts.map(textOf))].filter(Boolean).join("\n");
}

function resultOf(payload: Fields, isFailure: boolean): ToolResult {
  const response = unwrapped(payload.tool_response);
  const { error, success, isError, exitCode, exit_code } = fieldsOf(response);
  return {
    failed: isFailure || success === false || Boolean(error || isError || exitCode || exit_code),
    output: stringOf(payload.error) ?? (outputOf(response) || textOf(payload.tool_response)),
    durationMs: payload.duration_ms === undefined ? undefined : countOf(payload.duration_ms),
  };
}

function notice({ notification_type: type, message }: Fields): News {
  const about = stringOf(type) ?? stringOf(message) ?? "";
  if (/permission|elicitation_(url_)?dialog|needs_input/i.test(about)) {
    return { status: "awaiting_input" };
  }
  return /^idle_prompt$|waiting for your input/.test(about)
    ? { status: "idle", isReminder: true }
    : {};
}

/** A shell or a monitor does not count: a dev server may run for as long as the session does. */
function backgroundOf({ background_tasks: tasks, session_id }: Fields): string[] | undefined {
  if (!Array.isArray(tasks)) return undefined;
  // Qwen Code lists only subagents, with no type, and also those that have ended.
  return listOf(tasks)
    .filter(({ type = "subagent", status = "running" }) =>
      /^(?:subagent|workflow)$/.test(String(type)) && /^(?:running|pending)$/.test(String(status))
    )
    .slice(0, MAX_BACKGROUND).map(({ id }) => `${id}@${session_id}`);
}

function newsOf(event: string, payload: Fields): News | undefined {
  switch (event) {
    case "SessionStart":
      return payload.source === "compact" ? {} : { status: "starting" };
    case "UserPromptSubmit": {
      const prompt = stringOf(payload.submitted_prompt) ?? stringOf(payload.prompt);
      return { status: "working", ...said("prompt", typedPrompt(prompt ?? "")) };
    }
    case "PreToolUse":
      return { status: "working", call: callOf(payload) };
    case "PermissionRequest":
      return { status: "awaiting_input", call: callOf(payload), asksApproval: true };
    case "PostToolUse":
    case "PostToolUseFailure":
      return {
        status: payload.is_interrupt ? "idle" : "working",
        isInterrupt: payload.is_interrupt ? true : undefined,
        call: callOf(payload),
        result: resultOf(payload, event === "PostToolUseFailure"),
      };
    case "PermissionDenied":
    case "SubagentStart":
      return { status: "working" };
    case "Notification":
      return notice(payload);
    case "Reply":
      return said("reply", payload.text);
    case "Stop":
      return {
        status: "idle",
        background: backgroundOf(payload),
        ...said("reply", payload.last_assistant_message),
      };
    case "SubagentStop":
      if (!payload.agent_id) return {};
      return { status: "ended", ...said("reply", payload.last_assistant_message) };
    case "Interrupt":
      return { status: "idle", isInterrupt: true };
    case "StopFailure":
      return { status: "error", ...said("error", payload.last_assistant_message ?? payload.error) };
    case "SessionEnd":
      return { status: "ended" };
    case "FileChanged":
      return payload.agent_watcher_continued ? {} : undefined;
  }
}

function sessionOf(agent: AgentName, payload: Fields): SessionInfo | undefined {
  const id = stringOf(payload.session_id);
  const cwd = stringOf(payload.cwd);
  const subagent = stringOf(payload.agent_id);
  if (!id) return undefined;
  if (!subagent) return { id, cwd, parentId: stringOf(payload.parent_session_id) };
  // A subagent of Codex is a thread with a log of its own, under this id.
  return { id: agent === "codex" ? subagent : `${subagent}@${id}`, parentId: id, cwd };
}

interface Hooks {
  translate?: HookTranslator;
  guard?: GuardDialect;
}

/** Loaded late, since few turns fail. */
async function limitOf(
  { error, error_details, last_assistant_message }: Fields,
): Promise<Limit | undefined> {
  const { limitIn } = await load<typeof import("./limits.ts")>("./limits.ts", import.meta.url);
  return limitIn([last_assistant_message, error, error_details].map(textOf).join("\n"), Date.now());
}

/** What a hook's event means for the journal, if anything. */
export async function readHookEvent(
  agent: AgentName,
  ownEvent: string,
  ownPayload: Fields,
): Promise<HookActivity | undefined> {
  const { translate, guard } = await load<Hooks>(`./${agent}/hooks.ts`, import.meta.url);
  const [event, payload] = translate?.(ownEvent, ownPayload) ?? [ownEvent, ownPayload];
  const session = sessionOf(agent, payload);
  const news = newsOf(event, payload);
  if (!session || !news) return undefined;
  if (news.call && guard?.isMcpTool?.(news.call.name, ownPayload)) news.call.tool = "mcp";
  if (news.status === "error") news.limit = await limitOf(payload);
  // Our own answer to this event gave the session more to do.
  if (ownPayload.agent_watcher_continued) news.status = "working";
  // Codex reports a patch in a shell command once as that command, and again as a patch.
  if (agent === "codex") news.partOf = stringOf(payload.parent_tool_use_id);
  return { ...session, ...news, model: stringOf(payload.model) };
}
