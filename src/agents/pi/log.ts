// A fork copies its entries, and the oldest logs have no ids, so an entry is known by its time.

import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  timeOf,
} from "../../support/json_values.ts";
import type { Recorder } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import type { LogParser } from "../log_reader.ts";
import { tokensApart } from "../log_tokens.ts";
import type { Resumer } from "../resuming.ts";

/** The model in use, for the requests that name none. */
interface Memory {
  model: string;
  provider: string;
}

const SKILL = /^<skill name="([^"]+)"[^]*?\n<\/skill>\s*/;
const ATTACHED_FILE = /^<file name="([^"]+)">[^]*?<\/file>\s*/;

/** Pi puts a skill's text, or a file's, in the place of its name. */
function typed(text: string): string {
  let names = "";
  for (let file; (file = ATTACHED_FILE.exec(text)); text = text.slice(file[0].length)) {
    names += `@${file[1]} `;
  }
  return typedPrompt(names + text.replace(SKILL, "/skill:$1 "));
}

function readUsage(out: Recorder, at: number, source: Fields, memory: Partial<Memory>): void {
  const usage = fieldsOf(source.usage);
  const tokens = tokensApart(usage.input, usage.output, usage.cacheRead, usage.cacheWrite);
  out.usage(`${at}:${Object.values(tokens)}`, at, {
    ...tokens,
    cacheWrite1h: Math.min(countOf(usage.cacheWrite1h), tokens.cacheWrite),
    model: stringOf(source.model) ?? memory.model,
    provider: stringOf(source.provider) ?? memory.provider,
  });
}

function readResponse(out: Recorder, at: number, message: Fields): void {
  for (const [index, block] of listOf(message.content).entries()) {
    const { id, name, arguments: input } = block;
    const text = textOf(block);
    if (block.type === "text") out.message(`${at}:${index}:${text.length}`, at, "reply", text);
    if (block.type !== "toolCall") continue;
    const tool = name === "find" ? "search" : undefined;
    out.toolCall(`${at}:${index}:${id}`, at, { id: stringOf(id), name: String(name), input, tool });
  }
  const { stopReason, errorMessage } = message;
  if (stopReason === "aborted") out.interrupted(at);
  else if (stopReason === "error") {
    out.message(`${at}:error`, at, "error", stringOf(errorMessage) ?? "The request failed.");
  } else if (stopReason !== "toolUse") out.turnEnded(at);
}

function readMessage(out: Recorder, at: number, message: Fields): void {
  const text = textOf(message.content);
  if (message.role === "assistant") readResponse(out, at, message);
  else if (message.role === "user") out.message(`${at}:${text.length}`, at, "prompt", typed(text));
  else if (message.role === "toolResult") {
    const result = { failed: message.isError === true, output: text };
    out.toolResult(String(message.toolCallId), at, result);
  } else if (message.role === "bashExecution") {
    out.message(`${at}:shell`, at, "prompt", `!${textOf(message.command)}`);
    out.turnEnded(at);
  }
}

const parser: LogParser<Memory> = {
  open: ({ memory }, out) => (entry) => {
    const at = timeOf(entry.timestamp);
    if (!at) return;
    const id = stringOf(entry.id);
    if (entry.type === "session" && id) return out.enter({ id, cwd: stringOf(entry.cwd) }, at);
    if (entry.type === "session_info") return out.describe({ name: stringOf(entry.name) });
    const source = entry.type === "message" ? fieldsOf(entry.message) : entry;
    if (source.role === "assistant" || entry.type === "model_change") {
      memory.model = stringOf(source.model ?? source.modelId);
      memory.provider = stringOf(source.provider);
      out.describe({ model: memory.model });
    }
    // Compactions, summaries of a branch and tools spend tokens too.
    if (source.usage) readUsage(out, at, source, memory);
    if (entry.type === "message") readMessage(out, at, source);
  },
};

export default parser;

export const resumer: Resumer = {
  programs: ["pi"],
  command: (session) => ["pi", "--session", session],
};
