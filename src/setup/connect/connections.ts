import { AGENT_NAMES, type AgentName } from "../../agents/names.ts";
import { type AgentSetup, isOurHook, loadSetup } from "../../agents/setup.ts";
import { messageOf } from "../../support/errors.ts";
import { exists } from "../../support/files.ts";
import { findProgram } from "../../support/find_program.ts";
import { withContent } from "./edit_settings.ts";

/** How one agent stands with us. */
export interface Connection {
  agent: AgentName;
  title: string;
  /** Whether it has hooks of ours. */
  connected: boolean;
  /** Our registered command lines: hooks and the MCP server. */
  commands: string[][];
  /** The events that have a hook of ours. */
  events: string[];
  /** A registered program that is no longer there. */
  missingProgram?: string;
  /** Why one of its settings files cannot be read. */
  problem?: string;
}

function canRun(program: string): boolean {
  if (program.includes("/")) return exists(program);
  return findProgram(program) !== undefined;
}

function isInstalled(setup: AgentSetup): boolean {
  return exists(setup.folder()) || setup.executables.some(canRun);
}

export function connectionOf(agent: AgentName, setup: AgentSetup, project?: string): Connection {
  const commands: string[][] = [];
  const events: string[] = [];
  let problem: string | undefined;
  for (const file of setup.files(project)) {
    try {
      commands.push(...withContent(file, file.heededCommands ?? file.commands));
      if (file.events) events.push(...withContent(file, file.events));
    } catch (error) {
      problem ??= messageOf(error);
    }
  }
  const missingProgram = commands.map(([program]) => program).find((program) => !canRun(program));
  const connected = commands.some(isOurHook);
  return { agent, title: setup.title, connected, commands, events, missingProgram, problem };
}

/** Every agent that is installed or connected, by the user's settings or else by a project's. */
export async function listConnections(project?: string): Promise<Connection[]> {
  const connections: Connection[] = [];
  for (const agent of AGENT_NAMES) {
    const setup = await loadSetup(agent);
    const connection = connectionOf(agent, setup, project);
    if (connection.commands.length > 0 || isInstalled(setup)) connections.push(connection);
  }
  return connections;
}
