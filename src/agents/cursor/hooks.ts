// How Cursor's hooks speak. Every hook call loads this, so it imports little.

import { stringOf } from "../../support/json_values.ts";
import type { HookTranslator } from "../activity_hooks.ts";
import { type GuardDialect, type HookDialect, type HookEvent, jsonAnswer } from "../dialect.ts";

function consent({ name }: HookEvent): object {
  return name === "beforeSubmitPrompt" ? { continue: true } : {};
}

const dialect: HookDialect = {
  events: {
    sessionStart: "start",
    beforeSubmitPrompt: "prompt",
    preToolUse: "before tool",
    postToolUse: "tool",
    postToolUseFailure: "watch",
    afterAgentResponse: "watch",
    stop: "stop",
    sessionEnd: "end",
  },
  sessionOf: (payload) => payload.conversation_id,
  cwdOf: ({ workspace_roots: roots }) => Array.isArray(roots) ? roots[0] : undefined,
  // Its answer to a prompt only lets that through or not.
  unheardEvents: ["beforeSubmitPrompt"],
  momentOf(usual, { status }) {
    return usual === "stop" && (status === "aborted" || status === "error") ? "interrupt" : usual;
  },
  maxContinuations: 5,
  say(event, text) {
    const field = event.moment === "stop" ? "followup_message" : "additional_context";
    return jsonAnswer({ [field]: text });
  },
  silence: (event) => jsonAnswer(consent(event)),
};

export default dialect;

export const guard: GuardDialect = {
  deny: (reason) => jsonAnswer({ permission: "deny", agent_message: reason, user_message: reason }),
  // Its `preToolUse` has no third answer, and blocks the call if it gets neither.
  pass: jsonAnswer({ permission: "allow" }),
  editsByWriting: true,
  projectsIn: ({ workspace_roots }) => [workspace_roots].flat(),
  needsOwnHook: true,
  shellVariable: "CURSOR_AGENT",
};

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

export const translate: HookTranslator = (event, payload) => {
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
