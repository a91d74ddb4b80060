// Reads Claude Code's session logs.

import { xdgHome } from "../../support/folders.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  textsOf,
  timeOf,
} from "../../support/json_values.ts";
import { join } from "../../support/paths.ts";
import type { Recorder, SessionInfo } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { recordResponse, recordResults, tagged } from "../log_blocks.ts";
import { stemOf } from "../log_files.ts";
import { agentFolders, type LogReader, matching } from "../log_reader.ts";
import { answeringModel, otherRuns, usageOf } from "./usage.ts";

// A response is known by its message id. But some gateways give all responses one id, or count
// from 1 again. Such a response is known by its first line, whose uuid a fork's copy keeps too.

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

interface KeyMemory {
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

function noteUserLine(
  memory: Partial<KeyMemory>,
  session: string,
  kind: Response["followedBy"],
): void {
  const last = latestOf(memory, session);
  if (last && last.followedBy !== "prompt") last.followedBy = kind;
}

/** The key of the response that an `assistant` line is a part of. */
function responseKey(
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

// Tools' results and attachments are most of a log's bytes, and hold no tokens. A bare quote is
// never part of a JSON string, so no text that a session quotes can match these.

const HEAD_LENGTH = 600;
const ASIDE = String.raw`attachment":\{"type":"(?!queued_command)|` +
  '(?:file-history-snapshot|queue-operation|permission-mode|last-prompt|(?:hook|bash)_progress)"';
const RESULT = String.raw`role":"user","content":\[\{"(?:tool_use_id|type":"tool_result)"`;
/** The first of these tells, since a tool's input inside a response may have any shape. */
const KIND = new RegExp(`[{,:]"(?:assistant"|(${ASIDE})|(${RESULT}))`);

/** Whether a line tells nothing of tokens or titles. One laid out in another way is read. */
export function isBulk(line: string, { responses }: Partial<KeyMemory>): boolean {
  const [, aside, result] = KIND.exec(line.slice(0, HEAD_LENGTH)) ?? [];
  if (!result) return aside !== undefined;
  // A result parts two responses that have no request ids, and that of a web search has a fee.
  return responses?.at(-1)?.[1].requestId !== undefined && !line.includes('query":');
}

interface Memory extends KeyMemory {
  /** Of the latest response, which is also the one that pays for a web search. */
  model: string;
}

/** What the reading of one line needs. */
interface Place {
  out: Recorder;
  memory: Partial<Memory>;
  session: SessionInfo;
}

/** The model of what the client makes up itself: notices, and errors from the API. */
const SYNTHETIC = "<synthetic>";
/** What a command that needs no model prints. */
const LOCAL_OUTPUT = /^<(?:local-command-std|bash-std)/;
const TASK_END = /<tool-use-id>([^<]+)<\/tool-use-id>[^]{0,2000}?<status>(completed|failed)</;

function recordUsage(
  out: Recorder,
  key: string,
  at: number,
  message: Fields,
  isEcho: boolean,
): void {
  const counts = fieldsOf(message.usage);
  const fallbacks = listOf(message.content).filter(({ type }) => type === "fallback");
  const model = answeringModel(counts.iterations, fallbacks, message.model);
  out.usage(key, at, usageOf(counts, model, isEcho));
  for (const [name, usage] of otherRuns(counts, model, fallbacks)) {
    out.usage(`${key}:${name}`, at, { ...usage, isEcho });
  }
}

/** A response is a line for each of its blocks, all with its id and a copy of its usage. */
function readResponse(
  { out, memory, session }: Place,
  line: Fields,
  at: number,
  isEcho = false,
): void {
  const message = fieldsOf(line.message);
  const key = responseKey(out, memory, session.id, line, at);
  if (line.isApiErrorMessage) return out.message(key, at, "error", textOf(message.content));
  if (message.model === SYNTHETIC) return out.status(at, "idle");
  out.describe({ model: memory.model = stringOf(message.model) });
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

/** What a tool's result says beside its text. */
function readResults({ out, memory, session }: Place, line: Fields, at: number): boolean {
  noteUserLine(memory, session.id, "result");
  const { backgroundTaskId, plan, query, results, searchCount } = fieldsOf(line.toolUseResult);
  const { status, agentId } = fieldsOf(line.toolUseResult);
  if (status === "async_launched" && typeof agentId === "string") {
    out.background(subagent(session, agentId).id, "running");
  }
  const details = { isRunning: backgroundTaskId !== undefined, plan: stringOf(plan) };
  if (query && Array.isArray(results)) {
    // The request behind a web search is not logged, but its searches are.
    const webSearches = countOf(searchCount) || listOf(results).length;
    const usage = usageOf({}, memory.model, false);
    out.usage(`${line.uuid ?? at}:searches`, at, { ...usage, webSearches });
  }
  return recordResults(out, at, fieldsOf(line.message).content, details);
}

function readUserText(place: Place, line: Fields, at: number, content: unknown): void {
  const { out } = place;
  const blocks = textsOf(content);
  for (const block of blocks.filter((it) => it.startsWith("<task-notification>"))) {
    const taskId = block.includes("<status>") && tagged("task-id", block);
    if (taskId) out.background(subagent(place.session, taskId).id, "ended");
    const [, callId, status] = TASK_END.exec(block) ?? [];
    if (callId) out.toolResult(callId, at, { failed: status === "failed", output: "" });
  }
  const text = blocks.map(typedPrompt).filter(Boolean).join("\n");
  if (text.startsWith("[Request interrupted")) return out.interrupted(at);
  if (LOCAL_OUTPUT.test(text)) return out.status(at, "idle");
  if (line.isMeta || line.isCompactSummary) return;
  if (text && line.type === "user") noteUserLine(place.memory, place.session.id, "prompt");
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
function readEcho(parent: Place, data: Fields, lineAt: number): void {
  const { out } = parent;
  const line = fieldsOf(data.message);
  if (!line.message) return;
  const at = timeOf(line.timestamp) ?? lineAt;
  const session = subagent(parent.session, stringOf(data.agentId) ?? "subagent");
  out.enter(session, at);
  out.describe({ task: stringOf(data.prompt) });
  if (line.type === "assistant") readResponse({ ...parent, session }, line, at, true);
  else recordResults(out, at, fieldsOf(line.message).content);
}

function readLine(place: Place, line: Fields, at: number): void {
  switch (line.type) {
    case "assistant":
      return readResponse(place, line, at);
    case "user": {
      const { content } = fieldsOf(line.message);
      if (!readResults(place, line, at)) readUserText(place, line, at, content);
      return;
    }
    case "attachment": {
      const { type, prompt } = fieldsOf(line.attachment);
      if (type === "queued_command") readUserText(place, line, at, prompt);
      return;
    }
    case "system":
      if (line.subtype === "turn_duration" || line.subtype === "local_command") {
        place.out.turnEnded(at);
      }
      return;
    case "progress":
      return readEcho(place, fieldsOf(line.data), at);
  }
}

const reader: LogReader<Memory> = {
  roots: () => agentFolders("CLAUDE_CONFIG_DIR", ".claude", join(xdgHome("CONFIG"), "claude")),
  foldersIn: (root) => [{ path: join(root, "projects"), depth: 8 }],
  logOf: matching(/(?<!\/journal)\.jsonl$/),
  namesEachBranch: true,
  isBulk,
  open({ path, memory }, out) {
    const fileName = stemOf(path);
    const fileAgent = /^agent-(.+)/.exec(fileName)?.[1];
    // Summaries at the top of a log may be of other sessions. Each names the last line it covers.
    const summaries = new Map<unknown, string | undefined>();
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
      if (line.type === "custom-title") out.describe({ name: stringOf(line.customTitle) });
      else if (line.type === "ai-title") out.describe({ title: stringOf(line.aiTitle) });
      else if (line.type === "summary") {
        const summary = stringOf(line.summary);
        if (line.leafUuid && !memory.responses) summaries.set(line.leafUuid, summary);
        else out.describe({ summary });
      } else if (at) readLine({ out, memory, session }, line, at);
      if (summaries.has(line.uuid)) out.describe({ summary: summaries.get(line.uuid) });
    };
  },
};

export default reader;
