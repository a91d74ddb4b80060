// One round of following pull requests: look at the sessions' branches, poll those that are due,
// and post the answers that wait.
//
// What a poll decides is stored together with the pings that follow from it, and only then are they
// written, each under a key of its own. So a crash at any point loses none and repeats none.
import { ForgeFault, type Repository } from "../../pings/forges/forge.ts";
import type { Forges } from "../../pings/forges/forges.ts";
import { COLLECTOR, type PingRequest } from "../../pings/inbox/ping.ts";
import { pullRequestPrefix } from "../../pings/senders/forge_subjects.ts";
import { BoundedFolder } from "../../support/bounded_folder.ts";
import { load } from "../../support/own_files.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import { type Part, RetryLater, type TryOptions } from "../../support/supervise.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import {
  clonesInUse,
  hostOf,
  keyOf,
  type PushedBranch,
  pushedBranchesOf,
  RECENT_MS,
  withoutRepeats,
} from "./branches.ts";
import { approvalIn, decide, type Facts, nothingTold } from "./decide.ts";
import { type Gathered, gatherFacts, headOf, type Place } from "./facts.ts";
import { type Draft, PingDrafter, type PingTools } from "./pings.ts";
import type { DueReply } from "./replies.ts";
import { hasRunItsCourse, isDue, isForgotten, isOldPush } from "./schedule.ts";
import type { PullRequestSettings } from "./settings.ts";
import { type Followed, PullRequestStore, type Seen } from "./store.ts";

const HOUR_MS = 3600_000;
const LOG_BOUNDS = { files: 500, bytes: 200 * 1024 * 1024, ageMs: 14 * 24 * HOUR_MS };
/** After a longer pause, the sessions from before it are no longer looked at. */
const LONGEST_PAUSE_MS = 30 * 24 * HOUR_MS;
/** A comment may come between a push and our look at it, by a clock that is not ours. */
const CLOCK_SLACK_MS = 60_000;
/** A keyring may be locked for a moment after a laptop wakes. */
const LOGIN_PATIENCE_MS = 60_000;
const MAX_SESSIONS = 20;
const MAX_BRANCHES = 200;

/** What the poller asks of the collector. */
export interface Outlet extends Pick<PingTools, "passesWhen" | "cameByWebhook"> {
  /**
   * Resolves once the ping is on disk. One `onceKey` gives one ping, and there is none where
   * webhooks have told all of its `events`.
   */
  emit(request: PingRequest, onceKey: string, events: string[][]): Promise<unknown>;
  withdraw(inbox: string, subject: string): Promise<unknown>;
  /** Keeps webhooks from telling of the answer that is about to be posted on that pull request. */
  noteReply(prefix: string): void;
}

export interface PollerOptions {
  settings: DeliverySettings & { pullRequests: PullRequestSettings };
  forges: Pick<Forges, "open" | "locate">;
  outlet: Outlet;
  now?: () => number;
}

function seenOf(
  last: Seen | undefined,
  place: Place,
  it: Followed,
  found: Gathered,
): Omit<Seen, "at"> {
  const { facts, untrusted = last?.untrusted ?? [], doubt } = found;
  const { head, pullRequest, checks, conflict } = facts;
  const same = last?.head === head ? last : undefined;
  return {
    host: place.forge.host,
    head,
    isDefaultBranch: it.branch === place.repository.defaultBranch,
    pullRequest,
    checks: checks?.map(({ name, state, url }) => ({ name, state, url })) ?? same?.checks ?? [],
    approval: approvalIn(facts) ?? last?.approval ?? "none",
    untrusted,
    hasConflict: conflict === undefined ? same?.hasConflict : conflict !== false,
    doubt,
  };
}

function isLoginFault(fault: unknown): fault is ForgeFault {
  return fault instanceof ForgeFault && ["no_login", "expired_token"].includes(fault.kind);
}

