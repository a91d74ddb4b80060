import { describeFile, listInboxFiles } from "../../pings/inbox/inbox_files.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { isAnswered } from "../../pings/inbox/receipt.ts";
import { pathStamp } from "../../support/files.ts";
import { formatDuration } from "../../support/format.ts";
import { join } from "../../support/paths.ts";
import type { Part } from "../../support/supervise.ts";
import { safeLine } from "../../support/terminal.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { type Condition, type ConditionWatcher, type Details, RULE_SOURCE } from "./agent_rule.ts";

const POLL_MS = 30_000;
const ITEM = "inbox ";
const MAX_QUOTE_LENGTH = 200;
const SOURCE = `${RULE_SOURCE}unanswered`;

/** What one inbox held when its files had this stamp. */
interface Look {
  stamp: string;
  conditions: Condition[];
  /** When the first of its pings expires, which changes no file. */
  staleAt: number;
}

function detailsOf(settings: DeliverySettings, name: string, key: string): Details | undefined {
  using mailbox = new Mailbox(settings, name);
  const { ping, state } = mailbox.find(key);
  // A reminder that is not answered either would bring on the next.
  if (isAnswered(state) || ping.source === SOURCE) return undefined;
  const seconds = Math.floor((Date.now() - Date.parse(ping.ts)) / 1000);
  const waits = state === "new" ? "has not been seen" : "has had no answer";
  return {
    body: { ...ping, state, waited_seconds: seconds },
    source: SOURCE,
    defaultPayload: `${ping.id} from ${ping.from} to ${name} ${waits} for ` +
      `${formatDuration(seconds)}: ${safeLine(ping.payload, MAX_QUOTE_LENGTH)}`,
  };
}

/** The pings of every inbox that ask for an answer and have none. It keeps no inbox open. */
export class UnansweredPings implements ConditionWatcher {
  #looks = new Map<string, Look>();
  #inboxes: string[] = [];

  constructor(private readonly part: Part, private readonly settings: DeliverySettings) {}

  ticks(signal: AbortSignal, dueInMs: () => number | undefined): AsyncGenerator<void> {
    const matches = (name: string): boolean => describeFile(name) !== undefined;
    return watchFolder(this.settings.inboxDir, { signal, pollMs: POLL_MS, matches, dueInMs });
  }

  /** An inbox that cannot be read keeps the conditions that it last had. */
  async conditionsOf(): Promise<Condition[]> {
    const { inboxDir } = this.settings;
    const inboxes = Map.groupBy(listInboxFiles(inboxDir), ({ recipient }) => recipient);
    for (const name of this.#looks.keys()) if (!inboxes.has(name)) this.#looks.delete(name);
    this.#inboxes = [...inboxes.keys()];
    this.part.forgetFaults((item) =>
      item.startsWith(ITEM) && !inboxes.has(item.slice(ITEM.length))
    );
    await this.part.each(inboxes, ([name]) => ITEM + name, ([name, files]) => {
      const stamp = files.map((file) => pathStamp(join(inboxDir, file.name))).join();
      const last = this.#looks.get(name);
      if (last?.stamp === stamp && Date.now() < last.staleAt) return;
      this.#looks.set(name, { stamp, ...this.#read(name) });
    });
    return [...this.#looks.values()].flatMap(({ conditions }) => conditions);
  }

  isInDoubt(key: string): boolean {
    const name = key.slice(0, key.lastIndexOf(" "));
    return this.#inboxes.includes(name) && !this.#looks.has(name);
  }

  #read(name: string): Omit<Look, "stamp"> {
    using mailbox = new Mailbox(this.settings, name);
    const conditions = mailbox.awaitingAnswer().map(({ key, ts, expires }) => ({
      key: `${name} ${key}`,
      since: Date.parse(ts),
      until: expires ?? undefined,
      details: () => detailsOf(this.settings, name, key),
    })).filter(({ since }) => !Number.isNaN(since));
    const staleAt = conditions.reduce(
      (first, { until = first }) => Math.min(first, until),
      Infinity,
    );
    return { conditions, staleAt };
  }
}
