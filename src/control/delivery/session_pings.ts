// Where the journal meets the inboxes: neither knows of the other.
import type { DatabaseSync } from "node:sqlite";
import { ownIdOf } from "../../activity/journal/database.ts";
import type { Filter } from "../../activity/reports/filter.ts";
import { liveSessions, type Session } from "../../activity/reports/sessions.ts";
import {
  type Extra,
  type Timeline,
  timelineOf,
  type TimelineQuery,
} from "../../activity/reports/timeline.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { nameProblem, type Ping } from "../../pings/inbox/ping.ts";
import { closingOf, type Receipt } from "../../pings/inbox/receipt.ts";
import { branchIn, findWorkTree } from "../../support/git.ts";
import {
  type HasPullRequest,
  type StatusSettings,
  withPullRequests,
} from "../pull_requests/report.ts";
import { Sessions } from "../sessions/sessions.ts";
import { lastWordsOf } from "../status_line.ts";
import { countOwnPings, reasonFor } from "./delivery_status.ts";
import { Handovers } from "./routing.ts";
import type { DeliverySettings } from "./settings.ts";

const MAX_PINGS_IN_TIMELINE = 1000;
const MAX_PING_TEXT_LENGTH = 10_000;

export interface LiveSession extends Session, HasPullRequest {
  /** Those that it has, or would get. */
  open_pings: number;
  /** The reply that ended an idle session's turn. */
  last_words: string | null;
}

async function countOpenPings(
  settings: DeliverySettings,
  identity: string | null,
  sessions: readonly Session[],
): Promise<number[]> {
  if (identity === null || nameProblem(identity)) return [];
  const names = sessions.map((it) => ({ agent: it.agent, session: ownIdOf(it) }));
  // One inbox that cannot be read must not hide every session. `doctor` names it.
  return await countOwnPings(settings, identity, names).catch(() => []);
}

/** A log tells the branch late or never, so that of a live session is read from where it works now. */
function branchNow({ stateDir }: DeliverySettings, session: Session): string | null {
  const { agent, identity, status, branch } = session;
  if (status === "ended" || identity === null) return branch;
  const state = new Sessions(stateDir).read({ agent, session: ownIdOf(session), identity });
  const tree = state?.cwd ? findWorkTree(state.cwd) : undefined;
  return (tree && branchIn(tree.gitDir)) ?? branch;
}

/** The sessions as `status` gives them. */
export async function asLiveSessions(
  db: DatabaseSync,
  settings: DeliverySettings & StatusSettings,
  sessions: readonly Session[],
): Promise<LiveSession[]> {
  const counts = new Map<string, number>();
  for (const [identity, group] of Map.groupBy(sessions, (it) => it.identity)) {
    (await countOpenPings(settings, identity, group)).forEach((n, at) =>
      counts.set(group[at].id, n)
    );
  }
  const placed = sessions.map((session) => ({ ...session, branch: branchNow(settings, session) }));
  return withPullRequests(settings, placed).map((session) => ({
    ...session,
    open_pings: counts.get(session.id) ?? 0,
    last_words: session.status === "idle" ? lastWordsOf(db, session.id) : null,
  }));
}

/** What `status` shows. */
export function liveStatus(
  db: DatabaseSync,
  settings: DeliverySettings & StatusSettings,
  filter?: Filter,
): Promise<LiveSession[]> {
  return asLiveSessions(db, settings, liveSessions(db, filter));
}

export interface PingReceipt {
  ping: Ping;
  receipt: Receipt;
}

/** Each time that the session was shown one of its latest pings, or answered it. */
export function receiptsOfSession(
  settings: DeliverySettings,
  { identity, ...names }: Pick<Session, "id" | "agent" | "identity">,
  maxPings: number,
): PingReceipt[] {
  const id = ownIdOf(names);
  const name = identity ?? settings.agent;
  if (nameProblem(name)) return [];
  using mailbox = new Mailbox(settings, name);
  // An answer from a shell or over MCP may not know its session.
  const isOwn = ({ session = id, agent = names.agent }: Receipt): boolean =>
    session === id && agent === names.agent;
  const inherited = Map.groupBy(new Handovers(mailbox).receipts.filter(isOwn), ({ key }) => key);
  const latest = { only: "all", order: "newest", limit: maxPings } as const;
  const keys = [
    ...mailbox.outlines({ ...latest, session: id }).map(({ key }) => key),
    ...inherited.keys(),
  ];
  return mailbox.list({ ...latest, keys }).reverse().flatMap(({ key, ping }) =>
    [...inherited.get(key) ?? [], ...mailbox.receiptsOf(key).filter(isOwn)]
      // A ping that was replaced, withdrawn or expired was not closed by the session.
      .filter((receipt) => !closingOf(receipt)).map((receipt) => ({ ping, receipt }))
  );
}

function pingStep({ ping, receipt: { ts, state, answer, rung } }: PingReceipt): Extra {
  const text = state === "shown" ? ping.payload : answer;
  return {
    at: Date.parse(ts) || 0,
    kind: "ping",
    text: typeof text === "string" ? text.slice(0, MAX_PING_TEXT_LENGTH) : null,
    ping: { id: ping.id, from: ping.from, type: ping.type, state, why: reasonFor(rung) },
  };
}

/** What `timeline` shows: a session's steps, with pings where they were shown and answered. */
export function timelineWithPings(
  db: DatabaseSync,
  settings: DeliverySettings,
  session: Session,
  query: TimelineQuery = {},
): Timeline {
  const extras = receiptsOfSession(settings, session, MAX_PINGS_IN_TIMELINE).map(pingStep);
  return timelineOf(db, session.id, { ...query, extras });
}
