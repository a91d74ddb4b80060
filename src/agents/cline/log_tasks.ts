// A task of Cline's extension, or of one of its forks. `ui_messages.json` lists what its chat shows.

import { dirname } from "../../support/paths.ts";
import type { Recorder, ToolResult } from "../activity.ts";
import { readList } from "../log_files.ts";
import type { LogParser } from "../log_reader.ts";
import { type RereadMemory, unsettled } from "../log_rereads.ts";
import { tokensApart, tokensWithin } from "../log_tokens.ts";
import {
  type Fields,
  fieldsOf,
  stringOf,
  textOf,
  timeOf,
  unwrapped,
} from "../../support/json_values.ts";
import { type TaskCall, taskCallOf } from "./log_task_calls.ts";
import { type ModelUse, readTaskHistory, type TaskHistory } from "./log_task_history.ts";

/** Whether a request's `tokensIn` holds its cached tokens too. */
type CacheRule = (request: ModelUse & { protocol: unknown }) => boolean;

/** A message with what the rest of the task says of it. */
interface Step extends Fields {
  key: string;
  at: number;
  kind: unknown;
  text: string;
  use?: ModelUse;
  call?: TaskCall;
  result?: ToolResult;
}

const REQUEST = "api_req_started";

export function isTask(path: string): boolean {
  return path.endsWith("/ui_messages.json");
}

function stepsOf(messages: Fields[], { session, models, results }: TaskHistory): Step[] {
  const seen = new Map<string, number>();
  const steps = messages.flatMap((message, index): Step[] => {
    const at = timeOf(message.ts);
    if (!at || message.partial) return [];
    // Roo shows the task as plain text.
    const kind = index === 0 && message.say === "text" ? "task" : message.say ?? message.ask;
    const name = `${session.id}:${at}:${kind}`;
    seen.set(name, (seen.get(name) ?? 0) + 1);
    const text = textOf(message.text);
    const call = taskCallOf(kind, text);
    const result = results.get(call?.subject ?? "")?.shift();
    const { modelId, providerId } = fieldsOf(message.modelInfo);
    const use = modelId
      ? { at, model: stringOf(modelId), provider: stringOf(providerId) }
      : undefined;
    return [{ key: `${name}:${seen.get(name)}`, at, kind, text, call, result, use }];
  });
  // A request's model is noted just after it starts, and so before the next one does.
  const requests = steps.filter(({ kind }) => kind === REQUEST);
  let latest = 0;
  for (const [index, request] of requests.entries()) {
    while (models[latest + 1]?.at < (requests[index + 1]?.at ?? Infinity)) latest++;
    request.use ??= models[latest];
  }
  return steps;
}

function readUsage(out: Recorder, { key, at, kind, text, use }: Step, isWithin: CacheRule): void {
  const { tokensIn, tokensOut, cacheReads, cacheWrites, apiProtocol, cancelReason } = fieldsOf(
    unwrapped(text),
  );
  const { model, provider } = use ?? {};
  const tokensOf = isWithin({ at, provider, protocol: apiProtocol }) ? tokensWithin : tokensApart;
  const tokens = tokensOf(tokensIn, tokensOut, cacheReads, cacheWrites);
  out.describe({ model });
  out.usage(key, at, { ...tokens, model, provider, isSum: kind !== REQUEST });
  if (cancelReason === "user_cancelled") out.interrupted(at);
  else out.status(at, "working");
}

function readStep(out: Recorder, step: Step, isWithin: CacheRule): void {
  const { key, at, kind, text, call, result } = step;
  if (call) {
    out.toolCall(key, at, { ...call, id: result && key });
    // The files do not say when a call ended.
    if (result) out.toolResult(key, at, result);
  } else if (kind === REQUEST || kind === "subagent_usage") readUsage(out, step, isWithin);
  else if (kind === "task" || kind === "user_feedback") out.message(key, at, "prompt", text);
  else if (kind === "text") out.message(key, at, "reply", text);
  else if (kind === "api_req_failed") out.message(key, at, "error", text);
  else if (kind === "completion_result") {
    out.message(key, at, "reply", text.replace(/HAS_CHANGES$/, ""));
    out.turnEnded(at);
  } else if (kind === "resume_task" || kind === "resume_completed_task") out.turnEnded(at);
}

export function taskParser(isWithin: CacheRule): LogParser<RereadMemory> {
  return {
    *recordsOf({ path, memory }) {
      const history = readTaskHistory(dirname(path));
      const steps = stepsOf(readList(path), history);
      for (const step of unsettled(steps, memory)) yield { session: history.session, step };
    },
    open: (_log, out) => (record) => {
      const { session, step } = record as { session: TaskHistory["session"]; step: Step };
      out.enter(session, step.at);
      readStep(out, step, isWithin);
    },
  };
}
