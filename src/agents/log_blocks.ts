// The content blocks of Anthropic's API, which Claude Code, Droid and Cursor all log.

import { type Fields, listOf, stringOf, textOf } from "../support/json_values.ts";
import type { Recorder, ToolResult } from "./activity.ts";

/** Records the text and tool calls of a response. `key` names it; its blocks may come one by one. */
export function recordResponse(out: Recorder, key: string, at: number, content: unknown): void {
  const blocks: Fields[] = typeof content === "string" ? [{ text: content }] : listOf(content);
  for (const [index, block] of blocks.entries()) {
    const text = stringOf(block.text);
    const name = stringOf(block.name);
    const id = stringOf(block.id);
    if (text) out.message(`${key}:${text.length}`, at, "reply", text);
    else if (name && block.type === "tool_use") {
      out.toolCall(`${key}:${id ?? `#${index}`}`, at, { id, name, input: block.input });
    }
  }
}

/** Records the tool results in a user message, and says whether it had any. */
export function recordResults(
  out: Recorder,
  at: number,
  content: unknown,
  details?: Partial<ToolResult>,
): boolean {
  const results = listOf(content).filter((block) => block.type === "tool_result");
  for (const { tool_use_id: id, is_error: failed, content } of results) {
    out.toolResult(String(id), at, {
      failed: failed === true,
      output: textOf(content),
      ...details,
    });
  }
  return results.length > 0;
}

export function callsTools(content: unknown): boolean {
  return listOf(content).some((block) => block.type === "tool_use");
}

/** What stands between `<tag>` and `</tag>`. */
export function tagged(tag: string, text: string): string | undefined {
  const start = text.indexOf(`<${tag}>`);
  const end = text.indexOf(`</${tag}>`, start);
  return start < 0 || end < 0 ? undefined : text.slice(start + tag.length + 2, end).trim();
}
