// Decides which pings get a run: those that want an answer, and that no live session will give one.
import { type About, describeAbout } from "../../pings/inbox/about.ts";
import { Mailbox, type Outline } from "../../pings/inbox/mailbox.ts";
import { passesWhen } from "../../pings/sources/rule.ts";
import { messageOf } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { addresseesOf, isAboutNothing } from "../delivery/routing.ts";
import { isSessionLive } from "../sessions/ended_sessions.ts";
import { liveSessionsOf } from "../sessions/live_sessions.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { AllowedFolders, type Place, placeFor } from "./place.ts";
import type { LaunchRule } from "./launch_rule.ts";
import { launchFolder, RunHistory } from "./run_history.ts";
import { type LaunchContext, MAX_PINGS_PER_RUN, Runner } from "./runner.ts";
import { makeFolder } from "../../support/atomic_file.ts";
import { delay } from "../../support/delay.ts";

/** A burst that goes on for longer than this gets its run all the same. */
const MAX_GATHER_MS = 5000;
/** How long until the folders are searched again for a ping that fitted none. */
const NO_PLACE_MS = 30_000;

interface Batch {
  place: Place;
  pings: Outline[];
}

/** Decides, at each look, which of one inbox's pings get a run. */
export class InboxLauncher implements Disposable {
  #mailbox: Mailbox;
  /** What `when` has said, by the ping's key. */
  #wanted = new Map<string, boolean>();
  /** By `about`: the pings that need no new search for their place yet. */
  #stuck = new Map<string, { until: number; tree?: string }>();
  /** By work tree: the batch that was found at the last look. */
  #gathering = new Map<string, { count: number; since: number }>();
  #isCapped = false;

  constructor(
    private readonly settings: DeliverySettings,
    private readonly rule: LaunchRule,
    private readonly history: RunHistory,
    private readonly runner: Runner,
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
    const due = await this.#due(signal);
    if (due.length === 0 || this.#isAtItsLimit()) return;
    for (const batch of await this.#batches(await this.#unattended(due))) {
      const { tree } = batch.place;
      const { count, since = Date.now() } = earlier.get(tree) ?? {};
      if (count !== batch.pings.length && Date.now() - since < MAX_GATHER_MS) {
        this.#gathering.set(tree, { count: batch.pings.length, since });
      } else if (!signal.aborted && !this.#isAtItsLimit()) await this.#start(batch);
    }
  }

  /** The pings that want an answer, and that no run has had or has now. */
  async #due(signal: AbortSignal): Promise<Outline[]> {
    const asking = this.#mailbox.outlines({ pressingOnly: true, order: "urgent" })
      .filter(({ asks }) => asks);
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
      if (!this.#wanted.has(key)) this.#wanted.set(key, await this.#wants(key, signal));
    }
    return due.filter(({ key }) => this.#wanted.get(key));
  }

  async #wants(key: string, signal: AbortSignal): Promise<boolean> {
    const [entry] = this.#mailbox.list({ keys: [key] });
    // A guard's question is for a person.
    if (!entry || entry.ping.source?.startsWith("guard:")) return false;
    const { ping } = entry;
    const { inbox, when } = this.rule;
    try {
      const event = { ...ping, body: ping, event: ping.type };
      return await passesWhen(when, event, { source: `launch:${inbox}`, signal });
    } catch (error) {
      log.error("no run for a ping", { inbox, ping: ping.id, error: messageOf(error) });
      return false;
    }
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
    const folders = new AllowedFolders(this.rule.folders);
    const batches = new Map<string, Batch>();
    const groups = Map.groupBy(pings, (ping) => JSON.stringify([ping.about, lostBy(ping)]));
    for (const kind of this.#stuck.keys()) if (!groups.has(kind)) this.#stuck.delete(kind);
    for (const [kind, alike] of groups) {
      const place = await this.#freePlace(kind, folders, alike[0].about, lostBy(alike[0]));
      if (!place) continue;
      const batch = batches.get(place.tree) ?? { place, pings: [] };
      batches.set(place.tree, batch);
      // A ping with no session of its own to resume goes with any run in its work tree.
      if (place.session && !batch.place.session) batch.place = place;
      if (!place.session || place.session === batch.place.session) {
        batch.pings = batch.pings.concat(alike);
      }
    }
    return [...batches.values()];
  }

  async #freePlace(
    kind: string,
    folders: AllowedFolders,
    about: About,
    lost: string[],
  ): Promise<Place | undefined> {
    const isInUse = (tree: string): boolean =>
      this.history.running.some((run) => run.tree === tree);
    const stuck = this.#stuck.get(kind);
    if (stuck && (stuck.tree ? isInUse(stuck.tree) : Date.now() < stuck.until)) return undefined;
    const place = await placeFor(this.settings, this.rule, folders, about, lost);
    if (place && !isInUse(place.tree)) return place;
    if (!place && !stuck) {
      const { inbox } = this.rule;
      log.warn("no run, since none of its folders fits", { inbox, about: describeAbout(about) });
    }
    this.#stuck.set(kind, { until: Date.now() + NO_PLACE_MS, tree: place?.tree });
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
/** This shares the thread that answers webhooks, so a long look is followed by a longer rest. */
const REST_FACTOR = 5;
const MAX_REST_MS = 5000;

/** Starts and follows runs until `signal` aborts. Those that still run are left to the next call. */
export async function runLaunches(context: LaunchContext, signal: AbortSignal): Promise<void> {
  const { settings, rules } = context;
  const folder = launchFolder(settings.stateDir);
  makeFolder(folder, 0o700);
  // A second collector on this `state_dir` waits here.
  using lock = Deno.openSync(`${folder}/lock`, { create: true, write: true, mode: 0o600 });
  while (!signal.aborted && !lock.tryLockSync(true)) await delay(BUSY_LOOK_EVERY_MS, signal);
  if (signal.aborted) return;

  const history = new RunHistory(settings.stateDir);
  const runner = new Runner(context, history);
  using held = new DisposableStack();
  const inboxes = rules.map((rule) => held.use(new InboxLauncher(settings, rule, history, runner)));
  while (!signal.aborted) {
    const start = performance.now();
    await runner.follow();
    for (const inbox of inboxes) await inbox.look(signal);
    const rest = Math.min((performance.now() - start) * REST_FACTOR, MAX_REST_MS);
    const isBusy = history.running.length > 0 || inboxes.some(({ isGathering }) => isGathering);
    await delay(Math.max(rest, isBusy ? BUSY_LOOK_EVERY_MS : LOOK_EVERY_MS), signal);
  }
}
