// How Droid's hooks speak. Every hook call loads this, so it imports little.

import {
  contextOrBlock,
  type GuardDialect,
  type HookDialect,
  mainThreadMoment,
  permission,
} from "../dialect.ts";

const dialect: HookDialect = {
  events: {
    SessionStart: "start",
    UserPromptSubmit: "prompt",
    PreToolUse: "before tool",
    PostToolUse: "tool",
    Notification: "watch",
    SubagentStop: "watch",
    Stop: "stop",
    SessionEnd: "end",
  },
  momentOf: mainThreadMoment,
  // Of several hooks' context after a tool, the model gets only the first.
  unheardEvents: ["PostToolUse"],
  say: (event, text) =>
    event.name === "SessionStart" ? { stdout: text } : contextOrBlock(event, text),
};

export default dialect;

export const guard: GuardDialect = { deny: permission("deny"), allow: permission("allow") };
