// What the clients' own OpenTelemetry events say.

import { countOf, type Fields, stringOf } from "../support/json_values.ts";
import type { MessageKind, Status, ToolCall, ToolResult, Usage } from "./activity.ts";
import { regionOf } from "./claude/usage.ts";
import { callOf, resultOf } from "./codex/log_tools.ts";
import { tokensOf } from "./codex/log_usage.ts";
import type { AgentName } from "./names.ts";

/** What one event tells. It is dated at its end. A text or an input that is not sent is undefined. */
interface Told {
  status?: Status;
  message?: { kind: MessageKind; text?: string };
  call?: ToolCall;
  result?: ToolResult;
  usage?: Usage & { responseId?: string; durationMs?: number };
}

/** `name` is without the client's prefix. Undefined for an event that the journal has no use for. */
type EventReader = (name: string, attributes: Fields) => Told | undefined;

export interface Client {
  agent: AgentName;
  readEvent?: EventReader;
}

/** By `service.name`. Codex has one for each of its front ends. */
const CLIENTS: [RegExp, Client][] = [
  [/^claude[-_]code(?:-desktop)?$/, { agent: "claude", readEvent: readClaudeEvent }],
  [/^codex(?:[-_ ](?:cli|exec|tui|vscode|app|desktop|sdk|mcp)[\w-]*)?$/i, {
    agent: "codex",
    readEvent: readCodexEvent,
  }],
  [/^gemini-cli$/, { agent: "gemini", readEvent: readGeminiEvent }],
  [/^qwen-code$/, { agent: "qwen", readEvent: readGeminiEvent }],
  [/^github-copilot$/, { agent: "copilot" }],
];

export function clientOfService(service: string): Client | undefined {
  return CLIENTS.find(([name]) => name.test(service))?.[1];
}

/** For a client that was given a `service.name` of its user's choice. */
export function clientOfEvent(name: string): Client | undefined {
  const prefix = /^(claude_code|codex|gemini_cli|qwen-code)\.\w+$/.exec(name)?.[1];
  return prefix ? clientOfService(prefix.replace("_", "-")) : undefined;
}

/** The others are side requests, such as for a title, whose answers no one sees. */
const CONVERSATION = /^(?:main|sdk|repl_main_thread)/;

function unlessRedacted(value: unknown): string | undefined {
  return value === "<REDACTED>" ? undefined : stringOf(value);
}

function claudeTool(event: Fields, isDenied: boolean): Told {
  const name = stringOf(event.tool_name) ?? "unknown";
  return {
    call: { id: stringOf(event.tool_use_id), name, input: event.tool_input },
    result: {
      failed: isDenied || String(event.success) === "false",
      outcome: isDenied ? "denied" : undefined,
      output: stringOf(event.error) ?? "",
      durationMs: isDenied ? undefined : countOf(event.duration_ms),
    },
  };
}

function readClaudeEvent(name: string, event: Fields): Told | undefined {
  switch (name) {
    case "user_prompt":
      return { message: { kind: "prompt", text: unlessRedacted(event.prompt) } };
    case "assistant_response":
      if (!CONVERSATION.test(stringOf(event.query_source) ?? "main")) return undefined;
      return { message: { kind: "reply", text: unlessRedacted(event.response) } };
    case "api_error":
      if (!CONVERSATION.test(stringOf(event.query_source) ?? "main")) return undefined;
      return { message: { kind: "error", text: stringOf(event.error) } };
    case "tool_decision":
      // With no id, the result that older versions also send could not be told for the same call.
      return event.decision === "reject" && event.tool_use_id ? claudeTool(event, true) : undefined;
    case "tool_result":
      return claudeTool(event, (event.decision_type ?? event.decision) === "reject");
    case "api_request": {
      const cacheWrite = countOf(event.cache_creation_tokens);
      const usage = {
        input: countOf(event.input_tokens),
        output: countOf(event.output_tokens),
        cacheRead: countOf(event.cache_read_tokens),
        cacheWrite,
        cacheWrite1h: Math.min(cacheWrite, countOf(event.cache_creation_1h_tokens)),
        model: stringOf(event.model),
        speed: event.speed === "fast" ? "fast" as const : undefined,
        region: regionOf(event.inference_geo),
        durationMs: countOf(event.duration_ms) || undefined,
      };
      return { usage };
    }
  }
}

const COUNTS = ["input", "cached", "cache_write", "output"].map((it) => `${it}_token_count`);

/** In code mode, a script and each call that it makes have an event. The log has only its id. */
function codexTool(event: Fields): Told | undefined {
  const { tool_name: name = "unknown", tool_namespace: namespace } = event;
  if (name === "exec") return undefined;
  const call_id = stringOf(event.call_id)?.startsWith("exec-") ? undefined : event.call_id;
  const { failed, output } = resultOf(event.output);
  return {
    call: callOf({ call_id, name, namespace, arguments: event.arguments }),
    result: {
      failed: failed || String(event.success) === "false",
      output,
      durationMs: countOf(event.duration_ms),
    },
  };
}

function readCodexEvent(name: string, event: Fields): Told | undefined {
  if (name === "user_prompt") {
    const text = event.prompt === "[REDACTED]" ? undefined : stringOf(event.prompt);
    return { message: { kind: "prompt", text } };
  }
  if (name === "tool_result") return codexTool(event);
  if (event["event.kind"] !== "response.completed") return undefined;
  const tokens = tokensOf(COUNTS.map((key) => countOf(event[key])));
  // One with no output only warms the connection up. No event tells that a turn is over.
  if (tokens.output === 0) return undefined;
  return { usage: { ...tokens, model: stringOf(event.model) }, status: "idle" };
}

// Gemini CLI's events. Qwen Code, a fork, has the same.

function usageOf(event: Fields): Told["usage"] {
  const count = (kind: string): number => countOf(event[`${kind}_token_count`]);
  const cacheRead = count("cached_content");
  // Whether the thoughts are inside the output depends on the backend. The total tells.
  const areThoughtsInside = count("total") === count("input") + count("output");
  return {
    input: Math.max(0, count("input") - cacheRead) + count("tool"),
    output: count("output") + (areThoughtsInside ? 0 : count("thoughts")),
    cacheRead,
    cacheWrite: 0,
    model: stringOf(event.model),
    responseId: stringOf(event.response_id),
    durationMs: countOf(event.duration_ms) || undefined,
  };
}

function geminiTool(event: Fields): Told {
  const name = stringOf(event.function_name) ?? "unknown";
  const isDenied = event.decision === "reject";
  return {
    call: { id: stringOf(event.call_id), name, input: event.function_args },
    result: {
      failed: isDenied || String(event.success) === "false",
      outcome: isDenied ? "denied" : undefined,
      output: stringOf(event.error) ?? "",
      durationMs: countOf(event.duration_ms),
    },
  };
}

function readGeminiEvent(name: string, event: Fields): Told | undefined {
  if (name === "user_prompt") return { message: { kind: "prompt", text: stringOf(event.prompt) } };
  if (name === "tool_call") return geminiTool(event);
  // No event tells that a turn is over.
  if (name === "api_response") return { usage: usageOf(event), status: "idle" };
}
