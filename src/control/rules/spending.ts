import type { DatabaseSync } from "node:sqlite";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import { localDay, spanAround } from "../../support/calendar.ts";
import { rootFinder, WITH_FAMILY } from "../../activity/reports/family.ts";
import { formatCost } from "../../support/format.ts";
import { getSession } from "../../activity/reports/sessions.ts";
import { type Spend, SPEND_COLUMNS } from "../../activity/reports/spend.ts";
import { withOpenPings } from "../delivery/session_pings.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { type Condition, RULE_SOURCE, type Subject } from "./condition.ts";
import { END_IS_NEWS_MS, nameOf } from "./session_states.ts";

const FAMILY_SPEND = `${WITH_FAMILY} SELECT ${SPEND_COLUMNS} FROM usage WHERE session_id IN family`;

function limitOf(usd: number): string {
  return `the limit of ${formatCost({ cost_usd: usd, unpriced_tokens: 0 })}`;
}

/** The sessions of late that have cost `usd` or more, with their subagents. */
export function dearSessions(
  db: DatabaseSync,
  settings: DeliverySettings,
  usd: number,
): Condition[] {
  function subjectOf(id: string): Subject | undefined {
    const session = getSession(db, id);
    return session && {
      body: withOpenPings(settings, [session])[0],
      source: RULE_SOURCE + id,
      defaultPayload: `${nameOf(session)} has cost ${formatCost(session)}, over ${limitOf(usd)}`,
    };
  }

  const recent = columnOf<string>(
    db,
    "SELECT id FROM sessions WHERE last_at >= ? UNION SELECT id FROM sessions WHERE status <> 'ended'",
    [Date.now() - END_IS_NEWS_MS],
  );
  return [...new Set(recent.map(rootFinder(db)))]
    .filter((id) => (rowsOf<Spend>(db, FAMILY_SPEND, [id])[0].cost_usd ?? 0) >= usd)
    .map((id) => ({ key: id, since: 0, subject: () => subjectOf(id) }));
}

/** Today, once all agents together have cost `usd` or more. */
export function dearDay(db: DatabaseSync, usd: number): Condition[] {
  const { since, until } = spanAround(Date.now(), "day");
  const sql = `SELECT ${SPEND_COLUMNS} FROM usage WHERE at >= ? AND at < ?`;
  const [spend] = rowsOf<Spend>(db, sql, [since, until]);
  if ((spend.cost_usd ?? 0) < usd) return [];
  const day = localDay(since);
  const subject = {
    body: { day, ...spend },
    source: `${RULE_SOURCE}spend`,
    defaultPayload: `agents have cost ${formatCost(spend)} today, over ${limitOf(usd)}`,
  };
  return [{ key: day, since, subject: () => subject }];
}
