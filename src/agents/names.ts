/** Every agent that can be connected. Each has a folder here, with `hooks.ts` and `setup.ts`. */
export const AGENT_NAMES = [
  "claude",
  "codex",
  "gemini",
  "qwen",
  "copilot",
  "opencode",
  "cursor",
  "droid",
  "windsurf",
] as const;

export type AgentName = typeof AGENT_NAMES[number];

export function isAgentName(word: string): word is AgentName {
  return AGENT_NAMES.includes(word as AgentName);
}

/** The agents that are known by their logs alone. Each has a folder here, with `log.ts`. */
export const LOG_ONLY_AGENTS = [
  "cline",
  "roo",
  "kilo",
  "amp",
  "goose",
  "pi",
  "kimi",
  "aider",
] as const;

export type LogOnlyAgent = typeof LOG_ONLY_AGENTS[number];

export function isLogOnlyAgent(word: string): word is LogOnlyAgent {
  return LOG_ONLY_AGENTS.includes(word as LogOnlyAgent);
}

export const KNOWN_AGENTS = [...AGENT_NAMES, ...LOG_ONLY_AGENTS] as const;

export type KnownAgent = typeof KNOWN_AGENTS[number];
