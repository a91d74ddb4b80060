// Decides which pings get a run: those that want an answer, and that no live session will give one.
// It is a thread of its own, since finding a place for a thousand pings takes seconds.
import { type About, describeAbout } from "../../pings/inbox/about.ts";
import { Mailbox, type Outline } from "../../pings/inbox/mailbox.ts";
import type { Ping } from "../../pings/inbox/ping.ts";
import { makeFolder } from "../../support/atomic_file.ts";
import { log } from "../../support/log.ts";
import { servePart } from "../../support/part_thread.ts";
import { takeLock } from "../../support/store/lock.ts";
import type { Part } from "../../support/supervise.ts";
import { addresseesOf, isAboutNothing } from "../delivery/routing.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { isSessionLive } from "../sessions/ended_sessions.ts";
import { liveSessionsOf } from "../sessions/live_sessions.ts";
import { isHeld, type LimitHold } from "../sessions/sessions.ts";
import type { RunRule } from "./launch_rule.ts";
import { type Place, Places } from "./place.ts";
import { launchFolder, RunHistory } from "./run_history.ts";
import { type LaunchContext, MAX_PINGS_PER_RUN, Runner } from "./runner.ts";

/** A burst that goes on for longer than this gets its run all the same. */
const MAX_GATHER_MS = 5000;
/** How long until the folders are searched again for a ping that fitted none. */
const NO_PLACE_MS = 30_000;
/** After this long, one inbox's search for places stops until the next look, and others go first. */
const MAX_SEARCH_MS = 2000;

/** Whether the `when` of this inbox's rule lets the ping have a run. */
export type WantsRun = (inbox: string, ping: Ping) => Promise<boolean>;

interface Batch {
  place: Place;
  pings: Outline[];
}

/** Decides, at each look, which of one inbox's pings get a run. */
class InboxLauncher implements Disposable {
  #mailbox: Mailbox;
  /** What `when` has said, by the ping's key. */
  #wanted = new Map<string, boolean>();
  /** By `about`: the pings that need no new search for their place yet. */
  #stuck = new Map<string, { until: number; tree?: string }>();
  /** By work tree: the batch that was found at the last look. */
  #gathering = new Map<string, { count: number; since: number }>();
  #isCapped = false;
  /** Whether a ping may come to need a run though the inbox stays as it is. */
  hasWaiting = false;

  constructor(
    private readonly settings: DeliverySettings,
    readonly rule: RunRule,
    private readonly history: RunHistory,
    private readonly runner: Runner,
    private readonly wantsRun: WantsRun,
  ) {
    this.#mailbox = new Mailbox(settings, rule.inbox);
  }

  get isGathering(): boolean {
    return this.#gathering.size > 0;
  }

