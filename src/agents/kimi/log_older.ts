// The log of kimi-cli, the client before Kimi Code: `{ timestamp, message: { type, payload } }`.

import { join } from "../../support/paths.ts";
import type { Recorder } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { readWhole } from "../log_files.ts";
import { tokensApart } from "../log_tokens.ts";
import {
  type Fields,
  fieldsOf,
  secondsTimeOf,
  stringOf,
  textOf,
} from "../../support/json_values.ts";
import type { KimiSession } from "./log_session.ts";
import { callOf } from "./log_tools.ts";

/** The log names no model, so the one that is set now stands in. */
function modelIn(root: string): string {
  const config = readWhole(join(root, "config.toml")) ?? "";
  return /^default_model *= *["']([^"'\n]+)/m.exec(config)?.[1] ?? "kimi-for-coding";
}

function readEvent(out: Recorder, key: string, at: number, event: Fields, model: string): void {
  const payload = fieldsOf(event.payload);
  switch (event.type) {
    case "TurnBegin":
    case "SteerInput":
      return out.message(key, at, "prompt", typedPrompt(textOf(payload.user_input)));
    case "ContentPart":
      return out.message(key, at, "reply", textOf(payload));
    case "ToolCall": {
      const { name, arguments: input } = fieldsOf(payload.function);
      return out.toolCall(`${key}:${payload.id}`, at, callOf(payload.id, name, input));
    }
    case "ToolResult": {
      const { is_error: failed, output, message } = fieldsOf(payload.return_value);
      const result = { failed: failed === true, output: textOf(output) || textOf(message) };
      return out.toolResult(String(payload.tool_call_id), at, result);
    }
    case "PlanDisplay": {
      const input = { plan: payload.content };
      return out.toolCall(key, at, { name: event.type, tool: "plan", input });
    }
    case "StatusUpdate": {
      const { input_other, output, input_cache_read, input_cache_creation } = fieldsOf(
        payload.token_usage,
      );
      const tokens = tokensApart(input_other, output, input_cache_read, input_cache_creation);
      out.describe({ model });
      return out.usage(key, at, { ...tokens, model });
    }
    case "ApprovalRequest":
      return out.approval(at, stringOf(payload.tool_call_id), "open");
    case "StepInterrupted":
      return out.interrupted(at);
    case "TurnEnd":
      return out.turnEnded(at);
  }
}

export function olderLines(session: KimiSession, out: Recorder): (line: Fields) => void {
  const model = modelIn(session.root);
  return ({ timestamp, message }) => {
    const at = secondsTimeOf(timestamp);
    if (!at) return;
    let event = fieldsOf(message);
    if (event.type === "SubagentEvent") {
      const { agent_id, parent_tool_call_id, task_tool_call_id, event: inner } = fieldsOf(
        event.payload,
      );
      const agent = stringOf(agent_id ?? parent_tool_call_id ?? task_tool_call_id);
      out.enter({ ...session, id: `${agent}@${session.id}`, parentId: session.id }, at);
      event = fieldsOf(inner);
    } else {
      out.enter(session, at);
      if (/^Turn/.test(String(event.type))) out.describe(session.details);
    }
    // A fork copies lines with their times, which are in microseconds.
    readEvent(out, `${timestamp}:${event.type}`, at, event, model);
  };
}
