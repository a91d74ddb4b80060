import { type Entry, type Filter, Mailbox } from "../../pings/inbox/mailbox.ts";
import type { Origin } from "../../pings/inbox/receipt.ts";
import { Addressees, isAboutNothing } from "./addressees.ts";
import type { Showing } from "./due_cache.ts";
import { composeText, MAX_PINGS_PER_TEXT, NUDGE, type Reader, type Waiting } from "./ping_text.ts";
import { isSameSession, type SessionState } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";
import { Share, WAKING } from "./share.ts";
import { WakeLedger } from "./wake_ledger.ts";

export interface ShowRequest {
  settings: DeliverySettings;
  reader: Reader;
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
  const hasAny = (filter: Filter): boolean =>
    mailbox.outlines({ ...filter, order: "arrival", limit: 1 }).length > 0;
  return (Object.keys(NEEDS) as Showing[]).filter((showing) => NEEDS[showing].some(hasAny));
}

function waitingIn(share: Share, { showing, knowsItsOwn }: ShowRequest): Waiting {
  const filter: Filter = { only: "new", urgentOnly: showing === "urgent" };
  const fresh = showing ? share.list({ ...filter, ...PAGE }) : [];
  const news = {
    fresh,
    freshCount: fresh.length < PAGE.limit ? fresh.length : share.count(filter),
  };
  if (!showing || showing === "urgent") return news;
  if (showing !== "recap") {
    const unanswered = share.leftBehind();
    return { ...news, unanswered, unansweredCount: unanswered.length, isLeftBehind: true };
  }
  const { session } = share.session;
  const known = knowsItsOwn ? share.list({ only: "unanswered", session, ...PAGE }) : [];
  const knownKeys = new Set(known.map(({ key }) => key));
  return {
    ...news,
    unanswered: share.list({ only: "unanswered", ...PAGE }).filter(({ key }) =>
      !knownKeys.has(key)
    ),
    unansweredCount: share.count({ only: "unanswered" }) - known.length,
  };
}

async function recordShown(share: Share, entries: Entry[], via: string): Promise<void> {
  const { agent, session } = share.session;
  for (const [rung, group] of Map.groupBy(entries, ({ ping }) => share.rungFor(ping.about))) {
    await share.mailbox.record(group, "shown", { agent, session, via, rung } satisfies Origin);
  }
}

/** What a session was offered at its start: those still new, and the ids of those taken since. */
function offeredTo({ mailbox, session }: Share): { stillNew: Entry[]; gone: string[] } {
  const entries = session.offered ? mailbox.list({ only: "all", keys: session.offered }) : [];
  const wentElsewhere = ({ key, state }: Entry): boolean =>
    state !== "new" && !isSameSession(mailbox.receiptsOf(key)[0] ?? {}, session);
  return {
    stillNew: entries.filter(({ state }) => state === "new"),
    gone: entries.filter(wentElsewhere).map(({ ping }) => ping.id),
  };
}

/** Call it under the inbox's lock. */
async function showShare(share: Share, request: ShowRequest): Promise<void> {
  const { settings, reader, session, showing, isInTurn, via, write, remember } = request;
  const ledger = new WakeLedger(settings, share.mailbox);
  if (showing === "nudge") {
    const due = ledger.dueFor(share);
    if (!due) return;
    write(NUDGE);
    return void ledger.spend(due);
  }
  const isAllowed = showing !== "wake" || (share.latestWaking() !== undefined && ledger.spend());
  const waiting = isAllowed ? waitingIn(share, request) : { fresh: [], freshCount: 0 };
  const hasPings = waiting.freshCount > 0 || Boolean(waiting.unansweredCount);
  const hasTurn = isInTurn || (showing === "wake" && hasPings);
  const { stillNew = [], gone = [] } = hasTurn ? offeredTo(share) : {};
  const { text, shown, reminded } = composeText(reader, { ...waiting, gone });
  if (hasPings || (gone.length > 0 && showing === "all")) write(text);
  else if (!hasTurn) return;

  if (hasTurn) await recordShown(share, [...stillNew, ...shown], via);
  const kept = reminded.filter(({ ping }) => ping.about).map(({ key }) => key);
  const offered = hasTurn || shown.length === 0 ? undefined : shown.map(({ key }) => key);
  if (offered || session.offered || kept.length > 0) {
    remember({ offered, kept: [...new Set([...session.kept ?? [], ...kept])].slice(-MAX_KEPT) });
  }
}

/** Writes out what is due for one session, and only then records it as shown. */
export async function showPings(request: ShowRequest): Promise<void> {
  const { settings, reader, session, showing, isInTurn } = request;
  using mailbox = new Mailbox(settings, reader.name);
  const shareWith = (addressees: Addressees): Promise<Share> => {
    // Of several sessions that start, one is offered a ping.
    const others = showing === "recap" && !isInTurn ? addressees.readers : undefined;
    const offered = others?.all.flatMap((it) => it.offered && others.isLive(it) ? it.offered : []);
    return Share.of(mailbox, addressees, session, offered ?? session.offered);
  };
  using addressees = new Addressees(settings, reader.name, session);
  // Deciding may take a while, so it is done first. A session that has no share takes no lock.
  const share = await shareWith(addressees);
  const hasShare = mailbox.countByAbout().some(({ about }) => share.includes(about));
  if (!hasShare && !session.offered) return;
  await mailbox.exclusively(async () => {
    addressees.forgetReaders();
    await showShare(await shareWith(addressees), request);
  }, LOCK_TIMEOUT_MS);
}
