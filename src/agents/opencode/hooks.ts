// How OpenCode's hooks speak. Every hook call loads this, so it imports little.

import { type GuardDialect, type HookDialect, jsonAnswer } from "../dialect.ts";

/** OpenCode has no command hooks: these are the events that `plugin.js` makes up. */
const dialect: HookDialect = {
  events: {
    SessionStart: "start",
    UserPromptSubmit: "prompt",
    PreToolUse: "before tool",
    PermissionRequest: "watch",
    PostToolUse: "tool",
    Stop: "idle",
    StopFailure: "interrupt",
    FileChanged: "change",
    SessionEnd: "end",
  },
  momentOf: (usual, payload) => payload.parent_session_id ? "watch" : usual,
  watchesFiles: () => true,
  wakesByNudge: true,
  stopsAfterFailure: true,
  // Plugins that are installed already know the second path as `bellPath`.
  say: ({ inboxPath, wakePath }, text) => jsonAnswer({ text, inboxPath, bellPath: wakePath }),
  silence: ({ inboxPath, wakePath }) => jsonAnswer({ inboxPath, bellPath: wakePath }),
};

export default dialect;

/** Its own tools that have an underscore, as an MCP tool's `server_tool` does. */
const OWN_TOOL = /^(?:apply_patch|plan_(?:enter|exit)|lsp_(?:diagnostics|hover))$/;

export function isMcpTool(name: string): boolean {
  return name.includes("_") && !OWN_TOOL.test(name);
}

export const guard: GuardDialect = {
  // `plugin.js` throws it. A plugin from before guards does not look.
  deny: (denial) => jsonAnswer({ denial }),
  timeoutIn: ({ timeout_seconds }) => Number(timeout_seconds) || undefined,
  isMcpTool,
  needsOwnHook: true,
  shellVariable: "OPENCODE",
};