/** Whether it would be of no use to go on to the repository's other branches. */
function stopsRepository(fault: unknown): boolean {
  return fault instanceof RetryLater ||
    (fault instanceof ForgeFault && fault.kind === "unreachable") || isLoginFault(fault);
}

export class Poller implements Disposable {
  readonly #settings: PollerOptions["settings"];
  readonly #forges: PollerOptions["forges"];
  readonly #outlet: Outlet;
  readonly #now: () => number;
  readonly #store: PullRequestStore;
  readonly #tools: PingTools;
  readonly #repositories = new Map<string, { repository: Repository; at: number }>();
  /** By branch, when its last whole poll began. After a start, every branch is due. */
  readonly #polledAt = new Map<string, number>();
  /** By branch, the commit whose failure has been put off once for want of a log. */
  readonly #awaitedLogs = new Map<string, string>();
  #prunedAt = -Infinity;
  /** What this round has worked on, or would have. Any other item's fault is over. */
  #items = new Set<string>();

  constructor({ settings, forges, outlet, now = Date.now }: PollerOptions) {
    [this.#settings, this.#forges, this.#outlet, this.#now] = [settings, forges, outlet, now];
    this.#store = new PullRequestStore(settings.stateDir);
    this.#tools = {
      settings: settings.pullRequests,
      logs: new BoundedFolder(
        storePath(settings.stateDir, STORES.pullRequests, "logs"),
        LOG_BOUNDS,
      ),
      passesWhen: outlet.passesWhen,
      cameByWebhook: outlet.cameByWebhook,
    };
  }

  async round(part: Part): Promise<void> {
    const now = this.#now();
    const { intervalSeconds } = this.#settings.pullRequests;
    this.#items.clear();
    const branches = await this.#updateBranches(part, now);
    const due = branches.filter((it) =>
      it.outbox.length > 0 || isDue(it, this.#polledAt.get(keyOf(it)), now, intervalSeconds * 1000)
    );
    const byRepository = Map.groupBy(due, ({ repo }) => repo);
    await this.#each(part, [...byRepository], ([repo]) => repo, async ([repo, alike]) => {
      const faults: unknown[] = [];
      for (const followed of alike) {
        if (part.signal.aborted || faults.some(stopsRepository)) break;
        await this.#poll(followed, now).catch((fault) => faults.push(fault));
        part.progress();
      }
      if (!part.signal.aborted) await this.#reportLogin(hostOf(repo), faults, now);
      if (faults.length > 0) throw faults.find(stopsRepository) ?? faults[0];
    });
    await this.#postReplies(part);
    part.forgetFaults((item) => !this.#items.has(item));
    if (Math.abs(now - this.#prunedAt) < HOUR_MS) return;
    this.#prunedAt = now;
    await this.#tools.logs.prune();
  }

  [Symbol.dispose](): void {
    this.#store[Symbol.dispose]();
  }

  #each<Item>(
    part: Part,
    items: Item[],
    nameOf: (item: Item) => string,
    work: (item: Item) => Promise<void>,
  ): Promise<void> {
    for (const item of items) this.#items.add(nameOf(item));
    const options: TryOptions = {
      longestPauseMs: this.#settings.pullRequests.intervalSeconds * 2000,
    };
    return part.each(items, nameOf, work, options);
  }

  #report(subject: string, payload: string, onceKey: string): Promise<unknown> {
    const to = this.#settings.pullRequests.reportTo;
    const ping = { from: COLLECTOR, to, type: "INFO", priority: "normal" } as const;
    return this.#outlet.emit({ ...ping, payload, source: "forge:report", subject }, onceKey, []);
  }

