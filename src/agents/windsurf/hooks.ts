// How Windsurf's hooks speak. Every hook call loads this, so it imports little.

import { type Fields, fieldsOf } from "../../support/json_values.ts";
import type { HookTranslator } from "../activity_hooks.ts";
import type { GuardDialect, HookDialect } from "../dialect.ts";

/** Windsurf gives a hook no way to reach the model, so it is only watched. */
const dialect: HookDialect = {
  events: {
    pre_user_prompt: "watch",
    pre_run_command: "before tool",
    post_run_command: "watch",
    pre_read_code: "before tool",
    post_read_code: "watch",
    pre_write_code: "before tool",
    post_write_code: "watch",
    pre_mcp_tool_use: "before tool",
    post_mcp_tool_use: "watch",
    post_cascade_response: "watch",
  },
  eventOf: (payload) => payload.agent_action_name,
  sessionOf: (payload) => payload.trajectory_id,
  say: () => ({}),
};

export default dialect;

export const guard: GuardDialect = {
  deny: (reason) => ({ stderr: reason, exitCode: 2 }),
  editsByWriting: true,
  // Every hook starts in the workspace.
  projectsIn: () => [Deno.cwd()],
  hasFixedTimeout: true,
};

function toolOf(action: string, info: Fields): Fields {
  if (action !== "mcp_tool_use") return { tool_name: action, tool_input: info };
  return {
    tool_name: `mcp__${info.mcp_server_name}__${info.mcp_tool_name}`,
    tool_input: info.mcp_tool_arguments,
    tool_response: info.mcp_result,
  };
}

export const translate: HookTranslator = (event, payload) => {
  const info = fieldsOf(payload.tool_info);
  // Only a command names its folder, but every hook starts in the workspace.
  const cwd = info.cwd ?? Deno.cwd();
  const session = { session_id: payload.trajectory_id, cwd, model: payload.model_name };
  if (event === "pre_user_prompt") {
    return ["UserPromptSubmit", { ...session, prompt: info.user_prompt }];
  }
  if (event === "post_cascade_response") {
    return ["Stop", { ...session, last_assistant_message: info.response }];
  }
  const [, moment, action] = /^(pre|post)_(run_command|\w+_code|mcp_tool_use)$/.exec(event) ?? [];
  if (!action) return [event, session];
  return [moment === "pre" ? "PreToolUse" : "PostToolUse", { ...session, ...toolOf(action, info) }];
};
