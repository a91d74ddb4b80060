// The rules' thread. All that they read, they read here, since an inbox may be huge, and another
// process may hold an index or the journal.
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { join } from "../../support/paths.ts";
import { messageOf } from "../../support/errors.ts";
import { configureLog, log } from "../../support/log.ts";
import type { Condition, ConditionWatcher, Subject, Trigger } from "./agent_rule.ts";
import { delay } from "../../support/delay.ts";
import { load } from "../../support/own_files.ts";
import { serveThread } from "../../support/thread.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { UnansweredPings } from "./unanswered_pings.ts";

function readKeys(path: string): string[] {
  try {
    return [...JSON.parse(Deno.readTextFileSync(path))];
  } catch {
    return [];
  }
}

/**
 * The conditions that one rule has dealt with, for as long as they last. The collector's memory of
 * deliveries covers a crash before `save`, but it forgets after a week, and a condition may outlast that.
 */
export class HandledConditions {
  #path: string;
  #keys: Set<string>;
  #isSaved = true;

  constructor(stateDir: string, ruleId: string) {
    this.#path = join(stateDir, "rules", `${ruleId}.v1.json`);
    this.#keys = new Set(readKeys(this.#path));
  }

  has(key: string): boolean {
    return this.#keys.has(key);
  }

  add(key: string): void {
    this.#keys.add(key);
    this.#isSaved = false;
  }

  /** Forgets the conditions that are over, and writes the rest down. */
  save(current: readonly { key: string }[]): void {
    const kept = new Set(current.map(({ key }) => key).filter((key) => this.#keys.has(key)));
    if (this.#isSaved && kept.size === this.#keys.size) return;
    this.#keys = kept;
    writeFileAtomic(this.#path, JSON.stringify([...kept]), { mode: 0o600, durable: false });
    this.#isSaved = true;
  }
}

const RETRY_MS = 30_000;

/** A condition that is due, on its way to the rule's own functions. */
export interface Report {
  ruleId: string;
  key: string;
  subject: Subject;
}

export interface RunnerTools {
  stateDir: string;
  /** False where it is worth another try. */
  report(report: Report): Promise<boolean>;
  signal: AbortSignal;
}

/** One rule, which reports once each condition that lasts long enough. */
export class RuleRunner {
  #handled: HandledConditions;

  constructor(readonly trigger: Trigger, private readonly id: string, private tools: RunnerTools) {
    this.#handled = new HandledConditions(tools.stateDir, id);
  }

  /** Deals with the conditions that are due, and returns when the next one will be. */
  async check(conditions: readonly Condition[]): Promise<number> {
    let nextAt = Infinity;
    for (const condition of conditions.filter(({ key }) => !this.#handled.has(key))) {
      if (this.tools.signal.aborted) break;
      const dueAt = condition.since + this.trigger.afterSeconds * 1000;
      if (dueAt > Date.now()) nextAt = Math.min(nextAt, dueAt);
      else if (await this.#settle(condition)) this.#handled.add(condition.key);
      else nextAt = Math.min(nextAt, Date.now() + RETRY_MS);
    }
    this.#handled.save(conditions);
    return nextAt;
  }

  async #settle(condition: Condition): Promise<boolean> {
    try {
      const subject = condition.subject();
      return !subject || await this.tools.report({ ruleId: this.id, key: condition.key, subject });
    } catch (error) {
      log.error("an agent rule failed", { on: this.trigger.on, error: messageOf(error) });
      return false;
    }
  }
}

interface Start {
  settings: DeliverySettings;
  /** By rule id. They are all about pings, or all about the journal. */
  triggers: Map<string, Trigger>;
  logFormat: { json: boolean };
}

export type WatchOrder = Start | { isSettled: boolean } | "stop";
export type WatchNews = Report | "stopped";

/** Each look is followed by a longer rest, so that a busy inbox does not keep a core busy too. */
const REST_FACTOR = 20;
const MIN_REST_MS = 200;
const MAX_REST_MS = 10_000;

const stopping = new AbortController();
const { signal } = stopping;
let settled = Promise.withResolvers<boolean>();

function report(due: Report): Promise<boolean> {
  settled = Promise.withResolvers();
  tell(due);
  return settled.promise;
}

async function watcherFor({ settings, triggers }: Start): Promise<ConditionWatcher> {
  if (triggers.values().some(({ on }) => on === "unanswered")) return new UnansweredPings(settings);
  const { JournalWatcher } = await load<typeof import("./journal_conditions.ts")>(
    "./journal_conditions.ts",
    import.meta.url,
  );
  return new JournalWatcher(settings);
}

async function follow(watcher: ConditionWatcher, runners: RuleRunner[]): Promise<void> {
  let nextAt = Infinity;
  const dueInMs = (): number | undefined =>
    nextAt === Infinity ? undefined : Math.min(Math.max(0, nextAt - Date.now()), 2 ** 31 - 1);
  for await (const _ of watcher.ticks(signal, dueInMs)) {
    nextAt = Infinity;
    let busyMs = 0;
    for (const runner of runners) {
      const start = performance.now();
      const conditions = watcher.conditionsOf(runner.trigger);
      busyMs += performance.now() - start;
      nextAt = Math.min(nextAt, await runner.check(conditions));
    }
    await delay(Math.min(Math.max(busyMs * REST_FACTOR, MIN_REST_MS), MAX_REST_MS), signal);
  }
}

const tell = serveThread<WatchOrder, WatchNews>(async (order) => {
  if (order === "stop") return stopping.abort();
  if ("isSettled" in order) return settled.resolve(order.isSettled);
  configureLog(order.logFormat);
  const tools = { stateDir: order.settings.stateDir, report, signal };
  const runners = [...order.triggers].map(([id, trigger]) => new RuleRunner(trigger, id, tools));
  await follow(await watcherFor(order), runners);
  tell("stopped");
});