  /** Tells a person once of a login that keeps failing, and takes that back when it works again. */
  async #reportLogin(host: string, faults: unknown[], now: number): Promise<void> {
    const store = this.#store;
    const subject = `${host} login`;
    const [failing, reported] = [`${subject} failing`, `${subject} reported`];
    const times = store.all("times");
    const since = times.get(failing);
    const fault = faults.find(isLoginFault);
    if (!fault) {
      // A forge that cannot be reached says nothing of the login.
      if (since === undefined || faults.some(stopsRepository)) return;
      if (now - since >= LOGIN_PATIENCE_MS) {
        await this.#outlet.withdraw(this.#settings.pullRequests.reportTo, subject);
      }
      for (const key of [reported, failing]) store.delete("times", key);
    } else if (since === undefined) store.set("times", failing, now);
    else if (now - since >= LOGIN_PATIENCE_MS && !times.has(reported)) {
      const text = `No agent hears of pull requests on ${host}: ${fault.message}\n${fault.hint}`;
      await this.#report(subject, text, `forge ${subject} ${since}`);
      store.set("times", reported, now);
    }
  }

  #save(followed: Followed): void {
    this.#store.set("branches", keyOf(followed), followed);
  }

  /** Brings the stored branches in line with what the sessions have done, and gives them all. */
  async #updateBranches(part: Part, now: number): Promise<Followed[]> {
    const store = this.#store;
    const { started = now, looked = now } = Object.fromEntries(store.all("times"));
    const isFirstStart = store.all("times").size === 0;
    // A session that was recent when the laptop was shut still is when it opens.
    const since = Math.max(Math.min(looked, now), now - LONGEST_PAUSE_MS) - RECENT_MS;
    const stored = store.all("branches");
    const gitFolders = stored.values().filter((it) => !it.endedAt).map((it) => it.gitFolder);
    const clones = await clonesInUse(this.#settings, since, gitFolders);
    const unread = new Set(clones.map(({ gitFolder }) => gitFolder));
    const pushed: PushedBranch[] = [];
    await this.#each(part, clones, ({ gitFolder }) => gitFolder, async (clone) => {
      pushed.push(...await pushedBranchesOf(clone, since));
      unread.delete(clone.gitFolder);
    });
    part.signal.throwIfAborted();

    const inUse = await this.#onKnownForges(withoutRepeats(pushed));
    for (const [key, branch] of inUse) {
      const last = stored.get(key);
      const followed: Followed = {
        since: Math.max(started, Math.min(looked, now) - CLOCK_SLACK_MS),
        isFromFirstStart: isFirstStart,
        changedAt: now,
        told: nothingTold(),
        outbox: [],
        ...last,
        ...branch,
        sessions: [...new Set([...branch.sessions, ...last?.sessions ?? []])].slice(
          0,
          MAX_SESSIONS,
        ),
        sessionCommits: branch.sessionCommits.length > 0
          ? branch.sessionCommits
          : last?.sessionCommits ?? [],
        isInUse: true,
      };
      if (
        last && (last.pushedAt < branch.pushedAt || last.ownCommits[0] !== branch.ownCommits[0])
      ) {
        Object.assign(followed, { changedAt: now, endedAt: undefined });
      }
      if (JSON.stringify(followed) !== JSON.stringify(last)) this.#save(followed);
      stored.set(key, followed);
    }
    for (const [key, followed] of stored) {
      if (inUse.has(key) || unread.has(followed.gitFolder)) continue;
      if (followed.isInUse) {
        this.#save(Object.assign(followed, { isInUse: false, hasLiveSession: false }));
      }
      if (!isForgotten(followed, now) && await this.#forges.locate(followed.remote)) continue;
      store.delete("branches", key);
      for (const memory of [stored, this.#polledAt, this.#awaitedLogs]) memory.delete(key);
    }
    const repos = new Set([...pushed, ...stored.values()].map(({ repo }) => repo));
    for (const repo of store.all("warnings").keys()) {
      if (!repos.has(repo)) store.delete("warnings", repo);
    }
    if (isFirstStart) store.set("times", "started", now);
    store.set("times", "looked", now);
    return [...stored.values()];
  }

  async #onKnownForges(branches: PushedBranch[]): Promise<Map<string, PushedBranch>> {
    const known = new Map<string, PushedBranch>();
    for (const branch of branches.sort((a, b) => b.usedAt - a.usedAt).slice(0, MAX_BRANCHES)) {
      const { repo, remote } = branch;
      if (await this.#forges.locate(remote)) known.set(keyOf(branch), branch);
      else {
        this.#store.set("warnings", repo, {
          repo,
          error: `${hostOf(repo)} is no known forge, so its branches are not followed`,
          fix: "Log in to it with gh, glab or tea, or add it to sources.pull_requests.hosts.",
        });
      }
    }
    return known;
  }

  async #placeOf(
    { repo, remote, otherRemotes }: Followed,
    now: number,
  ): Promise<Place | undefined> {
    const own = await this.#forges.locate(remote);
    if (!own) return undefined;
    const { forge } = own;
    const others = await Promise.all(otherRemotes.map((it) => this.#forges.locate(it)));
    const otherRepos = others.flatMap((it) =>
      it?.forge === forge && it.repo !== own.repo ? it.repo : []
    );
    const known = this.#repositories.get(repo);
    if (known && Math.abs(now - known.at) < HOUR_MS) {
      return { forge, repository: known.repository, otherRepos };
    }
    const repository = await forge.repository(own.repo);
    this.#repositories.set(repo, { repository, at: now });
    if (!repository.isRenamed) this.#store.delete("warnings", repo);
    else {
      this.#store.set("warnings", repo, {
        repo,
        error: `it has been renamed to ${repository.repo}, and is followed there`,
        fix: `Point the remote at ${repository.url} with: git remote set-url`,
      });
    }
    return { forge, repository, otherRepos };
  }

  async #poll(followed: Followed, now: number): Promise<void> {
    await this.#sendOutbox(followed);
    const place = await this.#placeOf(followed, now);
    if (!place) return;
    const head = await headOf(place, followed);
    const { trust } = this.#settings.pullRequests;
    const found = await gatherFacts(place, followed, head, { trust, now });
    const { at: _, ...last } = followed.seen ?? {};
    const seen = seenOf(followed.seen, place, followed, found);

    const polled = { ...followed, seen: { ...seen, at: now } };
    const isOver = hasRunItsCourse(polled, now);
    const facts = isOldPush(polled) ? { ...found.facts, checks: undefined } : found.facts;
    const isWhole = await this.#tell(place, followed, facts, now);
    if (found.untrustedIds) followed.told.untrusted = found.untrustedIds;
    if (JSON.stringify(seen) !== JSON.stringify(last)) followed.changedAt = now;
    followed.seen = polled.seen;
    followed.endedAt = isOver ? followed.endedAt ?? now : undefined;
    if (found.faults.length === 0) followed.isFromFirstStart = false;
    this.#save(followed);
    await this.#sendOutbox(followed);
    if (found.faults.length > 0) throw found.faults.find(stopsRepository) ?? found.faults[0];
    if (isWhole) this.#polledAt.set(keyOf(followed), now);
  }

  /** Decides, and puts what follows in the outbox. False where a failure was put off. */
  async #tell(place: Place, followed: Followed, facts: Facts, now: number): Promise<boolean> {
    const { since, isFromFirstStart, hasLiveSession } = followed;
    const { pullRequests } = this.#settings;
    const firstStart = isFromFirstStart ? { hasLiveSession } : undefined;
    const situation = { ...pullRequests, now, since, firstStart };
    const { told, over, news } = decide(followed.told, facts, situation);
    const drafter = new PingDrafter(this.#tools, place, followed, facts);
    const drafts: Draft[] = [];
    for (const item of news) {
      const draft = await drafter.draft(item);
      if (draft?.open.kind === "checks" && await this.#mustWait(place, followed, facts, draft)) {
        await this.#tell(place, followed, { ...facts, checks: undefined }, now);
        return false;
      }
      if (draft) drafts.push(draft);
    }

    followed.told = told;
    followed.outbox.push(...over.map(([subject, { to }]) => ({ to, subject })));
    for (const { subject, open, request, events, reply } of drafts) {
      told.open[subject] = open;
      followed.outbox.push({
        to: open.to,
        subject,
        ping: { request, events, onceKey: `forge ${subject} ${since} ${told.pings++}` },
        reply: pullRequests.reply && reply ? { ...reply, subject, at: now } : undefined,
      });
    }
    return true;
  }

  /** A log takes a moment to appear, and a push may have come while it was read. */
  async #mustWait(place: Place, followed: Followed, facts: Facts, draft: Draft): Promise<boolean> {
    const key = keyOf(followed);
    if (draft.lacksLog && this.#awaitedLogs.get(key) !== facts.head) {
      this.#awaitedLogs.set(key, facts.head!);
      return true;
    }
    const { forge, repository: { repo } } = place;
    if (!facts.pullRequest) {
      return await forge.branchHead({ repo, branch: followed.branch }) !== facts.head;
    }
    const { head, state } = await forge.pullRequest(facts.pullRequest);
    return head.sha !== facts.head || state !== "open";
  }

  async #sendOutbox(followed: Followed): Promise<void> {
    const { outbox } = followed;
    // Withdrawals are noted as done before any ping, which they would close if they were repeated.
    while (outbox.length > 0 && !outbox[0].ping) {
      await this.#outlet.withdraw(outbox[0].to, outbox[0].subject);
      outbox.shift();
      this.#save(followed);
    }
    if (outbox.length === 0) return;
    // Pings that are written together wake a session once.
    await Promise.all(
      outbox.map(({ ping }) => ping && this.#outlet.emit(ping.request, ping.onceKey, ping.events)),
    );
    for (const { reply } of outbox) if (reply) this.#store.set("replies", reply.subject, reply);
    followed.outbox = [];
    this.#save(followed);
  }

  async #postReplies(part: Part): Promise<void> {
    const store = this.#store;
    const { reply: isOn, recipient } = this.#settings.pullRequests;
    const subjects = [...store.all("replies").keys()];
    // An answer that was given while posting was off was not meant for the forge.
    if (!isOn) return subjects.forEach((subject) => store.delete("replies", subject));
    if (subjects.length === 0) return;
    const { dueReplies, postReply } = await load<typeof import("./replies.ts")>(
      "./replies.ts",
      import.meta.url,
    );
    const nameOf = ({ host, pullRequest, subject }: DueReply): string =>
      `${host}/${pullRequest.repo}, the answer to ${subject.slice(subject.indexOf("#"))}`;
    const due = await dueReplies(store, this.#settings, recipient, this.#now(), part.signal);
    await this.#each(part, due, nameOf, async (reply) => {
      const { host, subject, url, pingKey, thread, pullRequest: { repo, number } } = reply;
      if (thread) this.#outlet.noteReply(pullRequestPrefix(`${host}/${repo}`, number));
      const forge = await this.#forges.open(host);
      const outcome = forge
        ? await postReply(forge, reply)
        : { refusal: `${host} is no known forge` };
      if ("id" in outcome) this.#noteOwnComment(reply, outcome.id);
      else {
        const payload = `An agent's answer to ${url} could not be posted: ${outcome.refusal}`;
        await this.#report(`${subject} answer`, payload, `forge answer ${pingKey}`);
      }
      store.delete("replies", subject);
    });
  }

  /** So that it does not come back even where somebody edits its mark away. */
  #noteOwnComment({ pullRequest: { repo, number } }: DueReply, id: string): void {
    for (const followed of this.#store.all("branches").values()) {
      const own = followed.seen?.pullRequest;
      if (own?.repo !== repo || own.number !== number) continue;
      followed.told.feedback?.push(id);
      this.#save(followed);
    }
  }
}
