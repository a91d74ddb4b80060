import { load } from "../support/own_files.ts";
import { type HookAnswer, type HookPayload, jsonAnswer } from "./dialect.ts";
import { isAgentName } from "./names.ts";

/** How one client's hook stops a tool call, or lets it through. */
export interface GuardDialect {
  deny(reason: string): HookAnswer;
  /** Absent where a hook cannot spare the user the client's own prompt. */
  allow?(reason: string): HookAnswer;
  /** For a client that takes silence for a refusal. */
  pass?: HookAnswer;
  /** For a client whose calls state their own timeout. One that states none cannot be blocked. */
  timeoutIn?(payload: HookPayload): number | undefined;
  /** For a client that does not begin an MCP tool's name with `mcp`. */
  isMcpTool?(name: string, payload: HookPayload): boolean;
  /** It has one tool both to make a file and to change one. */
  editsByWriting?: boolean;
  /** The folders of the session's project, where no variable names them. */
  projectsIn?(payload: HookPayload): unknown[];
  /** It is guarded only by a hook that states a timeout, which older ones do not. */
  needsOwnHook?: boolean;
  /** `connect` cannot give its hooks more time. */
  hasFixedTimeout?: boolean;
  /** What it sets in its shell, where no variable holds the session's id. */
  shellVariable?: string;
}

/** Undefined for an agent that has no hooks. */
export async function loadGuardDialect(agent: string): Promise<GuardDialect | undefined> {
  if (!isAgentName(agent)) return undefined;
  return (await load<{ default: GuardDialect }>(`./${agent}/guard.ts`, import.meta.url)).default;
}

/** The answer that Claude Code began, and several clients took up. */
export function permission(permissionDecision: "allow" | "deny"): (reason: string) => HookAnswer {
  return (permissionDecisionReason) =>
    jsonAnswer({
      hookSpecificOutput: {
        hookEventName: "PreToolUse",
        permissionDecision,
        permissionDecisionReason,
      },
    });
}