  async look(signal: AbortSignal): Promise<void> {
    const earlier = this.#gathering;
    this.#gathering = new Map();
    if (!await this.#mailbox.catchUp(signal)) return;
    const due = await this.#due();
    const attempts = this.history.attemptsIn(this.rule.inbox).values();
    this.hasWaiting = due.length > 0 || attempts.some(({ retryAt }) => retryAt !== undefined);
    if (due.length === 0 || this.#isAtItsLimit()) return;
    for (const batch of await this.#batches(await this.#unattended(due))) {
      const { tree } = batch.place;
      const { count, since = Date.now() } = earlier.get(tree) ?? {};
      if (count !== batch.pings.length && Date.now() - since < MAX_GATHER_MS) {
        this.#gathering.set(tree, { count: batch.pings.length, since });
      } else if (!signal.aborted && !this.#isAtItsLimit()) await this.#start(batch);
    }
  }

  /** The pings that want an answer or have an owner, and that no run has had or has now. */
  async #due(): Promise<Outline[]> {
    const asking = [
      ...this.#mailbox.outlines({ pressingOnly: true, order: "urgent" }).filter(({ asks }) => asks),
      ...this.#mailbox.outlines({ about: ({ only }) => only === "owner" })
        .filter(({ asks }) => !asks),
    ];
    const attempts = this.history.attemptsIn(this.rule.inbox);
    const open = new Set(asking.map(({ key }) => key));
    for (const known of [attempts, this.#wanted]) {
      for (const key of known.keys()) if (!open.has(key)) known.delete(key);
    }
    const held = new Set(this.history.running.flatMap(({ keys }) => keys));
    const due = asking.filter(({ key }) =>
      !held.has(key) &&
      (!attempts.has(key) || (attempts.get(key)!.retryAt ?? Infinity) <= Date.now())
    );
    for (const { key } of due) {
      if (!this.#wanted.has(key)) this.#wanted.set(key, await this.#wants(key));
    }
    return due.filter(({ key }) => this.#wanted.get(key));
  }

  async #wants(key: string): Promise<boolean> {
    const [entry] = this.#mailbox.list({ keys: [key] });
    // A guard's question is for a person.
    if (!entry || entry.ping.source?.startsWith("guard:")) return false;
    return await this.wantsRun(this.rule.inbox, entry.ping);
  }

  /** Those that no live session fits, or has been shown. */
  async #unattended(pings: Outline[]): Promise<Outline[]> {
    const { settings, rule: { inbox } } = this;
    const addresseeOf = await addresseesOf(settings, inbox, pings.map(({ about }) => about));
    const hasSession = liveSessionsOf(settings, inbox).length > 0;
    const isLive = new Map<string, boolean>();
    const left: Outline[] = [];
    for (const ping of pings) {
      const { about, key, state } = ping;
      if (isAboutNothing(about) ? hasSession : addresseeOf(about).kind === "session") continue;
      const { agent, session } = (state === "shown" && this.#mailbox.receiptsOf(key)[0]) || {};
      const shownTo = `${agent} ${session}`;
      if (agent && session && !isLive.has(shownTo)) {
        isLive.set(shownTo, isSessionLive(settings, agent, session));
      }
      if (!isLive.get(shownTo)) left.push(ping);
    }
    return left;
  }

  /** For each work tree that is free, its most pressing ping and those that can share its run. */
  async #batches(pings: Outline[]): Promise<Batch[]> {
    const attempts = this.history.attemptsIn(this.rule.inbox);
    const lostBy = ({ key }: Outline): string[] => attempts.get(key)?.lost ?? [];
    using places = new Places(this.settings, this.rule);
    const batches = new Map<string, Batch>();
    const groups = Map.groupBy(pings, (ping) => JSON.stringify([ping.about, lostBy(ping)]));
    for (const kind of this.#stuck.keys()) if (!groups.has(kind)) this.#stuck.delete(kind);
    // Those that were searched for longest ago come first, so that each gets its turn.
    const searchedUntil = (kind: string): number => this.#stuck.get(kind)?.until ?? 0;
    const inTurn = [...groups].sort(([a], [b]) => searchedUntil(a) - searchedUntil(b));
    const stopAt = performance.now() + MAX_SEARCH_MS;
    const placeless: About[] = [];
    for (const [kind, alike] of inTurn) {
      if (performance.now() > stopAt) break;
      if (this.#isStuck(kind)) continue;
      const [{ about }] = alike;
      const place = await places.placeFor(about, lostBy(alike[0]));
      if (!place && !this.#stuck.has(kind)) placeless.push(about);
      const limit = place &&
        [place.limit, this.history.limitOf(this.rule.inbox)].find((limit) => isHeld({ limit }));
      if (limit) {
        this.#hold(alike, limit);
        continue;
      }
      if (!place || this.#isInUse(place.tree)) {
        this.#stuck.set(kind, { until: Date.now() + NO_PLACE_MS, tree: place?.tree });
        continue;
      }
      const batch = batches.get(place.tree) ?? { place, pings: [] };
      batches.set(place.tree, batch);
      // A ping with no session of its own to resume goes with any run in its work tree.
      if (place.session && !batch.place.session) batch.place = place;
      if (!place.session || place.session === batch.place.session) {
        batch.pings = batch.pings.concat(alike);
      }
    }
    if (placeless.length > 0) {
      log.warn("no run, since none of its folders fits", {
        inbox: this.rule.inbox,
        about: describeAbout(placeless[0]),
        others: placeless.length - 1 || undefined,
      });
    }
    return [...batches.values()];
  }

  /** A run would only fail at the same limit. */
  #hold(pings: Outline[], limit: LimitHold): void {
    const attempts = this.history.attemptsIn(this.rule.inbox);
    for (const { key } of pings) {
      attempts.set(key, { failures: 0, ...attempts.get(key), retryAt: limit.until, limit });
    }
    this.history.save();
  }

  #isInUse(tree: string): boolean {
    return this.history.running.some((run) => run.tree === tree);
  }

  /** Whether a search a moment ago found no place, or one that a run still has. */
  #isStuck(kind: string): boolean {
    const { tree, until = 0 } = this.#stuck.get(kind) ?? {};
    return tree ? this.#isInUse(tree) : Date.now() < until;
  }

  #isAtItsLimit(): boolean {
    const { inbox, maxPerHour } = this.rule;
    const isCapped = this.history.startsThisHour(inbox) >= maxPerHour;
    if (isCapped && !this.#isCapped) log.warn("no more runs this hour", { inbox, maxPerHour });
    return this.#isCapped = isCapped;
  }

  /** Under the inbox's lock, so that a ping that a session has taken meanwhile is left out. */
  #start({ place, pings }: Batch): Promise<void> {
    const states = new Map(pings.map(({ key, state }) => [key, state]));
    return this.#mailbox.exclusively(async () => {
      const query = {
        keys: [...states.keys()],
        order: "urgent",
        limit: MAX_PINGS_PER_RUN,
      } as const;
      const entries = this.#mailbox.list(query).filter(({ key, state }) =>
        state === states.get(key)
      );
      if (entries.length > 0) await this.runner.start(this.rule, place, entries);
    });
  }

  [Symbol.dispose](): void {
    this.#mailbox[Symbol.dispose]();
  }
}

