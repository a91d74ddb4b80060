import type { ToolCall, ToolResult } from "../activity.ts";
import { type Fields, fieldsOf, stringOf, textOf, unwrapped } from "../../support/json_values.ts";

export interface ProcessResult extends ToolResult {
  /** The id of the process that it left running. */
  process?: string;
  hasExited?: boolean;
}

/** In code mode the model writes a script that calls the real tools. */
const SCRIPTED_CALL = /tools\.(exec_command|apply_patch)\(\s*(?:\{\s*"?cmd"?:\s*)?(?=")/g;
const STRING_LITERAL = /^"(?:[^"\\\n]|\\.){0,100000}"/;
const FAILURE =
  /^(?:(?:Process exited with code|Exit code:) -?[1-9]|Script failed|apply_patch verification failed|aborted by user|rejected by user|user \w+ MCP tool call|\w+ (?:command )?(?:failed|rejected)(?::| by))/m;

/** The one call that a script makes, which is what a hook reports. */
function scriptedCall(script: string): Omit<ToolCall, "id"> | undefined {
  const calls = [...script.matchAll(SCRIPTED_CALL)];
  if (calls.length !== 1) return undefined;
  const [{ 0: lead, 1: name, index }] = calls;
  const literal = STRING_LITERAL.exec(script.slice(index + lead.length))?.[0];
  const { text } = fieldsOf(unwrapped(`{"text":${literal}}`));
  return text ? { name, input: { command: text } } : undefined;
}

export function callOf(item: Fields): ToolCall {
  const id = stringOf(item.call_id);
  const name = stringOf(item.name) ?? String(item.type).replace(/_call$/, "");
  const input = item.arguments ?? item.input ?? item.action;
  if (name === "exec" && typeof input === "string") {
    return { id, ...scriptedCall(input) ?? { name, input } };
  }
  const namespace = stringOf(item.namespace);
  const isMcp = namespace?.startsWith("mcp__");
  return { id, name: isMcp ? `${namespace!.replace(/__$/, "")}__${name}` : name, input };
}

/** `output` is text with a header, JSON in a string, or a list of blocks. */
export function resultOf(output: unknown): ProcessResult {
  const { metadata, output: inner } = fieldsOf(unwrapped(output));
  if (metadata) return { failed: Boolean(fieldsOf(metadata).exit_code), output: textOf(inner) };
  const text = textOf(output) || textOf(fieldsOf(output).content);
  const start = text.slice(0, 1000);
  const mark = /^Output:\n/m.exec(start);
  const header = mark ? start.slice(0, mark.index) : start.split("\n", 1)[0];
  return {
    failed: FAILURE.test(header),
    output: text.slice(mark ? mark.index + 8 : 0),
    process: /^Process running with session ID (\d+)/m.exec(header)?.[1],
    hasExited: header.includes("Process exited with code"),
  };
}
