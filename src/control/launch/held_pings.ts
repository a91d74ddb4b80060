// Hooks load this, so it stays bare.
import { unlessMissing } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { type AgentProcess, isRunning } from "../../support/process.ts";
import { readState, writeState } from "../../support/store/state_file.ts";

interface Hold {
  keys: string[];
  process: AgentProcess;
}

function pathOf(stateDir: string, inbox: string): string {
  return `${stateDir}/launch/held/${fingerprint(inbox)}.json`;
}

/** The pings that a launched run has in its prompt. No session is to be shown them meanwhile. */
export function keysHeldByRuns({ stateDir }: { stateDir: string }, inbox: string): string[] {
  const holds = readState<{ holds: Hold[] }>(pathOf(stateDir, inbox))?.holds ?? [];
  return holds.flatMap(({ keys, process }) => isRunning(process) === false ? [] : keys);
}

export function writeHolds(stateDir: string, inbox: string, holds: Hold[]): void {
  if (holds.length > 0) writeState(pathOf(stateDir, inbox), { holds });
  else unlessMissing(() => Deno.removeSync(pathOf(stateDir, inbox)));
}
