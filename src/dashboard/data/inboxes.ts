import { askerOf } from "../../control/approvals/answerers.ts";
import { type DeliveryStatus, withDeliveryStatus } from "../../control/delivery/delivery_status.ts";
import type { DeliverySettings } from "../../control/delivery/settings.ts";
import { listInboxFiles } from "../../pings/inbox/inbox_files.ts";
import { type Entry, type Filter, Mailbox } from "../../pings/inbox/mailbox.ts";
import { isAnswered, isOpen, type Receipt } from "../../pings/inbox/receipt.ts";
import { hasChoices } from "../../pings/questions/choices.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { pathStamp } from "../../support/files.ts";
import { join } from "../../support/paths.ts";
import { Stamped } from "./stamp.ts";

/** Of each inbox. Other pings do not count, however many they are. */
const MAX_QUESTIONS = 100;
/** How long a closed question stays on the page with its outcome. */
const OUTCOME_SHOWN_MS = 60_000;

export interface InboxSummary {
  name: string;
  total: number;
  open: number;
  /** Open, and urgent or waiting for an answer. */
  pressing: number;
  newestTs: string;
  /** A guard has asked here. */
  hasQuestions: boolean;
  /** Why some or all of it could not be read. */
  problems: string[];
}

interface InboxEntry extends Entry {
  inbox: string;
}

/** A ping with its way so far. */
export interface TrackedPing extends InboxEntry {
  receipts: Receipt[];
  delivery?: DeliveryStatus;
  /** The other host on which its inbox lives. */
  host?: string;
}

/** A ping's place in a listing. Unlike an offset, it stays put while new pings land. */
export interface Cursor {
  ts: string;
  position: number;
  inbox: string;
}

interface PingQuery extends Pick<Filter, "pressingOnly"> {
  /** Every inbox, by default. */
  inbox?: string;
  only: "open" | "all";
  olderThan?: Cursor;
  limit: number;
}

export function cursorOf({ ping, position, inbox }: TrackedPing): Cursor {
  return { ts: ping.ts, position, inbox };
}

function descending(a: string, b: string): number {
  return a === b ? 0 : a < b ? 1 : -1;
}

function newestFirst(a: InboxEntry, b: InboxEntry): number {
  return descending(a.ping.ts, b.ping.ts) || b.position - a.position ||
    descending(a.inbox, b.inbox);
}

function track(mailbox: Mailbox, entry: Entry): TrackedPing {
  const receipts = entry.state === "new" ? [] : mailbox.receiptsOf(entry.key);
  return { ...entry, inbox: mailbox.name, receipts };
}

/** Every inbox of the folder as one. */
export class Inboxes {
  #summaries = new Map<string, Stamped<InboxSummary>>();
  /** By inbox. A ping expires without any file changing, so these times are part of the stamps. */
  #expiries = new Map<string, { next?: number; last?: number }>();

  constructor(
    private readonly settings: DeliverySettings,
    private readonly remoteInboxes: () => Map<string, string>,
  ) {}

  /** For each inbox by name, a stamp of its files. */
  stamps(): Map<string, string> {
    const { inboxDir } = this.settings;
    const stamps = new Map<string, string>();
    for (const { name, recipient } of listInboxFiles(inboxDir)) {
      stamps.set(recipient, `${stamps.get(recipient) ?? ""}${pathStamp(join(inboxDir, name))};`);
    }
    for (const [name, expiry] of this.#expiries) {
      if ((expiry.next ?? Infinity) <= Date.now()) expiry.last = expiry.next;
      if (stamps.has(name) && expiry.last) stamps.set(name, `${stamps.get(name)}${expiry.last}`);
    }
    return stamps;
  }

