import type { HookTranslator } from "../activity_hooks.ts";
import { type Fields, fieldsOf } from "../../support/json_values.ts";

function toolOf(action: string, info: Fields): Fields {
  if (action !== "mcp_tool_use") return { tool_name: action, tool_input: info };
  return {
    tool_name: `mcp__${info.mcp_server_name}__${info.mcp_tool_name}`,
    tool_input: info.mcp_tool_arguments,
    tool_response: info.mcp_result,
  };
}

const translate: HookTranslator = (event, payload) => {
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

export default translate;
