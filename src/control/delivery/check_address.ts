// Checks where a person or a model sends a ping, so that a typing mistake does not pass for success.
import { noSuchSession, sessionMeant } from "../../activity/session_reference.ts";
import type { Host } from "../../pings/fleet/roster.ts";
import { listInboxFiles } from "../../pings/inbox/inbox_files.ts";
import type { PingRequest } from "../../pings/inbox/ping.ts";
import { UserError } from "../../support/errors.ts";
import { load } from "../../support/own_files.ts";
import { didYouMean } from "../../support/suggest.ts";
import { safeLine } from "../../support/terminal.ts";
import { Sessions } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";

/** What a config says of who reads which inbox. */
interface AddressSettings extends DeliverySettings {
  sinks?: { inbox: string }[];
  launchInboxes?: string[];
  isInFleet?: boolean;
}

/** The fleet's hosts, as the collector last heard of them. */
async function hostsOf(settings: AddressSettings): Promise<Host[]> {
  if (!settings.isInFleet) return [];
  const { readSavedHosts } = await load<typeof import("../../pings/fleet/roster.ts")>(
    "../../pings/fleet/roster.ts",
    import.meta.url,
  );
  return readSavedHosts(settings).hosts;
}

/** The inboxes that something reads or has read, those that are quickest to find first. */
async function* inboxesInUse(settings: AddressSettings): AsyncGenerator<string> {
  const { agent, sinks = [], launchInboxes = [], inboxDir, stateDir } = settings;
  yield* [agent, ...sinks.map(({ inbox }) => inbox), ...launchInboxes];
  yield* listInboxFiles(inboxDir).flatMap((it) => it.kind === "receipts" ? it.recipient : []);
  const sessions = new Sessions(stateDir);
  yield* sessions.list().map(({ identity }) => identity);
  yield* (await hostsOf(settings)).flatMap(({ inboxes }) => inboxes.map(({ name }) => name));
  yield* sessions.listEnded().map(({ identity }) => identity);
}

/** Undefined where something reads this inbox. Otherwise it has a likely name, if there is one. */
export async function unreadInbox(
  settings: AddressSettings,
  inbox: string,
): Promise<{ suggestion?: string } | undefined> {
  const others = new Set<string>();
  for await (const name of inboxesInUse(settings)) {
    if (name === inbox) return undefined;
    others.add(name);
  }
  return { suggestion: didYouMean(inbox, others) };
}

/** The ping is sent all the same, since its reader may be yet to start. */
export async function unreadInboxWarning(
  settings: AddressSettings,
  inbox: string,
): Promise<string | undefined> {
  const unread = await unreadInbox(settings, inbox);
  if (!unread) return undefined;
  const written = listInboxFiles(settings.inboxDir).map(({ recipient }) => recipient);
  const hint = unread.suggestion ?? didYouMean(inbox, written.filter((name) => name !== inbox)) ??
    `To read it: agent-watcher inbox --as ${inbox}`;
  return safeLine(`Warning: nothing is known to read "${inbox}", so the ping may wait. ${hint}`);
}

/**
 * The request with the whole id of the session that it names. An id that is unknown, ambiguous or
 * of a session that reads another inbox is an error, since some other session would get the ping.
 */
export async function withFullSessionId<Request extends Pick<PingRequest, "to" | "about">>(
  settings: AddressSettings,
  request: Request,
  warn: (warning: string) => void,
): Promise<Request> {
  const { to, about } = request;
  const reference = about?.session?.trim();
  if (!reference) return request;
  // Loaded late, since only this needs SQLite.
  const { knownSessions, mayHaveUnknownSessions } = await load<
    typeof import("../sessions/known_sessions.ts")
  >("../sessions/known_sessions.ts", import.meta.url);
  const hosts = await hostsOf(settings);
  const known = knownSessions(settings, to, reference, hosts);
  const session = sessionMeant(reference, known);
  if (!session) {
    if (!mayHaveUnknownSessions(settings, to, hosts)) throw noSuchSession(reference);
    warn(safeLine(`Warning: no session "${reference}" is known on this host. Another may get it.`));
    return request;
  }
  if (session.inboxes.length > 0 && !session.inboxes.includes(to)) {
    const [own] = session.inboxes;
    throw new UserError(`session ${session.id} reads "${own}", not "${to}"`, `Send it to ${own}.`);
  }
  if (session.hasEnded) {
    warn(safeLine(`Warning: session ${session.id} has ended, so another may get the ping.`));
  }
  return { ...request, about: { ...about, session: session.id } };
}
