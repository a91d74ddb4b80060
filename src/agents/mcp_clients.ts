import { type Fields, fieldsOf, stringOf } from "../support/json_values.ts";

/** The journal's names, by what clients call themselves to an MCP server. */
const NAMES: [RegExp, string][] = [
  [/^claude-code/, "claude"],
  [/^claude-ai/, "claude-desktop"],
  [/^codex/, "codex"],
  [/^gemini-cli/, "gemini"],
  [/^qwen/, "qwen"],
  [/copilot|^github-cli/, "copilot"],
  [/^opencode/, "opencode"],
  [/^cursor/, "cursor"],
  [/^(factory|droid)/, "droid"],
  [/^windsurf/, "windsurf"],
];

export function agentOfMcpClient(clientName: string): string {
  const name = clientName.toLowerCase();
  return NAMES.find(([pattern]) => pattern.test(name))?.[1] ??
    name.replace(/[^\w.-]+/g, "-").slice(0, 100);
}

/** The model's own id for a call, where the client passes it on in `_meta`. */
export function callIdIn(params: Fields): string | undefined {
  const meta = fieldsOf(params._meta);
  return stringOf(meta["claudecode/toolUseId"] ?? meta.callId);
}
