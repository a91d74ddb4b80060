import { load } from "../support/own_files.ts";
import type { Command } from "./command.ts";

/** Every command, by heading. Each lives in `commands/<name>.ts`. */
export const COMMAND_GROUPS: Record<string, Record<string, string>> = {
  "Set up": {
    init: "Write a starter config",
    check: "Validate the config, or try a route, a sink or the guards",
    connect: "Let pings reach your coding agents",
    disconnect: "Undo connect",
    service: "Run the collector as a systemd or launchd service",
    doctor: "Check the whole chain, and name the fix for each fault",
    fleet: "Forget a host that is gone; status --fleet lists them",
    upgrade: "Install the latest release",
    completions: "Print completions for bash, zsh or fish",
  },
  "Pings": {
    run: "Run the collector (the default)",
    send: "Send a ping",
    inbox: "List open pings",
    show: "Show one ping in full",
    ack: "Acknowledge a ping",
    respond: "Answer a ping",
    handled: "Close pings with no reply",
    withdraw: "Close the open pings of a subject",
    sinks: "See whether pings reach a phone, a chat or a file",
    replay: "Run failed webhook requests again",
  },
  "Agents at work": {
    status: "Who is working, and who is waiting",
    prs: "The pull requests that are followed, and what each waits for",
    sessions: "List sessions",
    timeline: "What one session did",
    search: "Search prompts, replies and tool calls",
    summary: "A day or a week, fit for a stand-up",
    costs: "Tokens and dollars",
    prices: "See how old the prices are, or get today's",
    export: "Short for timeline --format md: a session to pass on",
    quota: "How much of each rate-limit window is used",
    plans: "The plans and to-do lists that agents wrote",
    query: "Run read-only SQL on the journal",
    prune: "Delete old sessions from the journal",
    dashboard: "Serve all of this as a web page",
  },
  "Their changes": {
    checkpoints: "List the turns that can be taken back",
    rewind: "Take back what a session changed",
    explain: "Which sessions and prompts wrote a commit or a line",
    resume: "Go on with the session behind an id, a commit or a branch",
    share: "Put a masked session in its repository, for teammates",
  },
  "Called by agents": {
    record: "Add records from stdin to the journal",
    hook: "Handle one hook event from stdin",
    mcp: "Run the MCP server on stdio",
    proxy: "Stand before a stdio MCP server, and record its calls",
  },
};

export const COMMAND_SUMMARIES: ReadonlyMap<string, string> = new Map(
  Object.values(COMMAND_GROUPS).flatMap(Object.entries),
);

export async function loadCommand(name: string): Promise<Command> {
  return (await load<{ default: Command }>(`./commands/${name}.ts`, import.meta.url)).default;
}
