// Where the journal meets the inboxes: neither knows of the other.
import type { DatabaseSync } from "node:sqlite";
import type { Settings } from "../config/settings.ts";
import { Mailbox } from "../inbox/mailbox.ts";
import { nameProblem } from "../inbox/ping.ts";
import type { Filter } from "../journal/queries/filter.ts";
import { liveSessions, type Session } from "../journal/queries/sessions.ts";
import {
  type Extra,
  type Timeline,
  timelineOf,
  type TimelineQuery,
} from "../journal/queries/timeline.ts";

const MAX_PINGS_IN_TIMELINE = 1000;
const MAX_PING_TEXT_LENGTH = 10_000;

export interface LiveSession extends Session {
  /** In the inbox that it reads. */
  open_pings: number;
}

function countOpenPings(settings: Settings, identity: string | null): number {
  if (identity === null || nameProblem(identity)) return 0;
  using mailbox = new Mailbox(settings, identity);
  return mailbox.count({ only: "open" });
}

export function withOpenPings(settings: Settings, sessions: readonly Session[]): LiveSession[] {
  const identities = new Set(sessions.map(({ identity }) => identity));
  const counts = new Map(identities.values().map((it) => [it, countOpenPings(settings, it)]));
  return sessions.map((session) => ({ ...session, open_pings: counts.get(session.identity)! }));
}

/** What `status` shows. */
export function liveStatus(db: DatabaseSync, settings: Settings, filter?: Filter): LiveSession[] {
  return withOpenPings(settings, liveSessions(db, filter));
}

/** A step for each time that the session was shown a ping, or answered one. */
function pingSteps(settings: Settings, session: Session): Extra[] {
  const identity = session.identity ?? settings.agent;
  if (nameProblem(identity)) return [];
  using mailbox = new Mailbox(settings, identity);
  const query = { session: session.id, limit: MAX_PINGS_IN_TIMELINE };
  const entries = mailbox.list({ ...query, only: "all", order: "newest" }).reverse();
  return entries.flatMap(({ key, ping: { id, from, type, payload } }) =>
    mailbox.receiptsOf(key)
      // An answer from a shell or over MCP may not know its session.
      .filter((receipt) => (receipt.session ?? session.id) === session.id)
      .map(({ ts, state, answer }): Extra => ({
        at: Date.parse(ts),
        kind: "ping",
        text: (state === "shown" ? payload : answer)?.slice(0, MAX_PING_TEXT_LENGTH) ?? null,
        ping: { id, from, type, state },
      }))
  );
}

/** What `timeline` shows: a session's steps, with pings where they were shown and answered. */
export function timelineWithPings(
  db: DatabaseSync,
  settings: Settings,
  session: Session,
  query: TimelineQuery = {},
): Timeline {
  return timelineOf(db, session.id, { ...query, extras: pingSteps(settings, session) });
}
