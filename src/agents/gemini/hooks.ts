// How Gemini CLI's hooks speak. Every hook call loads this, so it imports little.

import type { HookTranslator } from "../activity_hooks.ts";
import { contextOrBlock, type GuardDialect, type HookDialect, jsonAnswer } from "../dialect.ts";

const dialect: HookDialect = {
  events: {
    SessionStart: "start",
    BeforeAgent: "prompt",
    BeforeTool: "before tool",
    AfterTool: "tool",
    Notification: "watch",
    AfterAgent: "stop",
    SessionEnd: "end",
  },
  say: contextOrBlock,
  // With no stdout, the client would take stderr for the answer.
  silence: () => jsonAnswer({}),
};

export default dialect;

export const guard: GuardDialect = {
  deny: (reason) => jsonAnswer({ decision: "deny", reason }),
  // Older releases call one by the server's own name for it.
  isMcpTool: (_name, { mcp_context }) => Boolean(mcp_context),
  shellVariable: "GEMINI_CLI",
};

const EVENTS = new Map([
  ["BeforeAgent", "UserPromptSubmit"],
  ["BeforeTool", "PreToolUse"],
  ["AfterTool", "PostToolUse"],
  ["AfterAgent", "Stop"],
]);

export const translate: HookTranslator = (event, payload) => [
  EVENTS.get(event) ?? event,
  { ...payload, last_assistant_message: payload.prompt_response },
];