  /** By name. Only an inbox that has changed is counted again. */
  summaries(): InboxSummary[] {
    return [...this.stamps()].map(([name, stamp]) => {
      const kept = this.#summaries.get(name) ?? new Stamped();
      this.#summaries.set(name, kept);
      return kept.get(stamp, () => this.#summarize(name));
    });
  }

  /** Newest first. */
  list(query: PingQuery): TrackedPing[] {
    return this.#tracked(this.#entries(query));
  }

  /**
   * Guards' questions that are open, or closed a moment ago. The oldest come first, so that
   * neither a new one nor an answer moves a button.
   */
  questions(): TrackedPing[] {
    const isShown = ({ state, receipts }: TrackedPing): boolean =>
      !isAnswered(state) || Date.now() - Date.parse(receipts.at(-1)?.ts ?? "") < OUTCOME_SHOWN_MS;
    return this.summaries().filter(({ hasQuestions }) => hasQuestions).flatMap(({ name }) => {
      using mailbox = new Mailbox(this.settings, name);
      const query = { approvalsOnly: true, order: "newest", limit: MAX_QUESTIONS } as const;
      const entries = [...mailbox.list(query), ...mailbox.list({ ...query, only: "all" })];
      return [...new Map(entries.map((entry) => [entry.key, entry])).values()]
        .filter(({ ping }) => hasChoices(ping) && askerOf(ping))
        .map((entry) => track(mailbox, entry));
    }).filter(isShown).sort(newestFirst).reverse();
  }

  find(inbox: string, reference: string): TrackedPing {
    using mailbox = this.open(inbox);
    return track(mailbox, mailbox.find(reference));
  }

  /** The same pings, and for each that is open, which session has it or what it waits for. */
  async located(pings: readonly TrackedPing[]): Promise<TrackedPing[]> {
    const hosts = this.remoteInboxes();
    const open = pings.filter(({ ping, state, inbox }) => isOpen(ping, state) && !hosts.has(inbox));
    const found = new Map<TrackedPing, TrackedPing>();
    for (const [name, group] of Map.groupBy(open, ({ inbox }) => inbox)) {
      using mailbox = new Mailbox(this.settings, name);
      const located = await withDeliveryStatus(this.settings, mailbox, group);
      group.forEach((tracked, at) => found.set(tracked, located[at]));
    }
    return pings.map((tracked) =>
      found.get(tracked) ?? { ...tracked, host: hosts.get(tracked.inbox) }
    );
  }

  /** The caller closes it. */
  open(name: string): Mailbox {
    if (!listInboxFiles(this.settings.inboxDir).some(({ recipient }) => recipient === name)) {
      throw new UserError(`there is no inbox named ${JSON.stringify(name)}`);
    }
    return new Mailbox(this.settings, name);
  }

  #tracked(entries: InboxEntry[]): TrackedPing[] {
    return [...Map.groupBy(entries, ({ inbox }) => inbox)].flatMap(([name, group]) => {
      using mailbox = new Mailbox(this.settings, name);
      return group.map((entry) => track(mailbox, entry));
    }).sort(newestFirst);
  }

  #entries({ inbox, olderThan, ...query }: PingQuery): InboxEntry[] {
    const counted = query.pressingOnly ? "pressing" : query.only === "open" ? "open" : "total";
    const candidates = this.summaries()
      .filter((summary) => summary[counted] > 0 && summary.name === (inbox ?? summary.name))
      .sort((a, b) => descending(a.newestTs, b.newestTs));
    let page: InboxEntry[] = [];
    for (const { name, newestTs } of candidates) {
      if (page.length === query.limit && newestTs < page.at(-1)!.ping.ts) break;
      using mailbox = new Mailbox(this.settings, name);
      // Of two pings with one time and position, the cursor's own inbox decides which was shown.
      const from = olderThan &&
        { ts: olderThan.ts, position: olderThan.position + Number(name < olderThan.inbox) };
      const entries = mailbox.list({ ...query, olderThan: from, order: "newest" });
      page = [...page, ...entries.map((entry) => ({ ...entry, inbox: name }))]
        .sort(newestFirst).slice(0, query.limit);
    }
    return page;
  }

  #summarize(name: string): InboxSummary {
    using mailbox = new Mailbox(this.settings, name);
    try {
      this.#expiries.set(name, { ...this.#expiries.get(name), next: mailbox.nextExpiry() });
      return {
        name,
        hasQuestions: mailbox.outlines({ only: "all", approvalsOnly: true, limit: 1 }).length > 0,
        total: mailbox.count({ only: "all" }),
        open: mailbox.count(),
        pressing: mailbox.count({ pressingOnly: true }),
        newestTs: mailbox.list({ only: "all", order: "newest", limit: 1 })[0]?.ping.ts ?? "",
        problems: mailbox.brokenLines().map(({ file, count, firstLine }) =>
          `${file}: skipped broken line ${firstLine}${count > 1 ? `, and ${count - 1} more` : ""}`
        ),
      };
    } catch (error) {
      // One unreadable inbox must not take the others off the page.
      const problems = [`cannot read the inbox of ${name}: ${messageOf(error)}`];
      return { name, total: 0, open: 0, pressing: 0, newestTs: "", hasQuestions: false, problems };
    }
  }
}
