// A guard as the config gives it, which tools it could match, and how much time its hook needs.
import type { JournalSettings } from "../../activity/journal/settings.ts";
import type { Tool } from "../../agents/activity.ts";
import { toolNamed } from "../../agents/activity_tools.ts";
import type { GuardEvent } from "./public_types.ts";

export type Action = "deny" | "ask" | "allow";

/** One of the config's guards as plain data, which a cache can hold. */
export interface GuardSetting {
  action: Action;
  tools?: readonly Tool[];
  commands?: readonly string[];
  paths?: readonly string[];
  /** A template, or `true` for a function, which only the config itself can give. */
  when?: string | true;
  reason?: string;
  /** For `ask`. */
  question?: { recipient: string; timeoutSeconds: number };
}

export interface Guard extends Omit<GuardSetting, "when"> {
  /** Such as `guards[2]`. */
  name: string;
  when?: string | ((event: GuardEvent) => unknown);
}

/** What guards need of a config. */
export interface GuardSettings extends JournalSettings {
  inboxDir: string;
  /** Absent where there are none. */
  guards?: readonly GuardSetting[];
}

/** Such as `shell "git push*"`. */
export function describeGuard(guard: Omit<GuardSetting, "when"> & { when?: unknown }): string {
  const globs = (guard.commands ?? guard.paths ?? []).map((glob) => JSON.stringify(glob));
  const what = [guard.tools?.join(", "), globs.join(" or ")].filter(Boolean).join(" ");
  return `${what || "any call"}${guard.when ? ", when its condition holds" : ""}`;
}

const ALSO_DOES: Partial<Record<Tool, Tool[]>> = {
  search: ["read"],
  write: ["edit"],
  edit: ["write"],
};

/** False only where `matchGuards` would pass the guard over, whatever that tool's input. */
export function mayMatch({ tools, commands, paths }: GuardSetting, toolName: string): boolean {
  const tool = toolNamed(toolName);
  // A command line or a patch may read or change a file in another tool's way.
  if (paths && (tool === "shell" || /patch/i.test(toolName))) return true;
  const used = [tool, ...paths || /patch|delete/i.test(toolName) ? ALSO_DOES[tool] ?? [] : []];
  return (!tools || used.some((it) => tools.includes(it))) && (!commands || tool === "shell");
}

/** What a hook has whose entry states no timeout. Such entries are released, so it cannot rise. */
export const PLAIN_TIMEOUT_SECONDS = 20;
/** For the hook's own start, the config and the guards, around the wait for an answer. */
const MARGIN_SECONDS = 20;
/** Most changes to guards then leave the hooks as they are: Codex distrusts one that changed. */
const LEAST_WAIT_SECONDS = 600;

/** How long the guards may wait for an answer. */
export function longestWait(guards: readonly GuardSetting[]): number {
  return guards.reduce((most, { question }) => Math.max(most, question?.timeoutSeconds ?? 0), 0);
}

/** The timeout that `connect` gives the hook before a tool call. Undefined with no guards. */
export function guardTimeout(guards: readonly GuardSetting[] | undefined): number | undefined {
  return guards && Math.ceil(Math.max(longestWait(guards), LEAST_WAIT_SECONDS)) + MARGIN_SECONDS;
}

/** A client runs the tool when its hook times out, and its clock starts before ours. */
export function answerBy(timeoutSeconds: number): number {
  return timeoutSeconds - 3;
}

/** Leaves the time to withdraw the question. */
export function stopWaitingBy(timeoutSeconds: number): number {
  return answerBy(timeoutSeconds) - 2;
}
