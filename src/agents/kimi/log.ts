// Each agent of a session has a `wire.jsonl`. A fork copies it, so no key holds the session's id.

import type { Recorder } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import type { LogParser } from "../log_reader.ts";
import { tokensApart } from "../log_tokens.ts";
import { type Fields, fieldsOf, stringOf, textOf, timeOf } from "../../support/json_values.ts";
import { olderLines } from "./log_older.ts";
import { type KimiSession, sessionAt } from "./log_session.ts";
import { callOf } from "./log_tools.ts";

interface Memory {
  /** Those of the latest request. Its usage has only the user's alias for the model. */
  model: string;
  provider: string;
  createdAt: number;
}

function readPrompt(out: Recorder, at: number, line: Fields): void {
  const origin = fieldsOf(line.origin);
  const text = typedPrompt(textOf(line.input));
  const key = `${at}:${line.promptId ?? text.length}`;
  if (origin.kind === "user") out.message(key, at, "prompt", text);
  else if (origin.trigger === "user-slash") {
    const name = origin.skillName ? `skill:${origin.skillName}` : origin.commandName;
    out.message(key, at, "prompt", `/${name} ${textOf(origin.skillArgs ?? origin.commandArgs)}`);
  } else {
    if (origin.name === "subagent") out.describe({ task: text });
    out.status(at, "working");
  }
}

function readStep(out: Recorder, at: number, event: Fields): void {
  const key = `${at}:${event.uuid}`;
  if (event.type === "content.part") out.message(key, at, "reply", textOf(event.part));
  else if (event.type === "tool.call") {
    const { kind, plan } = fieldsOf(event.display);
    const input = kind === "plan_review" ? { plan } : event.args;
    out.toolCall(key, at, callOf(event.toolCallId, event.name, input));
  } else if (event.type === "tool.result") {
    const { isError, output } = fieldsOf(event.result);
    out.toolResult(String(event.toolCallId), at, {
      failed: isError === true,
      output: textOf(output),
    });
  } else if (event.type === "step.end" && event.finishReason === "end_turn") out.turnEnded(at);
}

function readUsage(out: Recorder, at: number, line: Fields, memory: Partial<Memory>): void {
  const { inputOther, output, inputCacheRead, inputCacheCreation } = fieldsOf(line.usage);
  const tokens = tokensApart(inputOther, output, inputCacheRead, inputCacheCreation);
  const { model = stringOf(line.model), provider } = memory;
  out.describe({ model });
  out.usage(`${at}:${line.agentId}:${Object.values(tokens)}`, at, { ...tokens, model, provider });
}

function readTurnEnd(out: Recorder, at: number, { reason, error }: Fields): void {
  const message = stringOf(fieldsOf(error).message) ?? "The turn failed.";
  if (reason === "failed") out.message(`${at}:error`, at, "error", message);
  else if (reason === "cancelled") out.interrupted(at);
  else out.turnEnded(at);
}

function lines(
  session: KimiSession,
  memory: Partial<Memory>,
  out: Recorder,
): (line: Fields) => void {
  out.enter(session);
  out.describe(session.details);
  return (line) => {
    if (line.type === "metadata") memory.createdAt = timeOf(line.created_at);
    const at = timeOf(line.time);
    if (!at || (session.isImported && at === memory.createdAt)) return;
    switch (line.type) {
      case "turn.prompt":
      case "turn.steer":
        out.enter(session, at);
        return readPrompt(out, at, line);
      case "context.append_loop_event":
        return readStep(out, at, fieldsOf(line.event));
      case "llm.request":
        memory.model = stringOf(line.model);
        memory.provider = stringOf(line.provider);
        return;
      case "usage.record":
        return readUsage(out, at, line, memory);
      case "turn.ended":
        return readTurnEnd(out, at, line);
    }
  };
}

const parser: LogParser<Memory> = {
  // A session may be renamed while its log stays as it is.
  recordsOf: ({ path }) => path.endsWith("/state.json") ? [{}] : undefined,
  open({ path, memory }, out) {
    const session = sessionAt(path);
    const { name } = session.details;
    if (path.endsWith("/state.json")) return () => name && out.rename(session.id, name);
    const isCurrent = /\/agents\/[^/]+\/wire\.jsonl$/.test(path);
    return isCurrent ? lines(session, memory, out) : olderLines(session, out);
  },
};

export default parser;
