// How Copilot CLI's hooks speak. Every hook call loads this, so it imports little.

import { fieldsOf } from "../../support/json_values.ts";
import type { HookTranslator } from "../activity_hooks.ts";
import {
  contextOrBlock,
  type GuardDialect,
  type HookAnswer,
  type HookDialect,
  jsonAnswer,
} from "../dialect.ts";

/** A payload names no event. Without `--event`, the first of these fields that it has decides. */
const TELLING_FIELDS = Object.entries({
  toolResult: "postToolUse",
  toolName: "preToolUse",
  notification_type: "notification",
  stopReason: "agentStop",
  source: "sessionStart",
  prompt: "userPromptSubmitted",
  reason: "sessionEnd",
});

const dialect: HookDialect = {
  events: {
    sessionStart: "start",
    userPromptSubmitted: "prompt",
    preToolUse: "before tool",
    postToolUse: "tool",
    postToolUseFailure: "watch",
    notification: "watch",
    errorOccurred: "watch",
    agentStop: "stop",
    sessionEnd: "end",
  },
  eventOf: (payload) => TELLING_FIELDS.find(([field]) => field in payload)?.[1],
  sessionOf: (payload) => payload.sessionId,
  startsBesidePrompt: true,
  stopsAfterFailure: true,
  maxContinuations: 7,
  say: (event, text) =>
    event.moment === "stop" ? contextOrBlock(event, text) : jsonAnswer({ additionalContext: text }),
};

export default dialect;

const decide = (permissionDecision: string) => (permissionDecisionReason: string): HookAnswer =>
  jsonAnswer({ permissionDecision, permissionDecisionReason });

/** It calls one `server-tool`, and none of its own tools has a dash. */
export function isMcpTool(name: string): boolean {
  return name.includes("-");
}

export const guard: GuardDialect = {
  deny: decide("deny"),
  allow: decide("allow"),
  isMcpTool,
};

const EVENTS = new Map([
  ["sessionStart", "SessionStart"],
  ["userPromptSubmitted", "UserPromptSubmit"],
  ["preToolUse", "PreToolUse"],
  ["postToolUse", "PostToolUse"],
  ["postToolUseFailure", "PostToolUseFailure"],
  ["notification", "Notification"],
  ["errorOccurred", "StopFailure"],
  ["agentStop", "Stop"],
  ["sessionEnd", "SessionEnd"],
]);

export const translate: HookTranslator = (event, payload) => {
  // The session carries on after such an error, so it changes no status.
  if (event === "errorOccurred" && payload.recoverable) return [event, payload];
  const { resultType = "success", textResultForLlm } = fieldsOf(payload.toolResult);
  return [EVENTS.get(event) ?? event, {
    ...payload,
    session_id: payload.sessionId,
    tool_name: payload.toolName,
    tool_input: payload.toolArgs,
    tool_response: { output: textResultForLlm, success: resultType === "success" },
    error: fieldsOf(payload.error).message ?? payload.error,
  }];
};
