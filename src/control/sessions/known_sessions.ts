// The sessions that a ping can be addressed to, wherever this host has heard of them.
import { peekAtJournal } from "../../activity/commits/peek_at_journal.ts";
import { ownIdOf } from "../../activity/journal/database.ts";
import { sessionsStartingWith } from "../../activity/reports/sessions.ts";
import { type Host, isLive } from "../../pings/fleet/roster.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { nameProblem } from "../../pings/inbox/ping.ts";
import { statOf } from "../../support/files.ts";
import { dirname } from "../../support/paths.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { livenessTest } from "./live_sessions.ts";
import { Sessions } from "./sessions.ts";

interface KnownSession {
  agent: string;
  /** As its client calls it. */
  id: string;
  /** Those that it reads. It is empty for a session that is known only by its log. */
  inboxes: string[];
  /** Absent where that is not known. */
  hasEnded?: boolean;
}

type Sighting = { agent: string; id: string; identity: string | null; hasEnded?: boolean };

function inJournal(settings: DeliverySettings, reference: string): Sighting[] {
  using db = peekAtJournal(settings);
  try {
    return db ? sessionsStartingWith(db, reference) : [];
  } catch {
    // The journal is damaged, or has yet to be migrated.
    return [];
  }
}

/** A session of another host leaves its id in the receipts that come back. */
function inReceipts(settings: DeliverySettings, inbox: string, id: string): Sighting[] {
  if (nameProblem(inbox)) return [];
  using mailbox = new Mailbox(settings, inbox);
  return mailbox.outlines({ only: "all", session: id, limit: 1 })
    .flatMap(({ key }) => mailbox.receiptsOf(key))
    .flatMap(({ agent, session }) => agent && session === id ? { agent, id, identity: inbox } : []);
}

/** Among others, all those that `reference` may mean in a ping to `inbox`. */
export function knownSessions(
  settings: DeliverySettings,
  inbox: string,
  reference: string,
  hosts: readonly Host[],
): KnownSession[] {
  const sessions = new Sessions(settings.stateDir);
  const open = sessions.list();
  const lives = livenessTest(open);
  const hooked = [...open, ...sessions.listEnded()].map((state): Sighting => ({
    ...state,
    id: state.session,
    hasEnded: !open.includes(state) || !lives(state),
  }));
  const logged = [...inJournal(settings, reference), ...hosts.flatMap((host) => host.sessions)]
    .map((it): Sighting => ({ ...it, id: ownIdOf(it) }));
  const sightings = [...hooked, ...logged, ...inReceipts(settings, inbox, reference)];
  // A ping names a session by its id alone, so those that share one count as one.
  return [...Map.groupBy(sightings, ({ id }) => id)].map(([id, alike]) => ({
    agent: (alike.find(({ agent }) => reference.startsWith(`${agent}:`)) ?? alike[0]).agent,
    id,
    inboxes: alike.flatMap(({ identity }) => identity ?? []),
    hasEnded: alike.some((it) => it.hasEnded === false) ? false : alike[0].hasEnded,
  }));
}

function isSynced(folder: string): boolean {
  return statOf(`${folder}/.stfolder`) !== undefined ||
    (folder !== dirname(folder) && isSynced(dirname(folder)));
}

/** Whether the inbox may be read on a host that does not tell us of its sessions just now. */
export function mayHaveUnknownSessions(
  { inboxDir, isInFleet }: { inboxDir: string; isInFleet?: boolean },
  inbox: string,
  hosts: readonly Host[],
): boolean {
  if (!isInFleet) return isSynced(inboxDir);
  return !hosts.some((host) => isLive(host) && host.inboxes.some(({ name }) => name === inbox));
}
