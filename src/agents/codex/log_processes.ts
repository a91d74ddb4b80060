// A command that takes long is left running, and later calls of `write_stdin` look at it. The one
// that sees it exit holds the outcome of the call that started it.

import type { Recorder, ToolCall } from "../activity.ts";
import { fieldsOf, unwrapped } from "../../support/json_values.ts";
import type { ProcessResult } from "./log_tools.ts";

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