/** Inboxes are polled: watching them would slow a flood of pings. */
const LOOK_EVERY_MS = 1000;
/** While a run lasts, or a burst is given time to end. */
const BUSY_LOOK_EVERY_MS = 500;
const REST_FACTOR = 2;
/** A thread takes 20 MB, so one that has had nothing to do for this long ends. */
const END_WHEN_IDLE_MS = 10_000;

/**
 * Starts and follows runs, until only a change to an inbox could bring more work. Runs that last
 * when it is stopped are left to the next launcher.
 */
export const launcher = servePart(
  async (part: Part, context: LaunchContext, wantsRun: WantsRun) => {
    const { settings, rules } = context;
    const { signal } = part;
    const folder = launchFolder(settings.stateDir);
    makeFolder(folder, 0o700);
    // A second collector on this `state_dir` waits here.
    using lock = await takeLock(`${folder}/lock`, { timeoutMs: Infinity, signal });
    if (!lock) return;

    const history = new RunHistory(settings.stateDir);
    const runner = new Runner(part, context, history);
    using opened = new DisposableStack();
    const inboxes = rules.map((rule) =>
      opened.use(new InboxLauncher(settings, rule, history, runner, wantsRun))
    );
    const isBusy = (): boolean =>
      history.running.length > 0 || inboxes.some((it) => it.isGathering);
    const hasWork = (): boolean =>
      isBusy() || history.notices.length > 0 || part.health.state === "failing" ||
      inboxes.some((it) => it.hasWaiting);
    function* untilIdle(): Generator<void> {
      for (let workAt = performance.now(); performance.now() - workAt < END_WHEN_IDLE_MS;) {
        yield;
        if (hasWork()) workAt = performance.now();
      }
    }
    await part.repeat(async () => {
      await runner.follow();
      await part.each(inboxes, ({ rule }) => `inbox ${rule.inbox}`, (inbox) => inbox.look(signal));
    }, {
      on: untilIdle(),
      everyMs: () => isBusy() ? BUSY_LOOK_EVERY_MS : LOOK_EVERY_MS,
      restFactor: REST_FACTOR,
    });
  },
);
