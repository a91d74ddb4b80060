// Codex's tool calls, and the processes that outlive them, as its logs and its telemetry tell them.

import { type Fields, fieldsOf, stringOf, textOf, unwrapped } from "../../support/json_values.ts";
import type { Recorder, ToolCall, ToolResult } from "../activity.ts";

interface ProcessResult extends ToolResult {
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

// A command that takes long is left running, and later calls of `write_stdin` look at it. The one
// that sees it exit holds the outcome of the call that started it.

export interface ProcessMemory {
  /** The calls whose process still runs. */
  running: [process: string, callId: string][];
  /** The open calls that look at one of those. */
  looks: [callId: string, startedBy: string][];
}

type Memory = Partial<ProcessMemory>;

const MAX_REMEMBERED = 64;

function added(pairs: [string, string][] = [], ...pair: [string, string]): [string, string][] {
  return [...pairs.filter(([key]) => key !== pair[0]).slice(-MAX_REMEMBERED), pair];
}

/** The call, with the one that it continues, if any. */
export function withProcess(memory: Memory, call: ToolCall): ToolCall {
  if (call.name !== "write_stdin" || !call.id) return call;
  const process = String(fieldsOf(unwrapped(call.input)).session_id);
  const continues = memory.running?.find(([id]) => id === process)?.[1];
  if (continues) memory.looks = added(memory.looks, call.id, continues);
  return { ...call, continues };
}

/** Forgets a call's process, and says whether it had one. */
export function endProcess(memory: Memory, callId: string): boolean {
  const index = memory.running?.findIndex(([, id]) => id === callId) ?? -1;
  if (index >= 0) memory.running!.splice(index, 1);
  return index >= 0;
}

export function recordResult(
  out: Recorder,
  memory: Memory,
  callId: string,
  at: number,
  { process, hasExited, ...result }: ProcessResult,
): void {
  const index = memory.looks?.findIndex(([id]) => id === callId) ?? -1;
  if (index < 0) {
    if (process) memory.running = added(memory.running, process, callId);
    return out.toolResult(callId, at, { ...result, isRunning: process !== undefined });
  }
  const [[, startedBy]] = memory.looks!.splice(index, 1);
  // The look itself went well, so that one failure counts once.
  out.toolResult(callId, at, { ...result, failed: result.failed && !hasExited });
  if (hasExited && endProcess(memory, startedBy)) out.toolResult(startedBy, at, result);
}
