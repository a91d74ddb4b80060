// Snapshots tell what changed, and claims tell who changed it. A change with no claim is a person's.

import type { Change } from "./entries.ts";
import type { Store } from "./store.ts";
import type { Turn } from "./turns.ts";

/** The strongest claim to a change wins. Between two sessions' equal ones, neither is sure. */
export const STRENGTH = {
  /** It happened while a call ran, and so could a person's edit. */
  possible: 1,
  /** It happened during a brief command. */
  brief: 2,
  /** A command named the file. */
  named: 3,
  /** A tool for editing named the file. */
  edited: 4,
  /** A rewind made it, or the user said whose it is. */
  certain: 5,
} as const;

export interface StoredChange extends Change {
  id: number;
  seq: number;
  part: number;
  by_git: number;
  /** JSON. */
  sources: string | null;
}

export interface OwnChange extends StoredChange {
  turn: number;
  is_sure: number;
}

const BEST_RIVAL = `coalesce((
  SELECT max(rival.strength) FROM claims rival JOIN turns other ON other.number = rival.turn
  WHERE rival.change = claims.change
    AND (other.session <> turns.session OR other.agent <> turns.agent
      OR (other.rewound_to IS NULL) <> (turns.rewound_to IS NULL))
), 0)`;

/** For a query on `claims` joined with `turns`. */
export const IS_SURE = `claims.strength > max(${BEST_RIVAL}, ${STRENGTH.possible})`;

export function addChange(
  store: Store,
  root: string,
  seq: number,
  { path, before, after }: Change,
  isByGit = false,
): StoredChange {
  return store.first(
    `INSERT INTO changes (root, seq, path, before, after, by_git) VALUES (?, ?, ?, ?, ?, ?)
     RETURNING *`,
    root,
    seq,
    path,
    before,
    after,
    Number(isByGit),
  )!;
}

/** The changes that snapshots after `seq` found, in order. */
export function changesSince(store: Store, root: string, seq: number): StoredChange[] {
  return store.all(
    "SELECT * FROM changes WHERE root = ? AND seq > ? ORDER BY seq, part",
    root,
    seq,
  );
}

/** Cuts a change in two at the entry `between`, and gives the later part, with no claims yet. */
export function splitChange(store: Store, { id }: StoredChange, between: string): StoredChange {
  const later = store.first<StoredChange>(
    `INSERT INTO changes (root, seq, part, path, before, after)
     SELECT root, seq, part, path, ?, after FROM changes WHERE id = ? RETURNING *`,
    between,
    id,
  )!;
  store.run("UPDATE changes SET after = ?, part = part - 1 WHERE id = ?", between, id);
  store.run("UPDATE claims SET lines_due = is_author WHERE change = ?", id);
  return later;
}

/** `isAuthor` is false where the turn only brought back lines that someone had written before. */
export function claim(
  store: Store,
  turn: Pick<Turn, "number">,
  change: Pick<StoredChange, "id">,
  strength: number,
  isAuthor: boolean,
): void {
  store.run(
    `INSERT INTO claims VALUES (?1, ?2, ?3, ?4, ?4) ON CONFLICT DO UPDATE
     SET strength = ?3, is_author = ?4, lines_due = ?4 WHERE ?3 > strength`,
    change.id,
    turn.number,
    strength,
    Number(isAuthor && strength > STRENGTH.possible),
  );
}

/** What a turn changed, or may have, in order. */
export function changesOf(store: Store, turn: Turn): OwnChange[] {
  return store.all(
    `SELECT changes.*, claims.turn, ${IS_SURE} AS is_sure
     FROM claims JOIN turns ON turns.number = claims.turn JOIN changes ON changes.id = claims.change
     WHERE claims.turn = ? AND claims.strength >= ${BEST_RIVAL} ORDER BY seq, part`,
    turn.number,
  );
}
