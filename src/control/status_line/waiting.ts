import type { DatabaseSync } from "node:sqlite";
import { HAS_PROC, isRunning } from "../../support/process.ts";
import { rowsOf } from "../../support/store/database.ts";
import type { SpooledEvent } from "../../activity/journal/spool.ts";
import { basename } from "../../support/paths.ts";
import { readAt } from "../../support/read_lines.ts";

/** Far more than hooks write between two updates of the journal. */
const SPOOL_TAIL_BYTES = 256 * 1024;

export interface Waiting {
  agent: string;
  project: string | null;
}

interface Known extends Waiting {
  id: string;
  pid: number | null;
  started: string | null;
}

const WAITING = `
  SELECT id, agent, project, pid, pid_started AS started FROM sessions INDEXED BY live_sessions
  WHERE status <> 'ended' AND status = 'awaiting_input' AND parent_id IS NULL ORDER BY status_since`;

/** What hooks have told of, and the journal has yet to take in. */
function latestEvents(stateDir: string): SpooledEvent[] {
  try {
    using file = Deno.openSync(`${stateDir}/hook-spool/open.jsonl`);
    const { size } = file.statSync();
    const length = Math.min(size, SPOOL_TAIL_BYTES);
    const lines = new TextDecoder().decode(readAt(file, size - length, length)).split("\n");
    return lines.flatMap((line) => {
      try {
        return line && JSON.parse(line) || [];
      } catch {
        return [];
      }
    });
  } catch {
    return [];
  }
}

function isWaiting({ status, event, result }: SpooledEvent): boolean {
  return status === "awaiting_input" || status === "working" && event?.tool === "ask" && !result;
}

/** The sessions that wait for a person, whoever has waited longest first. */
export function whoWaits(db: DatabaseSync | undefined, stateDir: string): Waiting[] {
  const waiting = new Map((db ? rowsOf<Known>(db, WAITING) : []).map((it) => [it.id, it]));
  for (const spooled of latestEvents(stateDir)) {
    const { id, parentId, agent, cwd, process, status } = spooled;
    if (status && !isWaiting(spooled)) waiting.delete(id);
    if (!isWaiting(spooled) || waiting.has(id)) continue;
    const { pid = null, started = null } = process ?? {};
    // It is the parent's user who must answer a subagent's question.
    waiting.set(id, {
      id: parentId ?? id,
      agent,
      project: cwd ? basename(cwd) : null,
      pid,
      started,
    });
  }
  return [...new Map(waiting.values().map((it) => [it.id, it])).values()]
    .filter(({ pid, started }) =>
      !HAS_PROC || !pid || isRunning({ pid, started: started! }) !== false
    )
    .map(({ agent, project }) => ({ agent, project }));
}
