import type { Tool } from "../../agents/activity.ts";
import { toolNamed } from "../../agents/activity_tools.ts";
import type { GuardSetting } from "./guard.ts";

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
