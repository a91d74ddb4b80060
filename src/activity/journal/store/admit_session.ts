import type { DatabaseSync } from "node:sqlite";
import type { AgentName } from "../../../agents/names.ts";
import type { Privacy } from "../privacy.ts";
import { PrunedRows } from "./left_out.ts";
import { rowExclusionTest, SessionStore } from "./sessions.ts";

/** A session as its agent names it, at the time of something that it did. */
interface SessionSighting {
  agent: AgentName;
  id: string;
  cwd?: string;
  at: number;
}

/**
 * The journal's id for a session, to store a row of another table under. The session gets its own
 * row if it has none. Undefined where it is excluded or was pruned: store nothing then.
 * The caller holds the transaction.
 */
export function admitSession(
  db: DatabaseSync,
  privacy: Privacy,
  { agent, id, cwd, at }: SessionSighting,
): string | undefined {
  const pruned = new PrunedRows(db);
  if (pruned.covers(at, pruned.until(agent, { id }))) return undefined;
  const sessions = new SessionStore(db);
  const row = sessions.open(agent, { id, cwd, startedAt: at, lastAt: at });
  if (rowExclusionTest(privacy)(row)) return undefined;
  sessions.save(row);
  return row.id;
}
