// A fork or a spawned subagent opens with a copy of its parent's history, which must not count
// again. A turn's id tells whose it is. Only where it cannot does the timing decide.

import { type Fields, fieldsOf, stringOf } from "../../support/json_values.ts";
import { filesUnder, recordsIn } from "../log_files.ts";
import type { LogFolder } from "../log_reader.ts";

export interface Replay {
  parentId: string;
  /** When the child began: by its id where that holds a time, and by its first line. */
  idTime?: number;
  openedAt: number;
  previousAt: number;
  /** There is a sign that the parent's messages were copied, and not only its token counts. */
  hasCopy: boolean;
  isInParentTurn?: boolean;
}

/** `unsure` is a line of the opening burst in a log that may hold no copy at all. */
export type Owner = "parent" | "child" | "unsure";

/** The copy is written at once, and no model answers this fast. */
const BURST_GAP_MS = 1000;
const DAY_MS = 86_400_000;

/** A version 7 UUID begins with the time at which it was made. */
function timeInId(id: string): number | undefined {
  const [, high, low] = /^([0-9a-f]{8})-([0-9a-f]{4})-7[0-9a-f]{3}-/.exec(id) ?? [];
  return high ? parseInt(high + low, 16) : undefined;
}

export function beginReplay(id: string, parentId: string, at: number, isFork: boolean): Replay {
  const time = timeInId(id);
  const idTime = time && Math.abs(time - at) < DAY_MS ? time : undefined;
  return { parentId, idTime, openedAt: at, previousAt: at, hasCopy: isFork };
}

function turnOf(record: Fields): string | undefined {
  const payload = fieldsOf(record.payload);
  const opensTurn = record.type === "turn_context" || payload.type === "task_started";
  return opensTurn ? stringOf(payload.turn_id) : undefined;
}

function turnsInLog(id: string, folders: LogFolder[]): Set<string | undefined> | undefined {
  for (const { path, depth } of folders) {
    const log = filesUnder(path, depth).find((file) => file.endsWith(`${id}.jsonl`));
    if (log) return new Set(recordsIn(log).map(turnOf));
  }
}

/** Gives the judge of a child's leading lines. After its first `child`, all are the child's. */
export function replayJudge(
  replay: Replay,
  folders: LogFolder[],
): (record: Fields, at: number) => Owner {
  let parent: { turns?: Set<string | undefined> } | undefined;

  function isParents(turn: string): boolean | undefined {
    const turnTime = timeInId(turn);
    if (turnTime && replay.idTime) return turnTime < replay.idTime;
    parent ??= { turns: turnsInLog(replay.parentId, folders) };
    return parent.turns?.has(turn);
  }

  return (record, at) => {
    const gap = at - replay.previousAt;
    replay.previousAt = Math.max(replay.previousAt, at);
    if (record.type === "session_meta") replay.hasCopy = true;
    const turn = turnOf(record);
    if (turn) replay.isInParentTurn = isParents(turn);
    if (replay.isInParentTurn !== undefined) return replay.isInParentTurn ? "parent" : "child";
    if (gap >= BURST_GAP_MS) return "child";
    return replay.hasCopy || at < replay.openedAt ? "parent" : "unsure";
  };
}
