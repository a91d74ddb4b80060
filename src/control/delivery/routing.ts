// Which session a ping is for. `Matcher` says how well a session fits what a ping is about,
// `Addressees` picks the best live one, and `SessionQueue` is the inbox as one session sees it.
import type { About } from "../../pings/inbox/about.ts";
import { type Address, addressOf } from "../../pings/inbox/address.ts";
import type { Entry, Filter, Mailbox, Query } from "../../pings/inbox/mailbox.ts";
import { hasExpired, type Ping, wakesNobody } from "../../pings/inbox/ping.ts";
import type { Receipt } from "../../pings/inbox/receipt.ts";
import {
  defaultBranchesOf,
  pathWithin,
  realPath,
  type Repository,
  repositoryAt,
} from "../../support/git.ts";
import { fingerprint } from "../../support/hash.ts";
import { load } from "../../support/own_files.ts";
import { isSameRepo } from "../../support/repo_name.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import { keysHeldByRuns } from "../launch/held_pings.ts";
import { InboxSessions } from "../sessions/live_sessions.ts";
import {
  isSameSession,
  missedBy,
  type SessionName,
  Sessions,
  type SessionState,
} from "../sessions/sessions.ts";
import type { CommitMakers } from "./commit_makers.ts";
import type { DeliverySettings } from "./settings.ts";

/**
 * The ways in which a session can fit a ping, the best first. `place` is the repository, or the
 * path. Receipts and JSON output have it under the key `rung`.
 */
export type Match = "session" | "commit" | "branch" | "place";

export interface Candidate extends SessionName {
  cwd?: string;
  firstCwd?: string;
}

interface Fit<Session> {
  session: Session;
  match: Match;
}

/** A drop file or a route may give the start of a UUID, as `status` prints it. */
function fullIdOf(given: string, sessions: readonly SessionName[]): string {
  if (!/^[\da-f]{8}/.test(given)) return given;
  const ids = new Set(sessions.map(({ session }) => session).filter((id) => id.startsWith(given)));
  const [id] = ids;
  return ids.size === 1 && id.length === 36 ? id : given;
}

function remembering<Value>(find: (key: string) => Value): (key: string) => Value {
  const known = new Map<string, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, find(key));
    return known.get(key)!;
  };
}

/** Matches sessions to pings. It reads each folder once, so make a new one for each decision. */
export class Matcher {
  readonly #repositoryAt = remembering(repositoryAt);
  readonly #realPath = remembering(realPath);
  /** Thousands of waiting pings may name one repository. */
  readonly #isNamed = remembering((repo) => remembering((name) => isSameRepo(name, repo)));
  readonly #defaultBranchesOf = remembering(defaultBranchesOf);

  constructor(private readonly unmatched: DeliverySettings["delivery"]["unmatched"] = "anyone") {}

  /**
   * The sessions that fit, the best first, and equals in the order given. A session may come
   * again with a weaker match. `makers` gives those behind the commit, and is asked only if needed.
   */
  async *fits<Session extends Candidate>(
    about: Address,
    sessions: readonly Session[],
    makers: () => AsyncIterable<SessionName> | Iterable<SessionName>,
  ): AsyncGenerator<Fit<Session>> {
    const id = about.session && fullIdOf(about.session, sessions);
    for (const session of sessions) {
      if (session.session === id) yield { session, match: "session" };
    }
    for await (const maker of about.commit && sessions.length > 0 ? makers() : []) {
      const session = sessions.find((it) => isSameSession(it, maker));
      if (session) yield { session, match: "commit" };
    }
    for (const match of about.branch ? ["branch", "place"] as const : ["place"] as const) {
      for (const session of sessions) {
        if (this.matchByFolder(about, session) === match) yield { session, match };
      }
    }
  }

