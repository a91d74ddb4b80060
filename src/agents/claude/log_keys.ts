// A response is known by its message id. But some gateways give all responses one id, or count
// from 1 again. Such a response is known by its first line, whose uuid a fork's copy keeps too.

import type { Recorder } from "../activity.ts";
import { countOf, type Fields, fieldsOf, stringOf } from "../../support/json_values.ts";

interface Response {
  id: string;
  key: string;
  firstLine?: string;
  requestId?: string;
  input: number;
  output: number;
  /** What the user's side has sent since. */
  followedBy?: "result" | "prompt";
}

export interface KeyMemory {
  /** The latest response of each session in the log, since subagents' lines may be mixed in. */
  responses: [session: string, Response][];
}

const MAX_SESSIONS = 32;

function looksUnique({ id, requestId }: Response): boolean {
  if (requestId) return /[1-9]/.test(id) || id.length >= 24 && new Set(id).size > 12;
  return id.length >= 20 && /[1-9]/.test(id) && new Set(id).size > 12;
}

/** The lines of one response have the same input, or none yet, and an output that grows. */
function goesOn(last: Response, next: Response): boolean {
  if (next.firstLine && next.firstLine === last.firstLine) return true;
  if (next.requestId && next.requestId === last.requestId) return true;
  if (last.followedBy === "prompt" || (next.requestId && last.requestId)) return false;
  if (last.input === 0 || next.input === 0) return true;
  return next.input === last.input && (!last.followedBy || next.output >= last.output);
}

function latestOf(memory: Partial<KeyMemory>, session: string): Response | undefined {
  return memory.responses?.findLast(([id]) => id === session)?.[1];
}

export function noteUserLine(
  memory: Partial<KeyMemory>,
  session: string,
  kind: Response["followedBy"],
): void {
  const last = latestOf(memory, session);
  if (last && last.followedBy !== "prompt") last.followedBy = kind;
}

/** The key of the response that an `assistant` line is a part of. */
export function responseKey(
  out: Recorder,
  memory: Partial<KeyMemory>,
  session: string,
  line: Fields,
  at: number,
): string {
  const message = fieldsOf(line.message);
  const id = stringOf(message.id);
  const requestId = stringOf(line.requestId);
  const firstLine = stringOf(line.uuid);
  if (!id) return requestId ?? firstLine ?? `${at}`;
  const usage = fieldsOf(message.usage);
  const input = countOf(usage.input_tokens) + countOf(usage.cache_read_input_tokens) +
    countOf(usage.cache_creation_input_tokens);
  const next = { id, key: id, firstLine, requestId, input, output: countOf(usage.output_tokens) };
  const last = latestOf(memory, session);
  const isRepeat = last?.id === id;
  if (isRepeat && goesOn(last, next)) {
    delete last.followedBy;
    if (input > 0) Object.assign(last, { input, output: next.output });
    return last.key;
  }
  const isUnique = looksUnique(next);
  // A side question replays its parent's responses under new request ids.
  const isReplay = line.isSidechain && requestId && isUnique;
  if (!isUnique || (isRepeat && !isReplay)) next.key = `${id}#${firstLine ?? `${session}@${at}`}`;
  if (!isUnique) out.supersede(id, next.key);
  const others = memory.responses?.filter(([it]) => it !== session).slice(-MAX_SESSIONS) ?? [];
  memory.responses = [...others, [session, next]];
  return next.key;
}
