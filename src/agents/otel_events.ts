// What the clients' own OpenTelemetry events say.

import type { MessageKind, Status, ToolCall, ToolResult, Usage } from "./activity.ts";
import claude from "./claude/otel_events.ts";
import codex from "./codex/otel_events.ts";
import gemini from "./gemini/otel_events.ts";
import type { Fields } from "../support/json_values.ts";
import type { AgentName } from "./names.ts";

/** What one event tells. It is dated at its end. A text or an input that is not sent is undefined. */
export interface Told {
  status?: Status;
  message?: { kind: MessageKind; text?: string };
  call?: ToolCall;
  result?: ToolResult;
  usage?: Usage & { responseId?: string; durationMs?: number };
}

/** `name` is without the client's prefix. Undefined for an event that the journal has no use for. */
export type EventReader = (name: string, attributes: Fields) => Told | undefined;

export interface Client {
  agent: AgentName;
  readEvent?: EventReader;
}

/** By `service.name`. Codex has one for each of its front ends. */
const CLIENTS: [RegExp, Client][] = [
  [/^claude[-_]code(?:-desktop)?$/, { agent: "claude", readEvent: claude }],
  [/^codex(?:[-_ ](?:cli|exec|tui|vscode|app|desktop|sdk|mcp)[\w-]*)?$/i, {
    agent: "codex",
    readEvent: codex,
  }],
  [/^gemini-cli$/, { agent: "gemini", readEvent: gemini }],
  [/^qwen-code$/, { agent: "qwen", readEvent: gemini }],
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
