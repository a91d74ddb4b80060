// Handing a session its pings, and waking an idle one for them within the hour's limit.
import { type Entry, type Filter, Mailbox } from "../../pings/inbox/mailbox.ts";
import { createReceipt, type Origin } from "../../pings/inbox/receipt.ts";
import { fingerprint } from "../../support/hash.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import { isSameSession, type SessionName, type SessionState } from "../sessions/sessions.ts";
import type { Showing } from "./due_cache.ts";
import {
  composeText,
  MAX_PINGS_PER_TEXT,
  NUDGE,
  type Recipient,
  type Waiting,
} from "./ping_text.ts";
import { Addressees, isAboutNothing, type Match, SessionQueue, WAKING } from "./routing.ts";
import type { DeliverySettings } from "./settings.ts";

export interface ShowRequest {
  settings: DeliverySettings;
  recipient: Recipient;
  session: SessionState;
  /** Absent where only `isInTurn` matters. */
  showing?: Showing;
  /** The model is sure to read what the session has. Otherwise new pings are only offered. */
  isInTurn: boolean;
  /** The hook event's name. */
  via: string;
  /** A recap leaves out what this session was shown. */
  knowsItsOwn?: boolean;
  /** Must throw unless the text was really written out. */
  write(text: string): void;
  /** Keeps changes to the session, before the next one may look. */
  remember(changes: Partial<SessionState>): void;
}

/** Well inside the time that a client gives a hook. */
const LOCK_TIMEOUT_MS = 5000;
const MAX_KEPT = 1000;
const PAGE = { order: "urgent", limit: MAX_PINGS_PER_TEXT } as const;

/** A ping that is about something may move on to another session, though it was shown. */
const MAY_MOVE_ON: Filter = { only: "unanswered", about: (about) => !isAboutNothing(about) };

/** What each kind of showing needs at least one of. */
const NEEDS: Record<Showing, Filter[]> = {
  all: [{ only: "new" }, MAY_MOVE_ON],
  recap: [{ only: "open" }],
  urgent: [{ only: "new", urgentOnly: true }],
  wake: [WAKING, MAY_MOVE_ON],
  nudge: [WAKING, MAY_MOVE_ON],
};

/** The kinds of showing that might find a ping now, for some session. */
export function dueShowings(settings: DeliverySettings, name: string): Showing[] {
  using mailbox = new Mailbox(settings, name);
  const hasAny = (filter: Filter): boolean => {
    const [latest] = mailbox.outlines({ ...filter, order: "latest", limit: 1 });
    if (latest?.about.only !== "person") return latest !== undefined;
    return mailbox.countByAbout(filter).some(({ about }) => about.only !== "person");
  };
  return (Object.keys(NEEDS) as Showing[]).filter((showing) => NEEDS[showing].some(hasAny));
}

function waitingIn(queue: SessionQueue, { showing, knowsItsOwn }: ShowRequest): Waiting {
  const filter: Filter = { only: "new", urgentOnly: showing === "urgent" };
  const fresh = showing ? queue.list({ ...filter, ...PAGE }) : [];
  const news = {
    fresh,
    freshCount: fresh.length < PAGE.limit ? fresh.length : queue.count(filter),
  };
  if (!showing || showing === "urgent") return news;
  if (showing !== "recap") {
    const unanswered = queue.leftBehind();
    return { ...news, unanswered, unansweredCount: unanswered.length, isLeftBehind: true };
  }
  const { session } = queue.session;
  const known = knowsItsOwn ? queue.list({ only: "unanswered", session, ...PAGE }) : [];
  const knownKeys = new Set(known.map(({ key }) => key));
  return {
    ...news,
    unanswered: queue.list({ only: "unanswered", ...PAGE }).filter(({ key }) =>
      !knownKeys.has(key)
    ),
    unansweredCount: queue.count({ only: "unanswered" }) - known.length,
  };
}

function originOf(queue: SessionQueue, match: Match | undefined, via: string): Origin {
  const { agent, session } = queue.session;
  return { agent, session, via, rung: match };
}

async function recordShown(queue: SessionQueue, entries: Entry[], via: string): Promise<void> {
  for (const [match, group] of Map.groupBy(entries, ({ ping }) => queue.matchOf(ping))) {
    await queue.mailbox.record(group, "shown", originOf(queue, match, via));
  }
}

/** What a session was offered at its start: those still new, and the ids of those taken since. */
function offeredTo({ mailbox, session }: SessionQueue): { stillNew: Entry[]; gone: string[] } {
  const entries = session.offered ? mailbox.list({ only: "all", keys: session.offered }) : [];
  const wentElsewhere = ({ key, state }: Entry): boolean =>
    state !== "new" && !isSameSession(mailbox.receiptsOf(key)[0] ?? {}, session);
  return {
    stillNew: entries.filter(({ state }) => state === "new"),
    gone: entries.filter(wentElsewhere).map(({ ping }) => ping.id),
  };
}

