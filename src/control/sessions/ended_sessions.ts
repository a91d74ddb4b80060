// The sessions that are over, for whoever would resume one.
import { peekAtJournal } from "../../activity/commits/peek_at_journal.ts";
import type { SessionRow } from "../../activity/journal/store/sessions.ts";
import { KNOWN_AGENTS } from "../../agents/names.ts";
import type { Address } from "../../pings/inbox/address.ts";
import { rowsOf } from "../../support/store/database.ts";
import { CommitMakers } from "../delivery/commit_makers.ts";
import { type Candidate, type Match, Matcher } from "../delivery/routing.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { livenessTest } from "./live_sessions.ts";
import { isSameSession, type LimitHold, type SessionName, Sessions } from "./sessions.ts";

interface EndedSession extends SessionName {
  /** Where it began, which is where its client looks for it. */
  cwd: string;
  match: Match;
  limit?: LimitHold;
}

type Row = Pick<SessionRow, "agent" | "cwd" | "identity" | "status" | "last_at">;

/** A client may write the last lines of its log after its last hook. */
const LATE_LINES_MS = 5000;

/** The journal also knows the sessions that ran with no hooks. */
function rowsWithId(settings: DeliverySettings, session: string): Row[] {
  using db = peekAtJournal(settings);
  const sql = `SELECT agent, cwd, identity, status, last_at FROM sessions
    WHERE parent_id IS NULL AND id IN (SELECT value FROM json_each(?))`;
  const ids = [session, ...KNOWN_AGENTS.map((agent) => `${agent}:${session}`)];
  try {
    return db ? rowsOf<Row>(db, sql, [JSON.stringify(ids)]) : [];
  } catch {
    return [];
  }
}

function liveSessionTest(settings: DeliverySettings): (name: SessionName) => boolean {
  const sessions = new Sessions(settings.stateDir);
  const [open, ended] = [sessions.list(), sessions.listEnded()];
  const isLive = livenessTest(open);
  return (name) => {
    const states = open.filter((state) => isSameSession(state, name));
    if (states.length > 0) return states.some(isLive);
    const ends = ended.filter((state) => isSameSession(state, name)).map(({ since }) => since);
    return rowsWithId(settings, name.session).some(({ agent, status, last_at }) =>
      agent === name.agent && status !== "ended" && last_at > Math.max(0, ...ends) + LATE_LINES_MS
    );
  };
}

/** Whether a session may still be open, for any inbox, as far as its hooks or its log can tell. */
export function isSessionLive(settings: DeliverySettings, agent: string, session: string): boolean {
  return liveSessionTest(settings)({ agent, session });
}

/** The sessions of one inbox that are over. It reads their files once, so keep it only briefly. */
export class EndedSessions implements Disposable {
  readonly #matcher: Matcher;
  readonly #known: (Candidate & { limit?: LimitHold })[];
  readonly #makers: CommitMakers;
  readonly #isLive: (name: SessionName) => boolean;

  constructor(private readonly settings: DeliverySettings, private readonly inbox: string) {
    const sessions = new Sessions(settings.stateDir);
    this.#known = [...sessions.list(), ...sessions.listEnded()]
      .filter(({ identity, channel }) => identity === inbox && !channel)
      .sort((a, b) => b.usedAt - a.usedAt);
    this.#matcher = new Matcher(settings.delivery.unmatched);
    this.#isLive = liveSessionTest(settings);
    this.#makers = new CommitMakers(settings);
  }

  /** Those that fit, the best first. */
  async fitting(about: Address): Promise<EndedSession[]> {
    const { settings, inbox } = this;
    const candidates = [...this.#known];
    const { commit, repo } = about;
    const folders = commit ? this.#matcher.foldersIn(repo, candidates) : [];
    const behind = await Array.fromAsync(
      commit ? this.#makers.sessionsBehind(commit, folders) : [],
    );
    for (const session of [about.session ?? [], behind.map((it) => it.session)].flat()) {
      for (const { agent, cwd, identity } of rowsWithId(settings, session)) {
        if (cwd && (identity ?? inbox) === inbox) candidates.push({ agent, session, cwd });
      }
    }

    const found = new Map<string, EndedSession | undefined>();
    for await (const fit of this.#matcher.fits(about, candidates, () => behind)) {
      const { agent, session, limit, firstCwd: cwd = fit.session.cwd } = fit.session;
      const name = `${agent}:${session}`;
      if (!cwd || found.has(name)) continue;
      const isOver = !this.#isLive(fit.session);
      found.set(
        name,
        isOver ? { agent, session, cwd, match: fit.match, ...limit && { limit } } : undefined,
      );
    }
    return [...found.values()].filter((it) => it !== undefined);
  }

  [Symbol.dispose](): void {
    this.#makers[Symbol.dispose]();
  }
}
