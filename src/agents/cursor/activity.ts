import type { HookTranslator } from "../activity_hooks.ts";
import { stringOf } from "../../support/json_values.ts";

// Events such as `beforeShellExecution` are left out: each repeats one of the tool events.
const EVENTS = new Map([
  ["sessionStart", "SessionStart"],
  ["beforeSubmitPrompt", "UserPromptSubmit"],
  ["preToolUse", "PreToolUse"],
  ["postToolUse", "PostToolUse"],
  ["postToolUseFailure", "PostToolUseFailure"],
  ["afterAgentResponse", "Reply"],
  ["stop", "Stop"],
  ["sessionEnd", "SessionEnd"],
]);

const translate: HookTranslator = (event, payload) => {
  const hasFailed = event === "stop" && payload.status === "error";
  const [root] = Array.isArray(payload.workspace_roots) ? payload.workspace_roots : [];
  return [hasFailed ? "StopFailure" : EVENTS.get(event) ?? event, {
    ...payload,
    session_id: payload.conversation_id ?? payload.session_id,
    cwd: stringOf(root) ?? payload.cwd,
    tool_response: payload.tool_output,
    duration_ms: payload.duration,
    error: payload.error_message,
  }];
};

export default translate;
