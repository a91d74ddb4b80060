import { homeFolder } from "../support/folders.ts";
import { load } from "../support/own_files.ts";
import { basename, join } from "../support/paths.ts";
import { ownExecutable } from "../support/self.ts";
import { type AgentName, isAgentName } from "./names.ts";
import { hookLine } from "./settings/hook_line.ts";
import type { HooksOff } from "./settings/switches.ts";
import type { ClientVersions } from "./versions.ts";

/** Our name in every client's list of MCP servers. */
export const SERVER_NAME = "agent-watcher";

/** Longer than a hook can take: ten seconds for the config, and five for the inbox's lock. */
export const HOOK_TIMEOUT_SECONDS = 20;

/** The command lines that `connect` writes into one agent's settings. */
export interface Registration {
  hook: readonly string[];
  mcp: readonly string[];
  /** Pings come through the MCP channel, and hooks only watch. */
  channel: boolean;
  /** In seconds, for the hook before a tool call. Absent where there are no guards. */
  guardTimeout?: number;
  /** In seconds, for `hook`. @default HOOK_TIMEOUT_SECONDS */
  timeout?: number;
  /** The script that may stand in for `hook` around a tool call. */
  shortcut?: string;
  /** The client's, so that it gets no event that it does not know. With none, it gets them all. */
  version?: string;
}

/** A guard may wait for a person, so that hook gets more time, and is told how much. */
export function beforeTool(registration: Registration): Registration {
  const { hook, guardTimeout: timeout } = registration;
  if (!timeout) return registration;
  return { ...registration, hook: [...hook, "--timeout", `${timeout}`], timeout };
}

/** Our part of one file, as changes to its text. A file that is not there has the empty text. */
export interface SettingsFile {
  path: string;
  holds: string;
  /** Changes nothing where the registration is there already. */
  add(text: string, registration: Registration): string;
  remove(text: string): string;
  /** Our command lines in it. */
  commands(text: string): string[][];
  /** Those of them that the client runs, where it ignores some. */
  heededCommands?(text: string): string[][];
  /** The events that have a hook of ours. */
  events?(text: string): string[];
  /** Ours belong in another file, and are only ever taken out of this one. */
  isUnwanted?: boolean;
}

/** How one client is connected. Without `project`, that is for all of the user's sessions. */
export interface AgentSetup {
  title: string;
  /** It counts as installed if one of these is on the PATH, or if its folder exists. */
  executables: readonly string[];
  folder(): string;
  files(project?: string): SettingsFile[];
  versions?: ClientVersions;
  /** What keeps it from running our hooks in a session that starts in `folder`. */
  hooksOff?(folder: string, version?: string): HooksOff[];
  /** What the user must still do, or should know. */
  notes(registration: Registration, project?: string): string[];
}

export async function loadSetup(agent: AgentName): Promise<AgentSetup> {
  return (await load<{ default: AgentSetup }>(`./${agent}/setup.ts`, import.meta.url)).default;
}

/** Exactly one of the two commands delivers, so that a ping comes by one way only. */
export function registrationOf(
  agent: AgentName,
  flags: readonly string[],
  channel: boolean,
): Registration {
  const program = ownExecutable();
  return {
    hook: [program, "hook", agent, ...channel ? ["--watch-only"] : [], ...flags],
    mcp: [program, "mcp", ...channel ? [] : ["--no-push"], ...flags],
    channel,
  };
}

/** Also true of a hook that another installation registered. */
export function isOurHook([program, command, agent]: readonly string[]): boolean {
  if (command !== "hook" || !isAgentName(agent)) return false;
  return program === ownExecutable() || basename(program).startsWith("agent-watcher");
}

/** The entry that most clients take for a command hook. */
export function commandHook(
  { hook, shortcut, timeout = HOOK_TIMEOUT_SECONDS }: Registration,
): Record<string, unknown> {
  return { type: "command", command: hookLine(hook, shortcut), timeout };
}

/** A client's folder in the home folder, unless `variable` names another place. */
export function clientFolder(name: string, variable?: string): string {
  return (variable && Deno.env.get(variable)) || join(homeFolder(), name);
}

export const NO_WAKE_NOTE =
  "An idle session cannot be woken: pings wait for its next prompt or the end of its turn.";
