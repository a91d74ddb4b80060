import { COMMAND_MARK } from "../../agents/extras/command_files.ts";
import type { CommandFiles } from "../../agents/extras/extra.ts";
import { SLASH_COMMANDS } from "../../agents/slash_commands.ts";
import { tildePath } from "../../support/folders.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import type { Plan } from "./plan_client.ts";

export const COMMAND_HOLDS = "slash commands";

/** Undefined for a file that is the user's own, or that cannot be read. */
function ourText(path: string): string | undefined {
  try {
    const text = readTextIfAny(path);
    return text === undefined ? "" : text.includes(COMMAND_MARK) ? text : undefined;
  } catch {
    return undefined;
  }
}

/** A command of the user's own by one of our names stays. */
export function planCommands(files: CommandFiles, isWanted: boolean): Plan {
  const plan: Plan = { edits: [], notes: [] };
  for (const command of SLASH_COMMANDS) {
    const file = { path: files.path(command.name), holds: COMMAND_HOLDS };
    const before = ourText(file.path);
    if (before === undefined) {
      if (isWanted) plan.notes.push(`/${command.name} stays yours: ${tildePath(file.path)}`);
    } else if (isWanted || before) {
      plan.edits.push({ file, before, after: isWanted ? files.text(command) : undefined });
    }
  }
  return plan;
}
