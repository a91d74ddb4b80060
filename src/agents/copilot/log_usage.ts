// Copilot logs its full counts only at a shutdown, as a sum for each model. Until then a run is
// known by its messages' output tokens alone, and the shutdown's sums then take their place.

import type { Recorder, Tokens, Usage } from "../activity.ts";
import { countOf, type Fields, fieldsOf, stringOf } from "../../support/json_values.ts";

export interface UsageMemory {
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

type Memory = Partial<UsageMemory>;

const COUNTERS = ["inputTokens", "outputTokens", "cacheReadTokens", "cacheWriteTokens"];

function keyOf(memory: Memory, model: string): string {
  return `${memory.id}:run${memory.run ?? 0}:${model}`;
}

function tokensOf([input, output, cacheRead, cacheWrite]: number[]): Tokens {
  return { input: Math.max(0, input - cacheRead - cacheWrite), output, cacheRead, cacheWrite };
}

function record(out: Recorder, memory: Memory, at: number, model: string, counts: number[]): void {
  out.usage(keyOf(memory, model), at, { ...tokensOf(counts), model, isSum: true, replaces: true });
}

/** A compaction is a request of its own, which the sums at a shutdown leave out. */
export function compactionUsage(data: Fields, sessionModel: string | undefined): Usage {
  const used = fieldsOf(data.compactionTokensUsed);
  // Older versions have shorter names.
  const older = [used.input, used.output, used.cachedInput];
  const counts = COUNTERS.map((name, index) => countOf(used[name] ?? older[index]));
  return { ...tokensOf(counts), model: stringOf(used.model) ?? sessionModel };
}

export function countOutput(
  out: Recorder,
  memory: Memory,
  at: number,
  { model, tokens }: { model: string; tokens: number },
): void {
  const output = new Map(memory.output);
  output.set(model, (output.get(model) ?? 0) + tokens);
  memory.output = [...output];
  record(out, memory, at, model, [0, output.get(model)!, 0, 0]);
  out.describe({ usageIncomplete: true });
}

export function endRun(memory: Memory): void {
  memory.hasLostRun ||= memory.output !== undefined;
  memory.run = (memory.run ?? 0) + 1;
  delete memory.output;
}

/** After a resume some versions count on from the last shutdown, and others from zero. */
function spentSince(before: number[] | undefined, now: number[]): number[] {
  const spent = now.map((count, index) => count - (before?.[index] ?? 0));
  return spent.every((count) => count >= 0) ? spent : now;
}

export function countShutdown(out: Recorder, memory: Memory, at: number, data: Fields): void {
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
