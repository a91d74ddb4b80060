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
