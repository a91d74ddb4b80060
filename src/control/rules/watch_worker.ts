// The rules' thread. All that they read, they read here, since an inbox may be huge, and another
// process may hold an index or the journal.
import type { PingRequest } from "../../pings/inbox/ping.ts";
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { load } from "../../support/own_files.ts";
import { servePart } from "../../support/part_thread.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import type { Part } from "../../support/supervise.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import {
  type Condition,
  type ConditionWatcher,
  describeTrigger,
  type Details,
  type Trigger,
} from "./agent_rule.ts";
import { OpenPings, type Pinged } from "./open_pings.ts";
import { UnansweredPings } from "./unanswered_pings.ts";

/** Each look is followed by a longer rest, so that a busy inbox does not keep a core busy too. */
const REST_FACTOR = 20;
const MIN_REST_MS = 200;
const MAX_REST_MS = 10_000;
/** While something fails, there is a look this often, in which the supervisor may try it again. */
const LOOK_WHILE_FAILING_MS = 1000;

/** A condition that is due, on its way to the rule's own functions. */
export interface Report {
  ruleId: string;
  key: string;
  until?: number;
  details: Details;
}

/** What a rule's functions make of a report. */
export interface Drafted {
  pingRequests: PingRequest[];
  onceKey: string;
}

interface Outlet {
  draft(report: Report): Promise<Drafted | undefined>;
  emit(drafted: Drafted): Promise<void>;
}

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
class HandledConditions {
  #path: string;
  #keys: Set<string>;
  #isSaved = true;

  constructor(stateDir: string, ruleId: string) {
    this.#path = storePath(stateDir, STORES.rules, `${ruleId}.v${STORES.rules.version}.json`);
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

/** One rule, which reports once each condition that lasts long enough. */
class RuleRunner {
  /** For faults. Two rules may wait for the same thing. */
  readonly name: string;
  readonly #handled: HandledConditions;

  constructor(
    stateDir: string,
    private readonly id: string,
    readonly trigger: Trigger,
    private readonly openPings: OpenPings,
  ) {
    this.name = `rule ${id.slice(0, 4)} (${describeTrigger(trigger)})`;
    this.#handled = new HandledConditions(stateDir, id);
  }

  /** Deals with the conditions that are due, and returns when the next will be, or will end. */
  async check(part: Part, conditions: readonly Condition[], outlet: Outlet): Promise<number> {
    const now = Date.now();
    const dueAt = ({ since }: Condition): number => since + this.trigger.afterSeconds * 1000;
    const open = conditions.filter(({ key }) => !this.#handled.has(key));
    const due = open.filter((it) => dueAt(it) <= now);
    const itemOf = ({ key }: Condition): string => `${this.name}, ${key}`;
    const items = new Set(due.map(itemOf));
    part.forgetFaults((item) => item.startsWith(`${this.name}, `) && !items.has(item));
    await part.each(due, itemOf, async (condition) => {
      const { key, until } = condition;
      const details = await condition.details();
      const drafted = details && await outlet.draft({ ruleId: this.id, key, until, details });
      if (drafted) {
        const pings = drafted.pingRequests.flatMap(({ to, subject }) =>
          subject ? { to, subject } : []
        );
        this.openPings.add(this.trigger, key, pings);
        await outlet.emit(drafted);
      }
      this.#handled.add(key);
    });
    this.openPings.save();
    this.#handled.save(conditions);
    const ends = conditions.map(({ until = Infinity }) => until);
    return [...open.map(dueAt), ...ends].reduce(
      (next, at) => at > now && at < next ? at : next,
      Infinity,
    );
  }
}

/** A collector whose rules are all on `unanswered` never loads the journal. */
async function watcherFor(
  part: Part,
  settings: DeliverySettings,
  [{ trigger }]: RuleRunner[],
): Promise<ConditionWatcher> {
  if (trigger.on === "unanswered") return new UnansweredPings(part, settings);
  const { JournalWatcher } = await load<typeof import("./journal_conditions.ts")>(
    "./journal_conditions.ts",
    import.meta.url,
  );
  return new JournalWatcher(settings);
}

/** `triggers` are by the rule's id. */
export const watchConditions = servePart(async (
  part: Part,
  settings: DeliverySettings,
  triggers: Map<string, Trigger>,
  draft: Outlet["draft"],
  emit: Outlet["emit"],
  withdraw: (ping: Pinged) => Promise<void>,
) => {
  const isOnPings = triggers.values().some(({ on }) => on === "unanswered");
  const openPings = new OpenPings(settings, isOnPings ? "pings" : "sessions");
  const runners = [...triggers].map(([id, it]) =>
    new RuleRunner(settings.stateDir, id, it, openPings)
  );
  const watcher = await watcherFor(part, settings, runners);
  let nextAt = Infinity;
  let busyMs = 0;
  const dueInMs = (): number | undefined =>
    nextAt === Infinity ? undefined : Math.min(Math.max(0, nextAt - Date.now()), 2 ** 31 - 1);
  await part.repeat(async () => {
    [nextAt, busyMs] = [Infinity, 0];
    const found = new Map<string, Condition[]>();
    const conditionsOf = async (trigger: Trigger): Promise<Condition[]> => {
      const [start, name] = [performance.now(), JSON.stringify(trigger)];
      if (!found.has(name)) found.set(name, await watcher.conditionsOf(trigger));
      busyMs += performance.now() - start;
      return found.get(name)!;
    };
    await part.each(runners, ({ name }) => name, async (runner) => {
      const ownNextAt = await runner.check(part, await conditionsOf(runner.trigger), {
        draft,
        emit,
      });
      nextAt = Math.min(nextAt, ownNextAt);
    });
    const isInDoubt = (key: string): boolean => watcher.isInDoubt?.(key) ?? false;
    await part.attempt(() => openPings.closeEnded(part, conditionsOf, isInDoubt, withdraw), {
      item: "ended states",
    });
    if (part.health.state !== "ok") nextAt = Math.min(nextAt, Date.now() + LOOK_WHILE_FAILING_MS);
  }, {
    on: watcher.ticks(part.signal, dueInMs),
    everyMs: () => Math.min(Math.max(busyMs * REST_FACTOR, MIN_REST_MS), MAX_REST_MS),
  });
});
