// How Qwen Code's hooks speak. Every hook call loads this, so it imports little.

import {
  contextOrBlock,
  type GuardDialect,
  type HookDialect,
  jsonAnswer,
  mainThreadMoment,
  permission,
} from "../dialect.ts";

const dialect: HookDialect = {
  events: {
    SessionStart: "start",
    UserPromptSubmit: "prompt",
    PreToolUse: "before tool",
    PermissionRequest: "watch",
    PostToolUse: "tool",
    PostToolUseFailure: "watch",
    SubagentStart: "watch",
    SubagentStop: "watch",
    Notification: "watch",
    Stop: "stop",
    StopFailure: "interrupt",
    SessionEnd: "end",
  },
  momentOf(usual, payload) {
    const isToolResult = usual === "prompt" && payload.prompt === "";
    return isToolResult ? "watch" : mainThreadMoment(usual, payload);
  },
  maxContinuations: 7,
  say: contextOrBlock,
  silence: () => jsonAnswer({}),
};

export default dialect;

export const guard: GuardDialect = { deny: permission("deny"), allow: permission("allow") };
