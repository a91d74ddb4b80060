// Reads Copilot CLI's session logs.

import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  timeOf,
} from "../../support/json_values.ts";
import { join } from "../../support/paths.ts";
import type { Recorder, Tokens, Usage } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { agentFolders, type LogReader, matching } from "../log_reader.ts";
import { isMcpTool } from "./hooks.ts";

// Copilot logs its full counts only at a shutdown, as a sum for each model. Until then a run is
// known by its messages' output tokens alone, and the shutdown's sums then take their place.

interface UsageMemory {
  id: string;
  /** How many runs of the session are over. */
  run: number;
  /** This run's output so far, by model. */
  output: [model: string, tokens: number][];
  /** The counters at the latest shutdown, by model. */
  counters: [model: string, counters: number[]][];
  /** A run ended with no shutdown, and its counts are gone. */
  hasLostRun: boolean;
}

const COUNTERS = ["inputTokens", "outputTokens", "cacheReadTokens", "cacheWriteTokens"];

function keyOf(memory: Partial<UsageMemory>, model: string): string {
  return `${memory.id}:run${memory.run ?? 0}:${model}`;
}

function tokensOf([input, output, cacheRead, cacheWrite]: number[]): Tokens {
  return { input: Math.max(0, input - cacheRead - cacheWrite), output, cacheRead, cacheWrite };
}

function record(
  out: Recorder,
  memory: Partial<UsageMemory>,
  at: number,
  model: string,
  counts: number[],
): void {
  out.usage(keyOf(memory, model), at, { ...tokensOf(counts), model, isSum: true, replaces: true });
}

/** A compaction is a request of its own, which the sums at a shutdown leave out. */
function compactionUsage(data: Fields, sessionModel: string | undefined): Usage {
  const used = fieldsOf(data.compactionTokensUsed);
  // Older versions have shorter names.
  const older = [used.input, used.output, used.cachedInput];
  const counts = COUNTERS.map((name, index) => countOf(used[name] ?? older[index]));
  return { ...tokensOf(counts), model: stringOf(used.model) ?? sessionModel };
}

function countOutput(
  out: Recorder,
  memory: Partial<UsageMemory>,
  at: number,
  { model, tokens }: { model: string; tokens: number },
): void {
  const output = new Map(memory.output);
  output.set(model, (output.get(model) ?? 0) + tokens);
  memory.output = [...output];
  record(out, memory, at, model, [0, output.get(model)!, 0, 0]);
  out.describe({ usageIncomplete: true });
}

function endRun(memory: Partial<UsageMemory>): void {
  memory.hasLostRun ||= memory.output !== undefined;
  memory.run = (memory.run ?? 0) + 1;
  delete memory.output;
}

/** After a resume some versions count on from the last shutdown, and others from zero. */
function spentSince(before: number[] | undefined, now: number[]): number[] {
  const spent = now.map((count, index) => count - (before?.[index] ?? 0));
  return spent.every((count) => count >= 0) ? spent : now;
}

function countShutdown(
  out: Recorder,
  memory: Partial<UsageMemory>,
  at: number,
  data: Fields,
): void {
  const models = Object.entries(fieldsOf(data.modelMetrics));
  if (models.length > 0) {
    for (const [model] of memory.output ?? []) out.retract(keyOf(memory, model));
    delete memory.output;
  }
  const counters = new Map(memory.counters);
  for (const [model, metrics] of models) {
    const { usage, requests } = fieldsOf(metrics);
    const now = [...COUNTERS.map((name) => fieldsOf(usage)[name]), fieldsOf(requests).count]
      .map(countOf);
    record(out, memory, at, model, spentSince(counters.get(model), now));
    counters.set(model, now);
  }
  memory.counters = [...counters];
  endRun(memory);
  out.describe({ usageIncomplete: memory.hasLostRun });
}

interface Memory extends UsageMemory {
  model: string;
}

