import { type Checkpoint, checkpointOf } from "../../activity/checkpoints/list.ts";
import type { CheckpointSettings } from "../../activity/checkpoints/settings.ts";
import { Store } from "../../activity/checkpoints/store/store.ts";
import {
  findTurn,
  noSuchCheckpoint,
  type Turn,
  turnsOf,
} from "../../activity/checkpoints/store/turns.ts";
import { diffsOf, type FileDiff } from "../../activity/checkpoints/turn_diffs.ts";
import { ownIdOf } from "../../activity/journal/database.ts";
import type { Session } from "../../activity/reports/sessions.ts";
import type { Timeline } from "../../activity/reports/timeline.ts";

export interface TurnChanges extends Checkpoint {
  /** Infinity while the turn goes on. */
  endedAt: number;
  /** Absent where the page has no room for them. */
  diffs?: FileDiff[];
}

/** The latest turns get the room, and the others a link. */
const MAX_LINES_A_PAGE = 3_000;
const MAX_DIFFS_A_PAGE = 20;
const MAX_KEPT = 100;

/** A page is built again on each event, and a diff takes two runs of git. */
const kept = new Map<string, FileDiff[]>();

async function keptDiffsOf(store: Store, turn: Turn): Promise<FileDiff[]> {
  if (turn.end_seq === null) return diffsOf(store, turn);
  const key = `${turn.id} ${turn.end_seq}`;
  if (!kept.has(key)) kept.set(key, await diffsOf(store, turn));
  if (kept.size > MAX_KEPT) kept.delete(kept.keys().next().value!);
  return kept.get(key)!;
}

function outlineOf(store: Store, turn: Turn): TurnChanges {
  return { ...checkpointOf(store, turn), endedAt: turn.ended_at ?? Infinity };
}

/** The turns on one page of a timeline that have something to show, the oldest first. */
export async function turnChangesIn(
  settings: CheckpointSettings,
  session: Session,
  { steps, offset, total }: Timeline,
): Promise<TurnChanges[]> {
  using store = Store.openIfAny(settings);
  if (!store || steps.length === 0) return [];
  const from = offset === 0 ? 0 : Date.parse(steps[0].at);
  const to = offset + steps.length >= total ? Infinity : Date.parse(steps.at(-1)!.at);
  const shown: TurnChanges[] = [];
  let room = MAX_LINES_A_PAGE;
  for (const turn of turnsOf(store, { agent: session.agent, id: ownIdOf(session) }).reverse()) {
    if (turn.at > to || (turn.ended_at ?? Infinity) < from) continue;
    const changes = outlineOf(store, turn);
    if (changes.files.length + changes.unsure.length === 0 && !changes.error) continue;
    if (room > 0 && shown.length < MAX_DIFFS_A_PAGE) changes.diffs = await keptDiffsOf(store, turn);
    for (const { lines } of changes.diffs ?? []) room -= lines.length;
    shown.unshift(changes);
  }
  return shown;
}

export async function turnChangesOf(
  settings: CheckpointSettings,
  id: string,
): Promise<TurnChanges> {
  using store = Store.openIfAny(settings);
  if (!store) throw noSuchCheckpoint(id);
  const turn = findTurn(store, id);
  return { ...outlineOf(store, turn), diffs: await keptDiffsOf(store, turn) };
}
