// Which session has a ping and why, or what the ping waits for.
import { type Address, addressOf } from "../../pings/inbox/address.ts";
import { type Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import { type Ping, pingKey, wakesNobody } from "../../pings/inbox/ping.ts";
import { isoTime, localClock, localTimeNear } from "../../support/calendar.ts";
import { keysHeldByRuns } from "../launch/held_pings.ts";
import { type Attempts, RunHistory } from "../launch/run_history.ts";
import {
  isHeld,
  isSameSession,
  type LimitHold,
  type SessionName,
  type SessionState,
} from "../sessions/sessions.ts";
import { Addressees, Handovers, type Match, Matcher } from "./routing.ts";
import type { DeliverySettings } from "./settings.ts";
import { WakeBudget } from "./wake_budget.ts";

export interface DeliveryStatus {
  /** `has`: that session was given it. `next`: it will be. `run`: a launched run has it. */
  status: "has" | "next" | "anyone" | "waiting" | "run";
  agent?: string;
  session?: string;
  /** Why that session fits. Absent where it was only the first to ask. */
  rung?: Match;
  /** What holds it back, other than that no session fits. `calm` is for a subject that flaps. */
  waits_for?: "limit" | "wake_cap" | "calm" | "person";
  /** When that ends by itself, if it does. */
  until?: string;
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

function nameOf({ agent, session }: Partial<SessionName>): string {
  return [agent, String(session).slice(0, 8)].filter(Boolean).join(" ");
}

function named(
  status: "has" | "next",
  { agent, session, rung }: { agent?: string; session?: string; rung?: string },
  when = "",
): DeliveryStatus {
  const name = nameOf({ agent, session });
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
  const { session, commit, branch, repo, path } = address;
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

type Delay = Pick<DeliveryStatus, "waits_for" | "until" | "text">;

function limitDelay(owner: string, { resetsAt, until }: LimitHold): Delay {
  const when = `${resetsAt ? "until" : "next try at"} ${localTimeNear(until)}`;
  const text = `waits for the rate limit of ${owner} to reset: ${when}`;
  return { waits_for: "limit", until: isoTime(until), text };
}

function capDelay({ delivery }: DeliverySettings, until: number): Delay {
  const text = `waits for a prompt, at the wake cap of ${delivery.maxWakesPerHour} an hour`;
  return until === Infinity ? { waits_for: "wake_cap", text } : {
    waits_for: "wake_cap",
    until: isoTime(until),
    text: `${text}, or until ${localTimeNear(until)}`,
  };
}

/** What runs have made of the open pings, by key. */
function attemptsIn({ stateDir }: DeliverySettings, inbox: string): Map<string, Attempts> {
  try {
    return new RunHistory(stateDir).attemptsIn(inbox);
  } catch {
    // `doctor` tells of a history that cannot be read.
    return new Map();
  }
}

/** Where the pings of one inbox stand at one moment. */
class Locator implements Disposable {
  readonly #addressees: Addressees;
  readonly #handovers: Handovers;
  readonly #inRuns: Set<string>;
  readonly #attempts: Map<string, Attempts>;
  readonly #cappedUntil: number | undefined;
  readonly #flapping: Map<string, number>;

  constructor(private readonly settings: DeliverySettings, mailbox: Mailbox) {
    const budget = new WakeBudget(settings, mailbox);
    this.#addressees = new Addressees(settings, mailbox.name);
    this.#handovers = new Handovers(mailbox);
    this.#inRuns = new Set(keysHeldByRuns(settings, mailbox.name));
    this.#attempts = attemptsIn(settings, mailbox.name);
    this.#cappedUntil = budget.fullUntil();
    this.#flapping = budget.flapping();
  }

  async locate({ ping, key, state }: Entry): Promise<DeliveryStatus | undefined> {
    const { sessions } = this.#addressees;
    const hasIt = ({ kept, offered, channel }: SessionState): boolean =>
      [kept, offered, channel?.pushed].some((keys) => keys?.includes(key));
    const holder = sessions.all.find((it) => hasIt(it) && sessions.isLive(it));
    if (state !== "new" && (state !== "shown" || !holder)) {
      const receipt = this.#handovers.holdersOf(key).at(-1);
      return receipt && named("has", receipt);
    }
    if (this.#inRuns.has(key)) return { status: "run", text: "a launched run has it" };
    const next = await this.#next(addressOf(ping));
    if (!holder) return { ...next, ...this.#delayOf(ping, key, next) };
    return named("has", { ...holder, rung: isSameSession(next, holder) ? next.rung : undefined });
  }

  async #next(address?: Address): Promise<DeliveryStatus> {
    const addressee = await this.#addressees.decide(address);
    if (addressee.kind === "waiting") {
      return { status: "waiting", text: awaited(this.settings, address!) };
    }
    const live = this.#addressees.sessions.live();
    if (addressee.kind === "anyone") {
      const who = live.length > 0 ? "any session gets it" : "the next session to open gets it";
      return {
        status: "anyone",
        text: address && live.length > 0 ? `no session fits, so ${who}` : who,
      };
    }
    const state = live.find((it) => isSameSession(it, addressee));
    return named("next", { ...addressee, rung: addressee.match }, whenFor(state));
  }

  /** What keeps a new ping from those who would get it. */
  #delayOf(ping: Ping, key: string, next: DeliveryStatus): Delay | undefined {
    if (addressOf(ping)?.only === "person") {
      return { waits_for: "person", text: "waits for the person who asked" };
    }
    const takers = next.status === "waiting" ? [] : this.#addressees.sessions.live()
      .filter((it) => next.status === "anyone" || isSameSession(it, next));
    if (takers.length === 0) {
      const { limit } = this.#attempts.get(key) ?? {};
      return isHeld({ limit }) ? limitDelay("its run", limit!) : undefined;
    }
    const free = takers.filter((it) => !isHeld(it));
    if (free.length === 0) {
      const [first] = takers.sort((a, b) => a.limit!.until - b.limit!.until);
      return limitDelay(nameOf(first), first.limit!);
    }
    if (wakesNobody(ping)) return undefined;
    const isBusy = ({ phase }: SessionState): boolean => phase === "busy";
    const needsWakeUp = !(ping.priority === "urgent" && free.some(isBusy)) &&
      free.some((it) => it.isWakeable || isBusy(it));
    if (this.#cappedUntil && needsWakeUp) return capDelay(this.settings, this.#cappedUntil);
    const calmAt = this.#flapping.get(key);
    if (calmAt === undefined) return undefined;
    const text = `waits for its subject to stop changing: until ${localClock(calmAt)}`;
    return { waits_for: "calm", until: isoTime(calmAt), text };
  }

  [Symbol.dispose](): void {
    this.#addressees[Symbol.dispose]();
  }
}

/** Who would get this ping, if it were sent now. */
export async function foresee(settings: DeliverySettings, ping: Ping): Promise<DeliveryStatus> {
  using mailbox = new Mailbox(settings, ping.to);
  using locator = new Locator(settings, mailbox);
  return (await locator.locate({ ping, key: pingKey(ping), state: "new", position: 0 }))!;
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
  using locator = new Locator(settings, mailbox);
  const located: Located<Some>[] = [];
  for (const entry of entries) {
    located.push({ ...entry, delivery: wanted(entry) ? await locator.locate(entry) : undefined });
  }
  return located;
}

/** For each session, how many open pings it has or would get. One that any may have counts for all. */
export async function countOwnPings(
  settings: DeliverySettings,
  inbox: string,
  sessions: readonly SessionName[],
): Promise<number[]> {
  using mailbox = new Mailbox(settings, inbox);
  using addressees = new Addressees(settings, inbox);
  const fresh = mailbox.countByAbout({ only: "new" });
  for (const { about } of fresh) await addressees.decide(about);
  const { receipts } = new Handovers(mailbox);
  return sessions.map((name) => {
    const coming = fresh.reduce((sum, { about, count }) => {
      const addressee = addressees.decided(about)!;
      const isOwn = addressee.kind === "session" && isSameSession(addressee, name);
      return isOwn || addressee.kind === "anyone" ? sum + count : sum;
    }, 0);
    const keys = receipts.filter((it) => isSameSession(it, name)).map(({ key }) => key);
    return coming + mailbox.count({ only: "unanswered", session: name.session }) +
      (keys.length > 0 ? mailbox.count({ only: "unanswered", keys }) : 0);
  });
}
