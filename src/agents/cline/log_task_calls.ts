import type { Tool, ToolCall } from "../activity.ts";
import {
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  unwrapped,
} from "../../support/json_values.ts";

/** The names by which the extension shows its tools. */
const TOOLS = new Map<unknown, Tool>([
  ["readFile", "read"],
  ["newFileCreated", "write"],
  ["editedExistingFile", "edit"],
  ["appliedDiff", "edit"],
  ["insertContent", "edit"],
  ["searchAndReplace", "edit"],
  ["fileDeleted", "edit"],
  ["searchFiles", "search"],
  ["codebaseSearch", "search"],
  ["listFilesTopLevel", "search"],
  ["listFilesRecursive", "search"],
  ["listCodeDefinitionNames", "search"],
  ["webFetch", "web"],
  ["webSearch", "web"],
  ["newTask", "agent"],
  ["updateTodoList", "plan"],
]);

/** A call, and the command or path by which its result names it. */
export type TaskCall = ToolCall & { subject?: string };

function toolCallOf(shown: Fields): TaskCall {
  const { path, regex, query, content, todos, batchFiles, batchDiffs } = shown;
  const tool = TOOLS.get(shown.tool) ?? "other";
  const call = { name: String(shown.tool), tool, subject: stringOf(regex ?? path) };
  if (tool === "plan") return { ...call, input: { todos } };
  if (tool === "agent") return { ...call, input: { prompt: content } };
  if (tool === "web") return { ...call, input: { url: path } };
  const paths = listOf(batchFiles ?? batchDiffs).map((it) => it.path);
  return { ...call, input: { path, pattern: regex ?? query, ...paths.length > 0 && { paths } } };
}

/** The call that a message of this kind shows, if it shows one. */
export function taskCallOf(kind: unknown, text: string): TaskCall | undefined {
  const shown = (): Fields => fieldsOf(unwrapped(text));
  switch (kind) {
    case "tool":
      return toolCallOf(shown());
    case "command": {
      // Cline marks a command that it must ask about.
      const command = text.replace(/REQ_APP$/, "");
      return { name: "execute_command", tool: "shell", input: { command }, subject: command };
    }
    case "use_mcp_server": {
      const { serverName, toolName = "resource", arguments: input, uri } = shown();
      return { name: `mcp__${serverName}__${toolName}`, input: input ?? uri };
    }
    case "browser_action_launch":
      return { name: "browser_action", tool: "web", input: { url: text } };
    case "followup":
      return {
        name: "ask_followup_question",
        tool: "ask",
        input: { message: shown().question ?? text },
      };
    case "plan_mode_respond":
      return { name: kind, tool: "ask", input: { plan: textOf(shown().response ?? text) } };
    case "task_progress":
      return { name: kind, tool: "plan", input: { todos: text } };
  }
}
