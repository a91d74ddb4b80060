import { formatDuration } from "../../support/format.ts";
import { describeFile, listInboxFiles } from "../../pings/inbox/inbox_files.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { isAnswered } from "../../pings/inbox/receipt.ts";
import { messageOf } from "../../support/errors.ts";
import { pathStamp } from "../../support/files.ts";
import { log } from "../../support/log.ts";
import { join } from "../../support/paths.ts";
import { safeLine } from "../../support/terminal.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { type Condition, type ConditionWatcher, RULE_SOURCE, type Subject } from "./agent_rule.ts";

const POLL_MS = 30_000;
const MAX_QUOTE_LENGTH = 200;
const SOURCE = `${RULE_SOURCE}unanswered`;

/** What one inbox held when its files had this stamp. It has none where they could not be read. */
interface Look {
  stamp?: string;
  conditions: Condition[];
}

function subjectOf(settings: DeliverySettings, name: string, key: string): Subject | undefined {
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

  constructor(private readonly settings: DeliverySettings) {}

  ticks(signal: AbortSignal, dueInMs: () => number | undefined): AsyncGenerator<void> {
    const matches = (name: string): boolean => describeFile(name) !== undefined;
    return watchFolder(this.settings.inboxDir, { signal, pollMs: POLL_MS, matches, dueInMs });
  }

  conditionsOf(): Condition[] {
    const { inboxDir } = this.settings;
    const inboxes = Map.groupBy(listInboxFiles(inboxDir), ({ recipient }) => recipient);
    this.#looks = new Map([...inboxes].map(([name, files]) => {
      const stamp = files.map((file) => pathStamp(join(inboxDir, file.name))).join();
      const last = this.#looks.get(name);
      return [name, last?.stamp === stamp ? last : this.#look(name, stamp, last)];
    }));
    return [...this.#looks.values()].flatMap(({ conditions }) => conditions);
  }

  /** One inbox that cannot be read must not silence the rule for the others. */
  #look(name: string, stamp: string, last: Look | undefined): Look {
    using mailbox = new Mailbox(this.settings, name);
    try {
      const conditions = mailbox.awaitingAnswer().map(({ key, ts }) => ({
        key: `${name} ${key}`,
        since: Date.parse(ts),
        subject: () => subjectOf(this.settings, name, key),
      }));
      return { stamp, conditions: conditions.filter(({ since }) => !Number.isNaN(since)) };
    } catch (error) {
      if (!last || last.stamp) {
        log.warn("cannot read an inbox", { inbox: mailbox.inboxPath, error: messageOf(error) });
      }
      return { conditions: last?.conditions ?? [] };
    }
  }
}
