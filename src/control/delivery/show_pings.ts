// Handing a session its pings, and waking an idle one for them within the hour's limit.
import { type Entry, type Filter, Mailbox } from "../../pings/inbox/mailbox.ts";
import { createReceipt, type Origin } from "../../pings/inbox/receipt.ts";
import { fingerprint } from "../../support/hash.ts";
import { isSameSession, missedBy, Sessions, type SessionState } from "../sessions/sessions.ts";
import { costsNoTurn, type Due, type Showing } from "./due_cache.ts";
import {
  composeText,
  MAX_PINGS_PER_TEXT,
  NUDGE,
  type Recipient,
  type Waiting,
} from "./ping_text.ts";
import { Addressees, isAboutNothing, type Match, SessionQueue, WAKING } from "./routing.ts";
import type { DeliverySettings } from "./settings.ts";
import { WakeBudget } from "./wake_budget.ts";

interface ShowRequest {
  settings: DeliverySettings;
  recipient: Recipient;
  session: SessionState;
  /** Absent where only `isInTurn` matters. */
  showing?: Showing;
  /** The model is sure to read what the session has. Otherwise new pings are only offered. */
  isInTurn: boolean;
  /** The turn that ends was not one that we made carry on, so even a subject that flaps may. */
  endsOwnTurn?: boolean;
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
const MAX_SUBJECTS_READ = 100;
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

function takenBackAmong(mailbox: Mailbox, read: SessionState["read"] = []): string[] {
  const keys = read.map(({ key }) => key);
  return keys.length > 0 ? mailbox.outlines({ only: "takenBack", keys }).map(({ key }) => key) : [];
}

/** The kinds of showing that might find something now, for some session. */
export function whatIsDue(settings: DeliverySettings, name: string): Due {
  using mailbox = new Mailbox(settings, name);
  const hasAny = (filter: Filter): boolean => {
    const [latest] = mailbox.outlines({ ...filter, order: "latest", limit: 1 });
    if (latest?.about.only !== "person") return latest !== undefined;
    return mailbox.countByAbout(filter).some(({ about }) => about.only !== "person");
  };
  const due = (Object.keys(NEEDS) as Showing[]).filter((showing) => NEEDS[showing].some(hasAny));
  const sessions = new Sessions(settings.stateDir).list();
  const read = sessions.flatMap((it) => it.identity === name && it.read || []);
  const until = due.length > 0 ? mailbox.nextExpiry() : undefined;
  return { due, takenBack: takenBackAmong(mailbox, read), until };
}

function waitingIn(queue: SessionQueue, { showing, knowsItsOwn }: ShowRequest): Waiting {
  const filter: Filter = { only: "new", urgentOnly: showing === "urgent" };
  const fresh = showing ? queue.list({ ...filter, ...PAGE }) : [];
  const missed = showing === "wake" || showing === "all" ? queue.missed() : [];
  const news = {
    fresh: [...missed, ...fresh],
    freshCount: missed.length + (fresh.length < PAGE.limit ? fresh.length : queue.count(filter)),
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

/** What a session was offered: those still new, and the ids of those taken or closed since. */
function offeredTo({ mailbox, session }: SessionQueue): { stillNew: Entry[]; gone: string[] } {
  const entries = session.offered ? mailbox.list({ only: "all", keys: session.offered }) : [];
  const wentElsewhere = ({ key, state }: Entry): boolean =>
    state !== "new" && !isSameSession(mailbox.receiptsOf(key)[0] ?? {}, session);
  return {
    stillNew: entries.filter(({ state }) => state === "new"),
    gone: entries.filter(wentElsewhere).map(({ ping }) => ping.id),
  };
}

/** The subjects that a session knows of once it has read `entries`, and heard of those taken back. */
function readAfter(
  { read = [] }: SessionState,
  entries: readonly Entry[],
  takenBack: readonly string[],
): SessionState["read"] {
  const fresh = entries.flatMap(({ key, ping: { subject } }) =>
    subject ? { key, subject: fingerprint(subject) } : []
  );
  const rest = read.filter(({ key, subject }) =>
    !takenBack.includes(key) && !fresh.some((it) => it.subject === subject)
  );
  const all = [...rest, ...fresh].slice(-MAX_SUBJECTS_READ);
  return all.length > 0 ? all : undefined;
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
  const hasTurn = isInTurn || (showing === "wake" && hasPings && !session.limit);
  const { stillNew = [], gone = [] } = hasTurn ? offeredTo(queue) : {};
  // A newer ping of the same subject speaks for itself.
  const read = readAfter(session, [...stillNew, ...waiting.fresh], []);
  const mayTell = hasPings || costsNoTurn(showing);
  const takenBack = mayTell ? takenBackAmong(queue.mailbox, read) : [];
  const { text, shown, reminded } = composeText(recipient, { ...waiting, gone, takenBack });
  if (hasPings || takenBack.length > 0 || (gone.length > 0 && showing === "all")) write(text);
  else if (!hasTurn) return;

  if (hasTurn) await recordShown(queue, [...stillNew, ...shown], via);
  queue.handovers.add(
    reminded.map(({ ping }) =>
      createReceipt(ping, "shown", originOf(queue, queue.matchOf(ping), via))
    ),
  );
  const kept = reminded.filter(({ ping }) => ping.about).map(({ key }) => key);
  const offered = hasTurn ? [] : [...session.offered ?? [], ...shown.map(({ key }) => key)];
  const unproven = [...session.unproven ?? [], ...hasTurn ? shown.map(({ key }) => key) : []];
  const changes = {
    unproven: unproven.length > 0 ? unproven.slice(-MAX_PINGS_PER_TEXT) : undefined,
    offered: offered.length > 0 ? offered : undefined,
    kept: [...new Set([...session.kept ?? [], ...kept])].slice(-MAX_KEPT),
    read: readAfter(session, [...hasTurn ? [...stillNew, ...shown] : [], ...reminded], takenBack),
  };
  if (hasPings || session.offered || takenBack.length > 0) remember(changes);
  budget.noteDelivered(shown);
}

/** Writes out what is due for one session, and only then records it as shown. */
export async function showPings(request: ShowRequest): Promise<void> {
  const { settings, recipient, session, showing, isInTurn, endsOwnTurn } = request;
  using mailbox = new Mailbox(settings, recipient.name);
  const queueWith = (addressees: Addressees): Promise<SessionQueue> => {
    // Of several sessions that start, one is offered a ping.
    const others = showing === "recap" && !isInTurn ? addressees.sessions : undefined;
    const offered = others?.all.flatMap((it) => it.offered && others.isLive(it) ? it.offered : []);
    const waitsForCalm = !costsNoTurn(showing) && !endsOwnTurn;
    const flapping = waitsForCalm ? new WakeBudget(settings, mailbox).flapping().keys() : [];
    const without = [...offered ?? session.offered ?? [], ...flapping];
    return SessionQueue.of(mailbox, addressees, session, without);
  };
  using addressees = new Addressees(settings, recipient.name, session);
  // Deciding may take a while, so it is done first. A session with no pings takes no lock.
  const queue = await queueWith(addressees);
  const hasPings = mailbox.countByAbout().some(({ about }) => queue.includes(about));
  const hasNote = costsNoTurn(showing) && takenBackAmong(mailbox, session.read).length > 0;
  if (!hasPings && !hasNote && !session.offered && missedBy(session).length === 0) return;
  await mailbox.exclusively(async () => {
    addressees.rereadSessions();
    await showQueue(await queueWith(addressees), request);
  }, LOCK_TIMEOUT_MS);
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
  const without = [...offered, ...budget.flapping().keys()];
  const due: SessionState[] = [];
  for (const state of idle) {
    if (budget.dueFor(await SessionQueue.of(mailbox, addressees, state, without))) due.push(state);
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
  const without = [...state.offered ?? [], ...budget.flapping().keys()];
  const due = budget.dueFor(await SessionQueue.of(mailbox, addressees, state, without));
  if (!due) return false;
  // Outside the lock, which the woken session's hook will need.
  await send(NUDGE);
  await mailbox.exclusively(() => budget.spend(due));
  return true;
}
