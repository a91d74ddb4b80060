// Tool events that a hook's shell put aside as they came, a file each. They are unmasked, so they
// stay only until the session's next full hook, or until anyone opens the journal.
import type { AgentName } from "../../agents/names.ts";
import { listFolder } from "../../support/files.ts";
import { load } from "../../support/own_files.ts";
import type { AgentProcess } from "../../support/process.ts";
import type { ReflogEnd } from "../commits/reflog.ts";
import type { JournalSettings } from "./settings.ts";

export const RAW_VERSION = 1;

/** A file's first line: what a full hook would have found out. The payload is the second. */
export interface RawFacts {
  version: typeof RAW_VERSION;
  agent: AgentName;
  identity: string;
  project?: string;
  process?: AgentProcess;
  /** Where the session's own reflog ended, by git folder. */
  reflogs: Record<string, ReflogEnd>;
}

export function rawFolder(stateDir: string): string {
  return `${stateDir}/hook-raw`;
}

/** Each is named `SESSION.PID`. */
export function rawFileNames(stateDir: string, session?: string): string[] {
  const entries = listFolder(rawFolder(stateDir));
  return entries.map(({ name }) => name)
    .filter((name) => session === undefined || name.startsWith(`${session}.`));
}

/** Moves them into the hook spool, masked, and learns their commits. */
export async function takeInRaw(settings: JournalSettings, session?: string): Promise<void> {
  if (rawFileNames(settings.stateDir, session).length === 0) return;
  const { replayRaw } = await load<typeof import("./replay_raw.ts")>(
    "./replay_raw.ts",
    import.meta.url,
  );
  await replayRaw(settings, session);
}
