import { isoTime } from "../../support/calendar.ts";
import { UserError } from "../../support/errors.ts";
import { sessionMeant } from "../session_reference.ts";
import { changesOf } from "./store/changes.ts";
import type { Store } from "./store/store.ts";
import { type SessionName, type Skipped, type Turn, turnsOf } from "./store/turns.ts";

export interface Checkpoint {
  id: string;
  session: string;
  at: string;
  prompt: string | null;
  /** What the turn changed, as paths from `folder`. */
  files: string[];
  agent: string;
  /** The top of the work tree. */
  folder: string;
  /** Files whose changes may be the turn's or someone else's. */
  unsure: string[];
  /** Files that were not stored. */
  skipped: Skipped[];
  /** Why a snapshot of this turn failed. */
  error: string | null;
  /** Set where it is no turn, but the work tree before a rewind to that checkpoint. */
  rewound_to: string | null;
}

export function checkpointOf(store: Store, turn: Turn): Checkpoint {
  const byPath = [...Map.groupBy(changesOf(store, turn), ({ path }) => path)];
  const [files, unsure] = [1, 0].map((isSure) =>
    byPath.filter(([, changes]) => {
      const own = changes.filter(({ is_sure }) => is_sure === isSure);
      return own.length > 0 && own[0].before !== own.at(-1)!.after;
    }).map(([path]) => path).sort()
  );
  return {
    id: turn.id,
    session: turn.session,
    at: isoTime(turn.at),
    prompt: turn.prompt,
    files,
    agent: turn.agent,
    folder: turn.root,
    unsure,
    skipped: JSON.parse(turn.skipped),
    error: turn.error,
    rewound_to: turn.rewound_to,
  };
}

/** The session with this id, start of an id, or `AGENT:ID`. `last` is the latest in `root`. */
export function sessionNamed(store: Store, reference: string, root?: string): SessionName {
  const found = reference === "last"
    ? store.all<SessionName>(
      `SELECT agent, session AS id FROM turns WHERE root = coalesce(?, root)
       ORDER BY number DESC LIMIT 1`,
      root ?? null,
    )
    : store.all<SessionName>(
      `SELECT DISTINCT agent, session AS id FROM turns
       WHERE ?1 <> '' AND (instr(session, ?1) = 1 OR instr(agent || ':' || session, ?1) = 1 AND instr(?1, ':'))
       ORDER BY length(session) LIMIT 5`,
      reference,
    );
  const session = reference === "last" ? found[0] : sessionMeant(reference, found);
  if (session) return session;
  throw noCheckpointsOf(reference);
}

export function noCheckpointsOf(reference: string): UserError {
  return new UserError(
    `no session "${reference}" has checkpoints`,
    "List those that do: agent-watcher checkpoints --all",
  );
}

/**
 * The latest turn in the work tree at `root` that changed a file and has not been taken back.
 * One whose changes are all unsure counts with `withUnsure`, or where there is no other.
 */
export function lastChangingTurn(store: Store, root: string, withUnsure: boolean): Turn {
  const turns = store.all<Turn>("SELECT * FROM turns WHERE root = ? ORDER BY number DESC", root);
  const numbers = new Map(turns.map(({ id, number }) => [id, number]));
  /** For each session, the nearest later rewind that holds, and the first turn that it took back. */
  const rewinds = new Map<string, { rewind: Turn; first: number }>();
  let unsure: Turn | undefined;
  for (const turn of turns) {
    const session = `${turn.agent} ${turn.session}`;
    const later = rewinds.get(session);
    const rewind = later && turn.number >= later.first ? later.rewind : undefined;
    if (turn.rewound_to) {
      const first = numbers.get(turn.rewound_to) ?? 0;
      // One that was killed has no end, and is still to be finished.
      if (!rewind && turn.ended_at !== null) rewinds.set(session, { rewind: turn, first });
      continue;
    }
    // A turn may have gone on after it was rewound.
    const changes = changesOf(store, turn).filter(({ seq }) => seq > (rewind?.start_seq ?? 0));
    if (changes.some(({ is_sure }) => is_sure || withUnsure)) return turn;
    if (changes.length > 0) unsure ??= turn;
  }
  if (unsure) return unsure;
  throw new UserError(
    `there is no checkpoint "last": no turn in ${root} has changes left to take back`,
    "List them: agent-watcher checkpoints",
  );
}

/** Those of a session, or else of a work tree, or else all. The oldest first. */
export function listCheckpoints(
  store: Store,
  { session, root, limit }: { session?: SessionName; root?: string; limit?: number } = {},
): Checkpoint[] {
  const turns = session ? turnsOf(store, session) : store.all<Turn>(
    "SELECT * FROM turns WHERE root = coalesce(?, root) ORDER BY number",
    root ?? null,
  );
  return turns.slice(limit ? -limit : 0).map((turn) => checkpointOf(store, turn));
}
