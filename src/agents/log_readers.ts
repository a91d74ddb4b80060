import { load } from "../support/own_files.ts";
import claude from "./claude/log.ts";
import codex from "./codex/log.ts";
import copilot from "./copilot/log.ts";
import cursor from "./cursor/log.ts";
import droid from "./droid/log.ts";
import gemini from "./gemini/log.ts";
import { LOG_PLACES } from "./log_places.ts";
import type { LogParser, LogPlace } from "./log_reader.ts";
import type { KnownAgent } from "./names.ts";
import opencode from "./opencode/log.ts";
import qwen from "./qwen/log.ts";

const READERS = { claude, codex, gemini, qwen, copilot, opencode, cursor, droid };

/** Windsurf keeps no log that can be read. */
export const LOG_READERS: ReadonlyMap<KnownAgent, LogPlace> = new Map(
  Object.entries({ ...READERS, ...LOG_PLACES }),
) as Map<KnownAgent, LogPlace>;

export async function loadLogParser(agent: KnownAgent): Promise<LogParser> {
  if (Object.hasOwn(READERS, agent)) return READERS[agent as keyof typeof READERS] as LogParser;
  return (await load<{ default: LogParser }>(`./${agent}/log.ts`, import.meta.url)).default;
}
