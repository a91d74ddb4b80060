// What the person's commands and commits share: how far each was read, and their day's session.
import type { DatabaseSync } from "node:sqlite";
import { readMeta, writeMeta } from "../../journal/database.ts";
import type { SessionRow } from "../../journal/store/sessions.ts";
import type { Observation } from "../observation.ts";
import type { IntakeStore } from "../store/intake_store.ts";

/** How far a history file or a repository has been read. */
interface Progress<Place = never> {
  /** It is not looked at again until this changes. */
  stamp: string;
  place?: Place;
  error?: string;
}

export function readProgress<Place>(db: DatabaseSync, path: string): Progress<Place> | undefined {
  const saved = readMeta(db, `own_work:${path}`);
  return saved ? JSON.parse(String(saved)) : undefined;
}

export function saveProgress<Place>(db: DatabaseSync, path: string, it: Progress<Place>): void {
  writeMeta(db, `own_work:${path}`, JSON.stringify(it));
}

/** The row of a day of the person's own work. It is never live, so no rule or ping looks at it. */
export function admitOwn(store: IntakeStore, seen: Observation): SessionRow | undefined {
  const row = store.sessions.admit(seen, seen.at);
  if (!row) return undefined;
  const ended = { status: "ended", end_reason: "silent", status_since: row.last_at } as const;
  return Object.assign(row, ended, { came_by: "person" } as const);
}