const LOG_PATH = /\/session-state\/([^/]+?)(?:\/events)?\.jsonl$/;

/** What concerns the session as a whole, even where a subagent caused it. */
function readSessionEvent(out: Recorder, memory: Partial<Memory>, event: Fields, at: number): void {
  const data = fieldsOf(event.data);
  const model = stringOf(data.model ?? data.newModel ?? data.chosenModel ?? data.selectedModel);
  if (model && model !== "auto" && !event.agentId) out.describe({ model: memory.model = model });
  switch (event.type) {
    case "session.resume":
      endRun(memory);
      return out.status(at, "starting");
    case "session.start":
      return out.status(at, "starting");
    case "assistant.message":
      return countOutput(out, memory, at, {
        model: model ?? memory.model ?? "unknown",
        tokens: countOf(data.outputTokens),
      });
    case "session.compaction_complete":
      return out.usage(`${memory.id}:${event.id ?? at}`, at, compactionUsage(data, memory.model));
    case "permission.requested":
      return out.approval(at, stringOf(data.requestId), "open");
    case "permission.completed":
      return out.approval(at, stringOf(data.requestId), "closed");
    case "abort":
      return out.interrupted(at);
    case "session.shutdown":
      countShutdown(out, memory, at, data);
      return out.status(at, "ended");
  }
}

function readConversation(out: Recorder, key: string, event: Fields, at: number): void {
  const data = fieldsOf(event.data);
  const id = String(data.toolCallId);
  switch (event.type) {
    case "user.message":
      if (event.agentId) return out.describe({ task: textOf(data.content) });
      return out.message(key, at, "prompt", typedPrompt(textOf(data.content)));
    case "assistant.message":
      out.message(key, at, "reply", textOf(data.content));
      return listOf(data.toolRequests).length > 0 ? out.status(at, "working") : out.turnEnded(at);
    case "tool.execution_start": {
      const name = String(data.toolName);
      const tool = isMcpTool(name) ? "mcp" : undefined;
      return out.toolCall(key, at, { id, name, tool, input: data.arguments });
    }
    case "tool.execution_complete": {
      const output = textOf(fieldsOf(data.result).content ?? fieldsOf(data.error).message);
      const failed = data.success === false || /exit code [1-9]\d*>$/.test(output.slice(-40));
      return out.toolResult(id, at, { failed, output });
    }
    case "session.error":
      return out.message(key, at, "error", textOf(data.message));
    case "subagent.started":
      out.describe({ model: stringOf(data.model) });
      return out.status(at, "working");
    case "subagent.failed":
      out.message(key, at, "error", textOf(data.error));
      return out.status(at, "ended");
    case "subagent.completed":
      return out.status(at, "ended");
  }
}

const reader: LogReader<Memory> = {
  roots: () => agentFolders("COPILOT_HOME", ".copilot"),
  foldersIn: (root) => [{ path: join(root, "session-state"), depth: 2 }],
  logOf: matching(LOG_PATH),
  open: ({ path, memory }, out) => (event) => {
    const at = timeOf(event.timestamp);
    if (!at) return;
    const data = fieldsOf(event.data);
    const id = memory.id ??= stringOf(data.sessionId) ?? LOG_PATH.exec(path)![1];
    const { cwd, branch, repository, repositoryHost } = event.type === "session.context_changed"
      ? data
      : fieldsOf(data.context);
    const remote = stringOf(repository) &&
      `${stringOf(repositoryHost) ?? "github.com"}/${repository}`;
    out.enter({ id, cwd: stringOf(cwd), branch: stringOf(branch), remote }, at);
    readSessionEvent(out, memory, event, at);
    if (event.agentId) out.enter({ id: `${event.agentId}@${id}`, parentId: id }, at);
    readConversation(out, `${id}:${event.id ?? `${at}:${event.type}`}`, event, at);
  },
};

export default reader;