  /** How a session matches by its folders alone. */
  matchByFolder(
    about: Address,
    { cwd, firstCwd }: Omit<Candidate, keyof SessionName>,
  ): Match | undefined {
    if (!about.repo && !about.branch && !about.path) return undefined;
    const folders = [cwd, firstCwd].filter((it) => it !== undefined);
    const repositories = folders.flatMap((folder) => this.#repositoryAt(folder) ?? []);
    const [current] = repositories;
    if (about.branch && current?.branch === about.branch && this.#isMeant(about, current)) {
      return "branch";
    }
    const { repo, path } = about;
    const isThere = (repo && repositories.some((it) => this.#isMeant({ repo }, it))) ||
      (path && folders.some((folder) => this.#isAbove(folder, path)));
    return isThere && this.#isPlaceEnough(about, repositories) ? "place" : undefined;
  }

  /** Whether a ping may go to a session that is merely in the right place, on whatever branch. */
  takesAnyBranch({ only, branch }: Address): boolean {
    return !only && (!branch || this.unmatched === "anyone");
  }

  /** The default branch is everyone's business. Any other is only that of those who work on it. */
  #isPlaceEnough(about: Address, repositories: readonly Repository[]): boolean {
    if (this.takesAnyBranch(about)) return true;
    if (about.only) return false;
    const meant = repositories.filter((it) => this.#isMeant(about, it));
    return repositories.length === 0 ||
      meant.some(({ commonDir }) => this.#defaultBranchesOf(commonDir).includes(about.branch!));
  }

  /** The folders of these sessions that are in `repo`, or all of them where none is named. */
  foldersIn(repo: string | undefined, sessions: readonly Candidate[]): string[] {
    return sessions.flatMap(({ cwd, firstCwd }) => [cwd ?? [], firstCwd ?? []].flat())
      .filter((cwd) => !repo || this.matchByFolder({ repo }, { cwd }));
  }

  /** A branch that is named with no repository and no path may be any repository's. */
  #isMeant({ repo, path }: About, { names, commonDir }: Repository): boolean {
    if (repo) return names.some((name) => this.#isNamed(repo)(name));
    return !path || this.#repositoryAt(path)?.commonDir === commonDir;
  }

  #isAbove(folder: string, path: string): boolean {
    return pathWithin(this.#realPath(folder), `${this.#realPath(path)}/`) !== undefined;
  }
}

type Addressee =
  | SessionName & { kind: "session"; match: Match; cwd?: string }
  /** It is about nothing, or no session fits: the first that asks gets it. */
  | { kind: "anyone" }
  /** No session fits, and the ping or `delivery.unmatched` says that no other may have it. */
  | { kind: "waiting" };

export function isAboutNothing(about: Address | undefined): boolean {
  return Object.keys(about ?? {}).length === 0;
}

/** Decides for the pings of one inbox at one moment. */
export class Addressees implements Disposable {
  readonly #matcher: Matcher;
  readonly #decided = new Map<string, Addressee>();
  #sessions?: InboxSessions;
  #makers?: CommitMakers;

  /** `asker` is the session whose hook or server is asking, so it counts as live. */
  constructor(
    readonly settings: DeliverySettings,
    readonly inbox: string,
    private readonly asker?: SessionState,
  ) {
    this.#matcher = new Matcher(settings.delivery.unmatched);
  }

  get sessions(): InboxSessions {
    return this.#sessions ??= new InboxSessions(this.settings.stateDir, this.inbox, this.asker);
  }

  /** Makes the next use of `sessions` read their files again. What was decided stays. */
  rereadSessions(): void {
    this.#sessions = undefined;
  }

  async decide(about: Address = {}): Promise<Addressee> {
    const name = JSON.stringify(about);
    if (!this.#decided.has(name)) this.#decided.set(name, await this.#choose(about));
    return this.#decided.get(name)!;
  }

  /** What `decide` gave for it, if it was asked. */
  decided(about: Address = {}): Addressee | undefined {
    return this.#decided.get(JSON.stringify(about));
  }

  async #choose(about: Address): Promise<Addressee> {
    if (isAboutNothing(about)) return { kind: "anyone" };
    if (about.only === "person") return { kind: "waiting" };
    const { all } = this.sessions;
    for await (const fit of this.#matcher.fits(about, all, () => this.#behind(about, all))) {
      if (!this.sessions.isLive(fit.session)) continue;
      const { agent, session, cwd } = fit.session;
      return { kind: "session", agent, session, match: fit.match, cwd };
    }
    const waits = about.only || this.settings.delivery.unmatched === "wait";
    return { kind: waits ? "waiting" : "anyone" };
  }

  async *#behind(about: About, candidates: readonly Candidate[]): AsyncGenerator<SessionName> {
    const { CommitMakers } = await load<typeof import("./commit_makers.ts")>(
      "./commit_makers.ts",
      import.meta.url,
    );
    const folders = this.#matcher.foldersIn(about.repo, candidates);
    yield* (this.#makers ??= new CommitMakers(this.settings)).sessionsBehind(
      about.commit!,
      folders,
    );
  }

  [Symbol.dispose](): void {
    this.#makers?.[Symbol.dispose]();
  }
}

/** Decides for each of `abouts`, and gives the way to look those up. */
export async function addresseesOf(
  settings: DeliverySettings,
  inbox: string,
  abouts: Iterable<Address | undefined>,
): Promise<(about: Address | undefined) => Addressee> {
  using addressees = new Addressees(settings, inbox);
  for (const about of abouts) await addressees.decide(about);
  return (about) => addressees.decided(about) ?? { kind: "waiting" };
}

const KEPT_HANDOVERS = 1000;

/**
 * Which further sessions were shown a ping that another had been shown first, as when that one has
 * ended. An inbox counts only a ping's first `shown` receipt, so the later ones are kept here.
 */
export class Handovers {
  readonly #path: string;
  #receipts?: Receipt[];

  constructor(private readonly mailbox: Mailbox) {
    const { folders, inboxPath } = mailbox;
    this.#path = `${folders.stateDir}/delivery/handovers/${fingerprint(inboxPath)}.json`;
  }

  /** The oldest first. */
  get receipts(): Receipt[] {
    return this.#receipts ??= readState<{ receipts: Receipt[] }>(this.#path)?.receipts ?? [];
  }

  /** A receipt for each session that has had this ping, the first first. */
  holdersOf(key: string): Receipt[] {
    const first = this.mailbox.receiptsOf(key).find(({ session }) => typeof session === "string");
    return first ? [first, ...this.receipts.filter((it) => it.key === key)] : [];
  }

  /** Call it inside `Mailbox.exclusively`. */
  add(receipts: readonly Receipt[]): void {
    const fresh = receipts.filter((receipt) =>
      !this.holdersOf(receipt.key).some((it) => isSameSession(it, receipt))
    );
    if (fresh.length === 0) return;
    this.#receipts = [...this.receipts, ...fresh].slice(-KEPT_HANDOVERS);
    writeState(this.#path, { receipts: this.#receipts });
  }
}

/** The pings that are worth a turn of their own. */
export const WAKING = { only: "new", withoutAcks: true } as const satisfies Filter;

/** Of the pings that were left unanswered, only the latest move on. */
const MAX_LEFT_BEHIND = 200;

/** The open pings of an inbox that are for one session, and that nobody else has in hand. */
export class SessionQueue {
  readonly handovers: Handovers;
  readonly #without: Set<string>;

  private constructor(
    readonly mailbox: Mailbox,
    readonly addressees: Addressees,
    readonly session: SessionState,
    without: string[],
  ) {
    this.handovers = new Handovers(mailbox);
    this.#without = new Set(without);
  }

  /** `without` leaves out further pings, by their keys. */
  static async of(
    mailbox: Mailbox,
    addressees: Addressees,
    session: SessionState,
    without: readonly string[] = [],
  ): Promise<SessionQueue> {
    const abouts = mailbox.countByAbout().map(({ about }) => about);
    for (const about of abouts) await addressees.decide(about);
    const sessions = abouts.every(isAboutNothing) ? undefined : addressees.sessions;
    const keptByOthers = sessions?.all.flatMap((other) =>
      other.kept?.length && !isSameSession(other, session) && sessions.isLive(other)
        ? other.kept
        : []
    );
    const held = keysHeldByRuns(addressees.settings, mailbox.name);
    return new SessionQueue(mailbox, addressees, session, [
      ...without,
      ...held,
      ...keptByOthers ?? [],
    ]);
  }

  /** Why such a ping is for this session above all others, if it is. */
  matchFor(about: Address | undefined): Match | undefined {
    const addressee = this.addressees.decided(about);
    const isOwn = addressee?.kind === "session" && isSameSession(addressee, this.session);
    return isOwn ? addressee.match : undefined;
  }

  matchOf(ping: Ping): Match | undefined {
    return this.matchFor(addressOf(ping));
  }

  includes(about: Address | undefined): boolean {
    return this.addressees.decided(about)?.kind === "anyone" || this.matchFor(about) !== undefined;
  }

  list(query: Query & { limit: number }): Entry[] {
    const limit = query.limit + this.#without.size;
    return this.mailbox.list({ ...query, about: (about) => this.includes(about), limit })
      .filter(({ key }) => !this.#without.has(key)).slice(0, query.limit);
  }

  count(filter: Filter): number {
    const own = { ...filter, about: (about: Address) => this.includes(about) };
    const keys = [...this.#without];
    return this.mailbox.count(own) - (keys.length > 0 ? this.mailbox.count({ ...own, keys }) : 0);
  }

  /** The pings that fit this session now, and that another was shown and ended without answering. */
  leftBehind(): Entry[] {
    const keys = this.mailbox.outlines({
      only: "unanswered",
      about: (about) => this.matchFor(about) !== undefined,
      order: "latest",
      limit: MAX_LEFT_BEHIND,
    }).map(({ key }) => key).filter((key) =>
      !this.#without.has(key) && !this.session.kept?.includes(key) && this.#isAbandoned(key)
    );
    return keys.length > 0 ? this.mailbox.list({ keys, order: "urgent" }) : [];
  }

  /** The pings that it was shown in a turn which failed at a limit, and that still hold. */
  missed(): Entry[] {
    const keys = missedBy(this.session).filter((key) => !this.#without.has(key));
    if (keys.length === 0) return [];
    // An `INFO` ping that was shown is closed, so a newer one of its subject leaves it as it is.
    const latest = this.mailbox.list({ only: "all", order: "latest", limit: MAX_LEFT_BEHIND });
    const isOutdated = ({ ping: { subject }, position }: Entry): boolean =>
      !!subject && latest.some((it) => it.ping.subject === subject && it.position > position);
    return this.mailbox.list({ only: "all", keys, order: "urgent" }).filter((entry) =>
      entry.state === "shown" && !hasExpired(entry.ping) && !wakesNobody(entry.ping) &&
      !isOutdated(entry)
    );
  }

  /** The key of the latest ping that is worth a turn. */
  latestWaking(): string | undefined {
    const [latest] = this.list({ ...WAKING, order: "latest", limit: 1 });
    return (latest ?? this.leftBehind().at(-1) ?? this.missed().at(-1))?.key;
  }

  /** Whether every session that was shown this ping has ended. */
  #isAbandoned(key: string): boolean {
    const holders = this.handovers.holdersOf(key);
    return holders.length > 0 && holders.every((holder) => this.#hasEnded(holder));
  }

  /** A session that is not known here may be alive on another host. */
  #hasEnded({ agent, session }: Receipt): boolean {
    if (!agent || !session || isSameSession({ agent, session }, this.session)) return false;
    const { sessions, settings } = this.addressees;
    const holder = sessions.all.find((it) => isSameSession(it, { agent, session }));
    if (holder) return !sessions.isLive(holder);
    const identity = this.mailbox.name;
    return new Sessions(settings.stateDir).readEnded({ agent, session, identity }) !== undefined;
  }
}
