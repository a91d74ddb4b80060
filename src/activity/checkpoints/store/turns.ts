import { UsageError, UserError } from "../../../support/errors.ts";
import { statOf } from "../../../support/files.ts";
import { workTreeAt } from "../../../support/git.ts";
import type { Store } from "./store.ts";

export interface SessionName {
  agent: string;
  /** As its client calls it. */
  id: string;
}

export interface Skipped {
  path: string;
  reason: string;
}

/** A row of `turns`. */
export interface Turn {
  number: number;
  id: string;
  root: string;
  agent: string;
  session: string;
  cwd: string;
  at: number;
  ended_at: number | null;
  prompt: string | null;
  start_seq: number;
  end_seq: number | null;
  start_snapshot: string | null;
  end_snapshot: string | null;
  seen_seq: number | null;
  seen_at: number | null;
  skipped: string;
  error: string | null;
  is_given_up: number;
  rewound_to: string | null;
  rewound_to_seq: number | null;
  with_unsure: number | null;
  plan: string | null;
  /** Null for a turn that an earlier version stored. */
  git_folder: string | null;
}

type NewTurn =
  & Pick<Turn, "root" | "agent" | "session" | "cwd" | "at" | "start_seq">
  & Partial<Turn>;

const MAX_SKIPPED = 100;

/** Tells the repository at `root` from one that takes its place: by when its git folder was made. */
export function gitFolderStamp(root: string): string | null {
  const info = statOf(workTreeAt(root)?.gitDir ?? "");
  return info ? String(Number(info.birthtime) || info.ino) : null;
}

export function addTurn(store: Store, fields: NewTurn): Turn {
  const id = crypto.getRandomValues(new Uint8Array(6)).toHex();
  const row = { ...fields, id, git_folder: gitFolderStamp(fields.root) };
  const names = Object.keys(row);
  return store.first<Turn>(
    `INSERT INTO turns (${names}) VALUES (${names.map(() => "?")}) RETURNING *`,
    ...Object.values(row),
  )!;
}

/** Changes both the row and `turn`. */
export function updateTurn(store: Store, turn: Turn, fields: Partial<Turn>): void {
  const assignments = Object.keys(fields).map((name) => `${name} = ?`);
  const sql = `UPDATE turns SET ${assignments} WHERE number = ?`;
  store.run(sql, ...Object.values(fields), turn.number);
  Object.assign(turn, fields);
}

export function noteSkipped(store: Store, turn: Turn, files: readonly Skipped[]): void {
  if (files.length === 0) return;
  const all: Skipped[] = [...JSON.parse(turn.skipped), ...files];
  const distinct = [...new Map(all.map((file) => [file.path, file])).values()];
  updateTurn(store, turn, { skipped: JSON.stringify(distinct.slice(0, MAX_SKIPPED)) });
}

/** The session's latest turn or rewind, in any work tree or in the one at `root`. */
export function lastTurn(store: Store, session: SessionName, root?: string): Turn | undefined {
  return store.first(
    `SELECT * FROM turns WHERE session = ? AND agent = ? AND root = coalesce(?, root)
     ORDER BY number DESC LIMIT 1`,
    session.id,
    session.agent,
    root ?? null,
  );
}

/** A session has one in each work tree that its present prompt led it to. */
export function openTurns(store: Store, { agent, id }: SessionName): Turn[] {
  return store.all(
    `SELECT * FROM turns WHERE session = ? AND agent = ? AND ended_at IS NULL
       AND rewound_to IS NULL ORDER BY number`,
    id,
    agent,
  );
}

/** The oldest first. */
export function turnsOf(store: Store, { agent, id }: SessionName): Turn[] {
  return store.all(
    "SELECT * FROM turns WHERE session = ? AND agent = ? ORDER BY number",
    id,
    agent,
  );
}

export function noSuchCheckpoint(reference: string): UserError {
  return new UserError(
    `there is no checkpoint "${reference}"`,
    "List them: agent-watcher checkpoints",
  );
}

/** The checkpoint with this id, or start of an id. */
export function findTurn(store: Store, reference: string): Turn {
  const sql = "SELECT * FROM turns WHERE id >= ?1 AND id < ?1 || 'g' AND ?1 <> '' LIMIT 5";
  const found = store.all<Turn>(sql, reference);
  if (found.length === 0) throw noSuchCheckpoint(reference);
  if (found.length === 1) return found[0];
  const ids = found.map(({ id }) => id).join(", ");
  throw new UsageError(`"${reference}" is ambiguous: it matches ${ids}`, "Give more of the id.");
}