/** Call it under the inbox's lock. */
async function showQueue(queue: SessionQueue, request: ShowRequest): Promise<void> {
  const { settings, recipient, session, showing, isInTurn, via, write, remember } = request;
  const budget = new WakeBudget(settings, queue.mailbox);
  if (showing === "nudge") {
    const due = budget.dueFor(queue);
    if (!due) return;
    write(NUDGE);
    return void budget.spend(due);
  }
  const isAllowed = showing !== "wake" || (queue.latestWaking() !== undefined && budget.spend());
  const waiting = isAllowed ? waitingIn(queue, request) : { fresh: [], freshCount: 0 };
  const hasPings = waiting.freshCount > 0 || Boolean(waiting.unansweredCount);
  const hasTurn = isInTurn || (showing === "wake" && hasPings);
  const { stillNew = [], gone = [] } = hasTurn ? offeredTo(queue) : {};
  const { text, shown, reminded } = composeText(recipient, { ...waiting, gone });
  if (hasPings || (gone.length > 0 && showing === "all")) write(text);
  else if (!hasTurn) return;

  if (hasTurn) await recordShown(queue, [...stillNew, ...shown], via);
  queue.handovers.add(
    reminded.map(({ ping }) =>
      createReceipt(ping, "shown", originOf(queue, queue.matchOf(ping), via))
    ),
  );
  const kept = reminded.filter(({ ping }) => ping.about).map(({ key }) => key);
  const offered = hasTurn || shown.length === 0 ? undefined : shown.map(({ key }) => key);
  if (offered || session.offered || kept.length > 0) {
    remember({ offered, kept: [...new Set([...session.kept ?? [], ...kept])].slice(-MAX_KEPT) });
  }
}

/** Writes out what is due for one session, and only then records it as shown. */
export async function showPings(request: ShowRequest): Promise<void> {
  const { settings, recipient, session, showing, isInTurn } = request;
  using mailbox = new Mailbox(settings, recipient.name);
  const queueWith = (addressees: Addressees): Promise<SessionQueue> => {
    // Of several sessions that start, one is offered a ping.
    const others = showing === "recap" && !isInTurn ? addressees.sessions : undefined;
    const offered = others?.all.flatMap((it) => it.offered && others.isLive(it) ? it.offered : []);
    return SessionQueue.of(mailbox, addressees, session, offered ?? session.offered);
  };
  using addressees = new Addressees(settings, recipient.name, session);
  // Deciding may take a while, so it is done first. A session with no pings takes no lock.
  const queue = await queueWith(addressees);
  const hasPings = mailbox.countByAbout().some(({ about }) => queue.includes(about));
  if (!hasPings && !session.offered) return;
  await mailbox.exclusively(async () => {
    addressees.rereadSessions();
    await showQueue(await queueWith(addressees), request);
  }, LOCK_TIMEOUT_MS);
}

const HOUR_MS = 3600_000;
const KEPT_NUDGES = 100;

/** A session was nudged for the ping with this key, which was then the latest for it. */
type Nudge = SessionName & { key: string };

interface Spent {
  wakes: number[];
  nudges: Nudge[];
}

/** The wake-ups of one inbox. Spend them inside `Mailbox.exclusively`. */
export class WakeBudget {
  #path: string;
  #allowed: number;

  constructor(settings: DeliverySettings, mailbox: Mailbox) {
    this.#path = `${settings.stateDir}/delivery/wakes/${fingerprint(mailbox.inboxPath)}.json`;
    this.#allowed = settings.delivery.maxWakesPerHour;
  }

  /** Counts one wake-up, or returns false where the hour has none left. */
  spend(nudge?: Nudge): boolean {
    const { wakes, nudges } = this.#read();
    if (wakes.length >= this.#allowed) return false;
    writeState(this.#path, {
      wakes: [...wakes, Date.now()],
      nudges: nudges.concat(nudge ?? []).slice(-KEPT_NUDGES),
    });
    return true;
  }

  /**
   * The ping that a wake-up is due for. A nudge leaves its pings new, and none gets a second one
   * while the session that was nudged lives.
   */
  dueFor(queue: SessionQueue): Nudge | undefined {
    const { wakes, nudges } = this.#read();
    const key = wakes.length < this.#allowed ? queue.latestWaking() : undefined;
    if (key === undefined) return undefined;
    const { agent, session } = queue.session;
    const isOnItsWay = nudges.some((nudge) =>
      nudge.key === key && queue.addressees.sessions.live().some((it) => isSameSession(it, nudge))
    );
    return isOnItsWay ? undefined : { agent, session, key };
  }

  #read(): Spent {
    const { wakes = [], nudges = [] } = readState<Spent>(this.#path) ?? {};
    // Either way, so that a clock that was set back does not stop wake-ups for long.
    return { wakes: wakes.filter((time) => Math.abs(Date.now() - time) < HOUR_MS), nudges };
  }
}

/** Those of one inbox's idle sessions that a ping should wake now. */
export async function sessionsToWake(
  settings: DeliverySettings,
  inbox: string,
  idle: readonly SessionState[],
): Promise<SessionState[]> {
  using mailbox = new Mailbox(settings, inbox);
  using addressees = new Addressees(settings, inbox);
  const budget = new WakeBudget(settings, mailbox);
  // What a session was given at its start waits for a prompt, there or elsewhere.
  const { sessions } = addressees;
  const offered = sessions.all.flatMap((it) => it.offered && sessions.isLive(it) ? it.offered : []);
  const due: SessionState[] = [];
  for (const state of idle) {
    if (budget.dueFor(await SessionQueue.of(mailbox, addressees, state, offered))) due.push(state);
  }
  return due;
}

/**
 * Wakes a session from outside through `send`, if a ping calls for it, and returns whether it did.
 * A `send` that throws costs no wake-up, so that another session may still get one.
 */
export async function nudge(
  settings: DeliverySettings,
  state: SessionState,
  send: (text: string) => Promise<void>,
): Promise<boolean> {
  using mailbox = new Mailbox(settings, state.identity);
  using addressees = new Addressees(settings, state.identity);
  const budget = new WakeBudget(settings, mailbox);
  const due = budget.dueFor(await SessionQueue.of(mailbox, addressees, state, state.offered));
  if (!due) return false;
  // Outside the lock, which the woken session's hook will need.
  await send(NUDGE);
  await mailbox.exclusively(() => budget.spend(due));
  return true;
}
