// Which session has a ping and why, or what the ping waits for.
import { type Address, addressOf } from "../../pings/inbox/address.ts";
import type { Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import type { Ping } from "../../pings/inbox/ping.ts";
import { keysHeldByRuns } from "../launch/held_pings.ts";
import { isSameSession, type SessionState } from "../sessions/sessions.ts";
import { Addressees, Handovers, type Match, Matcher } from "./routing.ts";
import type { DeliverySettings } from "./settings.ts";

export interface DeliveryStatus {
  /** `has`: that session was given it. `next`: it will be. `run`: a launched run has it. */
  status: "has" | "next" | "anyone" | "waiting" | "run";
  agent?: string;
  session?: string;
  /** Why that session fits. Absent where it was only the first to ask. */
  rung?: Match;
  /** All of it in words. They may hold outside text. */
  text: string;
}

const REASONS: Record<Match, string> = {
  session: "the ping names it",
  commit: "it made the commit",
  branch: "it is on the branch",
  place: "it works there",
};

/** Why a session got a ping, from a receipt that anyone may have written. */
export function reasonFor(match: string | undefined): string | undefined {
  return match && Object.hasOwn(REASONS, match) ? REASONS[match as Match] : undefined;
}

function named(
  status: "has" | "next",
  { agent, session, rung }: { agent?: string; session?: string; rung?: string },
  when = "",
): DeliveryStatus {
  const name = [agent, String(session).slice(0, 8)].filter(Boolean).join(" ");
  const reason = reasonFor(rung);
  const who = status === "has" ? `${name} got it` : `${name} gets it${when}`;
  const text = reason ? `${who}: ${reason}` : who;
  return { status, agent, session, rung: reason ? rung as Match : undefined, text };
}

function whenFor(state: SessionState | undefined): string {
  if (state?.phase === "busy") return " in this turn";
  return state?.isWakeable ? "" : " with its next prompt";
}

function awaited({ delivery }: DeliverySettings, address: Address): string {
  const { session, commit, branch, repo, path, only } = address;
  if (only === "person") return "waits for the person who asked";
  const takesAny = new Matcher(delivery.unmatched).takesAnyBranch(address);
  const wanted = [
    session && `session ${session}`,
    commit && `the session that made ${commit.slice(0, 7)}`,
    branch && !(takesAny && repo) && `a session on ${branch}${repo ? ` in ${repo}` : ""}`,
    takesAny && repo && `a session in ${repo}`,
    takesAny && path && `a session at or above ${path}`,
  ];
  return `waits for ${wanted.filter(Boolean).join(", or ") || "a session that fits"}`;
}

async function foreseeWith(addressees: Addressees, about?: Address): Promise<DeliveryStatus> {
  const addressee = await addressees.decide(about);
  if (addressee.kind === "waiting") {
    return { status: "waiting", text: awaited(addressees.settings, about!) };
  }
  if (addressee.kind === "anyone") {
    const hasSession = addressees.sessions.all.some((it) => addressees.sessions.isLive(it));
    const who = hasSession ? "any session gets it" : "the next session to open gets it";
    return { status: "anyone", text: about && hasSession ? `no session fits, so ${who}` : who };
  }
  const state = addressees.sessions.all.find((it) => isSameSession(it, addressee));
  return named("next", { ...addressee, rung: addressee.match }, whenFor(state));
}

/** Who would get this ping, if it were sent now. */
export async function foresee(
  settings: DeliverySettings,
  ping: Ping,
): Promise<DeliveryStatus> {
  using addressees = new Addressees(settings, ping.to);
  return await foreseeWith(addressees, addressOf(ping));
}

async function locate(
  handovers: Handovers,
  addressees: Addressees,
  held: Set<string>,
  { ping, key, state }: Entry,
): Promise<DeliveryStatus | undefined> {
  const { sessions } = addressees;
  const hasIt = ({ kept, offered, channel }: SessionState): boolean =>
    [kept, offered, channel?.pushed].some((keys) => keys?.includes(key));
  const holder = sessions.all.find((it) => hasIt(it) && sessions.isLive(it));
  if (state !== "new" && (state !== "shown" || !holder)) {
    const receipt = handovers.holdersOf(key).at(-1);
    return receipt && named("has", receipt);
  }
  if (held.has(key)) return { status: "run", text: "a launched run has it" };
  const next = await foreseeWith(addressees, addressOf(ping));
  if (!holder) return next;
  return named("has", { ...holder, rung: isSameSession(next, holder) ? next.rung : undefined });
}

/** A ping that was settled with no session has no `delivery`. */
export type Located<Some extends Entry = Entry> = Some & { delivery?: DeliveryStatus };

/** Each entry, with its delivery status where it is `wanted`. */
export async function withDeliveryStatus<Some extends Entry>(
  settings: DeliverySettings,
  mailbox: Mailbox,
  entries: readonly Some[],
  wanted: (entry: Some) => unknown = () => true,
): Promise<Located<Some>[]> {
  using addressees = new Addressees(settings, mailbox.name);
  const held = new Set(keysHeldByRuns(settings, mailbox.name));
  const handovers = new Handovers(mailbox);
  const located: Located<Some>[] = [];
  for (const entry of entries) {
    const delivery = wanted(entry) ? await locate(handovers, addressees, held, entry) : undefined;
    located.push({ ...entry, delivery });
  }
  return located;
}
