import type { DatabaseSync } from "node:sqlite";
import type { AgentName } from "../../agents/names.ts";
import { rowsOf } from "../../support/store/database.ts";
import { ownIdOf } from "../journal/database.ts";
import { isSameCommit, type SpooledCommit } from "./commit_spool.ts";
import { EVIDENCE, type Evidence } from "./commits_of_call.ts";

/** The session whose shell call made a commit. For a subagent's call, the session that began it. */
export interface Committer {
  agent: AgentName;
  /** The agent's own id for it. */
  session: string;
  evidence: Evidence;
}

type Claim = Committer & { id: string };

const SHORTEST_ID = 7;

const CLAIMS = `
  WITH RECURSIVE line (id, evidence, agent, session, parent) AS (
    SELECT commits.id, evidence, agent, session_id, parent_id
    FROM commits JOIN sessions ON sessions.id = session_id
    WHERE commits.id >= ?1 AND commits.id < ?1 || 'g'
    UNION SELECT line.id, evidence, line.agent, parent, parent_id
    FROM line LEFT JOIN sessions ON sessions.id = parent WHERE parent IS NOT NULL
  ) SELECT id, evidence, agent, session FROM line WHERE parent IS NULL`;

function storedClaims(db: DatabaseSync, id: string): Claim[] {
  return rowsOf<Claim>(db, CLAIMS, [id.slice(0, SHORTEST_ID)])
    .map((claim) => ({ ...claim, session: ownIdOf({ agent: claim.agent, id: claim.session }) }));
}

/**
 * Who made the commit with this id, whole or shortened. Undefined where that is unknown, or the id
 * is too short to tell. Read `spooled` before the journal, so that none slips between the two.
 */
export function committerOf(
  id: string,
  spooled: readonly SpooledCommit[],
  db: DatabaseSync | undefined,
): Committer | undefined {
  const claims = [
    ...db ? storedClaims(db, id) : [],
    ...spooled.map((it): Claim => ({ ...it, session: it.parent ?? it.session })),
  ].filter((claim) => isSameCommit(claim.id, id));
  if (claims.some((claim) => !isSameCommit(claim.id, claims[0].id))) return undefined;
  const strength = ({ evidence }: Claim): number => EVIDENCE.indexOf(evidence);
  return claims.sort((a, b) => strength(b) - strength(a))[0];
}
