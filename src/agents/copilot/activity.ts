import type { HookTranslator } from "../activity_hooks.ts";
import { fieldsOf } from "../../support/json_values.ts";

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

const translate: HookTranslator = (event, payload) => {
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

export default translate;
