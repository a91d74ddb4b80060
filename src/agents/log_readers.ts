import type { LogReader } from "./log_reader.ts";
import type { AgentName } from "./names.ts";
import claude from "./claude/log.ts";
import codex from "./codex/log.ts";
import copilot from "./copilot/log.ts";
import cursor from "./cursor/log.ts";
import droid from "./droid/log.ts";
import gemini from "./gemini/log.ts";
import opencode from "./opencode/log.ts";
import qwen from "./qwen/log.ts";

/** Windsurf keeps no log that can be read. */
export const LOG_READERS: ReadonlyMap<AgentName, LogReader> = new Map(
  Object.entries({ claude, codex, gemini, qwen, copilot, opencode, cursor, droid }),
) as Map<AgentName, LogReader>;
