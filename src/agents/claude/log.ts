import { join } from "../../support/paths.ts";
import { xdgHome } from "../../support/folders.ts";
import type { Recorder, SessionInfo, Usage } from "../activity.ts";
import { recordResponse, recordResults, tagged } from "../log_blocks.ts";
import { stemOf } from "../log_files.ts";
import { agentFolder, type LogReader, matching } from "../log_reader.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  textsOf,
  timeOf,
} from "../log_values.ts";

interface Memory {
  hasCustomTitle: boolean;
}

/** The model of what the client makes up itself: notices, and errors from the API. */
const SYNTHETIC = "<synthetic>";
/** What a command that needs no model prints. */
const LOCAL_OUTPUT = /^<(?:local-command-std|bash-std)/;
const INJECTED = /^<(?:local-command-|task-notification>|system-reminder>|ide_\w+>)/;

function usageOf(counts: Fields, model: unknown, isEcho: boolean): Usage {
  const split = fieldsOf(counts.cache_creation);
  const cacheWrite1h = countOf(split.ephemeral_1h_input_tokens);
  const splitSum = cacheWrite1h + countOf(split.ephemeral_5m_input_tokens);
  return {
    input: countOf(counts.input_tokens),
    output: countOf(counts.output_tokens),
    cacheRead: countOf(counts.cache_read_input_tokens),
    cacheWrite: Math.max(countOf(counts.cache_creation_input_tokens), splitSum),
    cacheWrite1h,
    model: stringOf(model),
    speed: counts.speed === "fast" ? "fast" : undefined,
    isEcho,
  };
}

function recordUsage(
  out: Recorder,
  key: string,
  at: number,
  message: Fields,
  isEcho: boolean,
): void {
  const counts = fieldsOf(message.usage);
  out.usage(key, at, usageOf(counts, message.model, isEcho));
  // The other iterations are part of the counts above.
  const advice = listOf(counts.iterations).filter(({ type }) => type === "advisor_message");
  advice.forEach((it, n) => out.usage(`${key}:advisor${n}`, at, usageOf(it, it.model, isEcho)));
}

/** A response is a line for each of its blocks, all with its id and a copy of its usage. */
function readResponse(out: Recorder, line: Fields, at: number, isEcho = false): void {
  const message = fieldsOf(line.message);
  const key = stringOf(message.id) ?? stringOf(line.requestId) ?? stringOf(line.uuid) ?? `${at}`;
  if (line.isApiErrorMessage) return out.message(key, at, "error", textOf(message.content));
  if (message.model === SYNTHETIC) return out.status(at, "idle");
  out.describe({ model: stringOf(message.model) });
  recordUsage(out, key, at, message, isEcho);
  recordResponse(out, key, at, message.content);
  if (message.stop_reason === "end_turn") out.status(at, "idle");
}

/** A slash command or a `!` command as the user typed it. */
function asTyped(text: string): string {
  if (text.startsWith("<bash-input>")) return `!${tagged("bash-input", text) ?? ""}`;
  const command = text.startsWith("<command-") && tagged("command-name", text);
  return command ? `${command} ${tagged("command-args", text) ?? ""}` : text;
}

function readUserText(out: Recorder, line: Fields, at: number, content: unknown): void {
  const text = textsOf(content).filter((it) => LOCAL_OUTPUT.test(it) || !INJECTED.test(it))
    .join("\n");
  if (text.startsWith("[Request interrupted")) return out.interrupted(at);
  if (LOCAL_OUTPUT.test(text)) return out.status(at, "idle");
  if (line.isMeta || line.isCompactSummary) return;
  if (line.isSidechain) out.describe({ task: text });
  else if (line.promptSource !== "system") {
    out.message(stringOf(line.uuid) ?? `${line.sessionId}:${at}`, at, "prompt", asTyped(text));
  }
  if (text) out.status(at, "working");
}

function subagent(session: SessionInfo, agentId: string): SessionInfo {
  const parentId = session.parentId ?? session.id;
  return { ...session, id: `${agentId}@${parentId}`, parentId };
}

/** Early 2.1 versions repeat a subagent's lines in its parent's log. Its own may be gone. */
function readEcho(out: Recorder, session: SessionInfo, data: Fields, lineAt: number): void {
  const line = fieldsOf(data.message);
  if (!line.message) return;
  const at = timeOf(line.timestamp) ?? lineAt;
  out.enter(subagent(session, stringOf(data.agentId) ?? "subagent"), at);
  out.describe({ task: stringOf(data.prompt) });
  if (line.type === "assistant") readResponse(out, line, at, true);
  else recordResults(out, at, fieldsOf(line.message).content);
}

function readLine(out: Recorder, session: SessionInfo, line: Fields, at: number): void {
  switch (line.type) {
    case "assistant":
      return readResponse(out, line, at);
    case "user": {
      const { content } = fieldsOf(line.message);
      if (!recordResults(out, at, content)) readUserText(out, line, at, content);
      return;
    }
    case "attachment": {
      const { type, prompt } = fieldsOf(line.attachment);
      if (type === "queued_command") readUserText(out, line, at, prompt);
      return;
    }
    case "system":
      if (line.subtype === "turn_duration" || line.subtype === "local_command") out.turnEnded(at);
      return;
    case "progress":
      return readEcho(out, session, fieldsOf(line.data), at);
  }
}

const reader: LogReader<Memory> = {
  folders() {
    const roots = [agentFolder("CLAUDE_CONFIG_DIR", ".claude")];
    if (!Deno.env.get("CLAUDE_CONFIG_DIR")) roots.push(join(xdgHome("CONFIG"), "claude"));
    return roots.map((root) => ({ path: join(root, "projects"), depth: 8 }));
  },
  logOf: matching(/(?<!\/journal)\.jsonl$/),
  open({ path, memory }, out) {
    const fileName = stemOf(path);
    const fileAgent = /^agent-(.+)/.exec(fileName)?.[1];
    return (line) => {
      const at = timeOf(line.timestamp);
      const main = {
        id: stringOf(line.sessionId) ?? fileName,
        cwd: stringOf(line.cwd),
        branch: stringOf(line.gitBranch),
      };
      const agentId = line.isSidechain
        ? stringOf(line.agentId) ?? fileAgent ?? "sidechain"
        : fileAgent;
      const session = agentId ? subagent(main, agentId) : main;
      out.enter(session, at);
      if (line.type === "custom-title") {
        memory.hasCustomTitle = true;
        out.describe({ title: stringOf(line.customTitle) });
      } else if (line.type === "ai-title" && !memory.hasCustomTitle) {
        out.describe({ title: stringOf(line.aiTitle) });
      } else if (at) readLine(out, session, line, at);
    };
  },
};

export default reader;
