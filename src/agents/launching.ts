import { load } from "../support/own_files.ts";
import type { AgentName } from "./names.ts";

/** The agents that can be started with no terminal. The `setup.ts` of each exports a `launcher`. */
export const LAUNCHABLE = [
  "claude",
  "codex",
  "gemini",
  "qwen",
  "copilot",
  "opencode",
] as const satisfies AgentName[];

export type LaunchableAgent = typeof LAUNCHABLE[number];

export function isLaunchable(agent: string): agent is LaunchableAgent {
  return LAUNCHABLE.includes(agent as LaunchableAgent);
}

/** One line of a headless run's output, parsed. Any field may be missing. */
// deno-lint-ignore no-explicit-any
type OutputLine = any;

/** What one such line tells. The values are as the client gave them. */
export interface RunNews {
  session?: unknown;
  /** The model has replied, with words or a tool call, so it has read the prompt. */
  hasReplied?: boolean;
  words?: unknown;
  /** `words` goes on from those of the line before. */
  continues?: boolean;
  error?: unknown;
}

/** How one client is started. Its program has the agent's name. */
export interface Launcher {
  /** For a run that takes its prompt from stdin and prints JSON lines. None widens permissions. */
  headless(userArgs: readonly string[], session?: string): string[];
  read(line: OutputLine): RunNews | undefined;
  /** What it says when it has no log of the session to resume. */
  unknownSession: RegExp;
  /** The variables that hold its own settings and keys. */
  ownVariables: RegExp;
  /** It replaces `@path` in a prompt with that file, unless a backslash comes first. */
  expandsMentions?: boolean;
}

export async function loadLauncher(agent: LaunchableAgent): Promise<Launcher> {
  return (await load<{ launcher: Launcher }>(`./${agent}/setup.ts`, import.meta.url)).launcher;
}

/** Whether a session's id can be neither an option nor a path. */
export function isPlainId(id: unknown): id is string {
  return typeof id === "string" && /^\w[\w-]{0,127}$/.test(id);
}

/** Claude Code's `stream-json` format, which Qwen Code took up too. */
export function readStreamJson(line: OutputLine): RunNews | undefined {
  const { type, message, session_id: session } = line;
  if (type === "system" && line.subtype === "init") return { session };
  if (type === "result" && line.is_error) {
    return { error: line.result ?? line.error?.message ?? line.errors?.join("\n") };
  }
  if (type !== "assistant" || line.parent_tool_use_id) return undefined;
  const words = message.content.findLast((block: OutputLine) => block.type === "text")?.text;
  // A failed request is told as if the model had said it.
  const hasFailed = line.error || message.model === "<synthetic>" || /^\[API Error/.test(words);
  return hasFailed ? { error: words } : { hasReplied: true, words };
}
