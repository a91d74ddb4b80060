import type { Tool, ToolCall } from "../activity.ts";
import { stringOf } from "../../support/json_values.ts";

const TOOLS = new Map<unknown, Tool>([
  ["ReadMediaFile", "read"],
  ["StrReplaceFile", "edit"],
  ["SearchWeb", "web"],
  ["AgentSwarm", "agent"],
  ["TodoList", "plan"],
  ["SetTodoList", "plan"],
  // Its tasks are processes in the background.
  ["TaskList", "other"],
  ["TaskOutput", "other"],
]);

export function callOf(id: unknown, name: unknown, input: unknown): ToolCall {
  return { id: stringOf(id), name: String(name), input, tool: TOOLS.get(name) };
}
