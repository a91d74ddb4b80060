// Acts on what senders say of their events. It remembers how each subject stands and who was pinged
// about it, so that good news finds the pings to close, and a late delivery revives none of them.
import { fingerprint } from "../../support/hash.ts";
import { RecentValues } from "../../support/store/recent_values.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { Ping } from "../inbox/ping.ts";
import type { Alert, Ending, News, Update } from "./shared/news.ts";

/** No sender delivers later. The run numbers of a repository that is made anew start over. */
const ORDER_HOLDS_MS = 7 * 24 * 3600_000;
/** An alert that timed out fires again with its old start, and must not be silenced for good. */
const ALERT_END_HOLDS_MS = 3600_000;
/** A webhook that comes later than this after the poller's ping is about another run. */
const POLLED_HOLDS_MS = 3600_000;
/** The webhooks that an agent's answer causes have come by then. */
const REPLY_HOLDS_MS = 120_000;

interface Standing extends Pick<Update, "order" | "began" | "commit"> {
  settled: boolean;
  /** The inboxes that were pinged, with bad news or with good. */
  bad: string[];
  good: string[];
  /** Where a withdrawal has begun. If it fails, the sender's retry takes it up again. */
  closing: string[];
}

interface Ended extends Ending {
  at: number;
  /** Of the delivery, so that its repeat is known though it has no time of its own. */
  key?: string;
}

interface Rows {
  subject: Standing;
  ending: Ended;
  alert: Update["order"];
  /** By inbox and event key: which of the two first pinged about a forge's event. */
  teller: "webhook" | "poller";
  /** By a pull request's prefix: the poller is posting an answer in one of its threads. */
  reply: true;
}

interface Closing {
  subject: string;
  recipients: string[];
}

/** What a route must do about an event. */
interface Verdict {
  /** Its ping is to be written closed. */
  late?: Ping["late"];
  /** The same, for those inboxes that the pull-request poller has told already. */
  told?: string[];
  closings: Closing[];
}

interface Handling {
  /** Who gets the event's own ping. */
  pinged: string[];
  /** The route's fixed recipients, which another machine may have pinged about the subject. */
  usual?: readonly string[];
  deliveryKey?: string;
}

const UNKNOWN: Standing = { order: [], settled: false, bad: [], good: [], closing: [] };

function union(...lists: (readonly string[])[]): string[] {
  return [...new Set(lists.flat())];
}

function without(list: string[], others: string[]): string[] {
  return list.filter((it) => !others.includes(it));
}

/** A place that either side lacks says nothing. JSON has turned some of those into null. */
function isBefore(order: Update["order"], other: Update["order"]): boolean {
  return order.map((it, at) => (it ?? NaN) - (other[at] ?? NaN)).find(Boolean)! < 0;
}

/** An alert's end comes after its start, and before its next one. */
function orderOf({ began, isOver }: Alert): Update["order"] {
  return began === undefined ? [] : [began, Number(isOver)];
}

function isSpared({ sparing }: Ending, commit: string | undefined): boolean {
  return sparing !== undefined && sparing === commit;
}

export class KnownSubjects implements Disposable {
  readonly #values: RecentValues;

  constructor({ stateDir, inboxDir }: Folders) {
    const name = `${fingerprint(inboxDir)}.senders.v${STORES.subjects.version}.db`;
    const path = storePath(stateDir, STORES.subjects, name);
    this.#values = new RecentValues(path, "a merge may miss older pings");
  }

  /** Notes an event. The caller must start its writes at once, so that they keep this order. */
  judge(news: News, { pinged, usual = [], deliveryKey }: Handling): Verdict {
    const { update, settles = false, closes = [], ends = [] } = news;
    // Bad news that the route leaves out must not close the bad news that it let through.
    if (!settles && pinged.length === 0) return { closings: [] };
    // If it is a person's review after all, the poller tells of it, with its comments.
    if (news.emptyReviewOf && this.#get("reply", news.emptyReviewOf, REPLY_HOLDS_MS)) {
      return { late: "replaced", closings: [] };
    }
    const late = update && this.#lateness(update, settles);
    if (late) return { late, closings: [] };
    if (update?.alerts) this.#noteAlerts(update.subject, update.alerts);
    const closings = [
      ...update ? [this.#advance(update, settles, pinged, usual)] : [],
      ...closes.filter((it) => !this.#lateness(it, true)).map((it) => this.#advance(it, true)),
      ...ends.flatMap((ending) => this.#end(ending, deliveryKey, update?.subject)),
    ];
    const told = pinged.filter((inbox) => !this.#isFirstToTell(inbox, news.eventKeys ?? []));
    return { told, closings: closings.filter(({ recipients }) => recipients.length > 0) };
  }

  /** For the poller: whether a webhook has pinged that inbox about any of these events. */
  cameByWebhook(inbox: string, eventKeys: readonly string[]): boolean {
    return eventKeys.some((key) => this.#get("teller", `${inbox}\n${key}`) === "webhook");
  }

  /** For the poller, once its ping is sure to be written. A webhook about the same then wakes nobody. */
  notePolled(inbox: string, eventKeys: readonly string[]): void {
    for (const key of eventKeys) {
      if (!this.cameByWebhook(inbox, [key])) this.#set("teller", `${inbox}\n${key}`, "poller");
    }
  }

  /** For the poller, before it answers in a thread of the pull request that has this prefix. */
  noteReply(prefix: string): void {
    this.#set("reply", prefix, true);
  }

  /** Once its withdrawal is on disk. */
  noteClosed({ subject, recipients }: Closing): void {
    const known = this.#get("subject", subject);
    if (!known) return;
    this.#set("subject", subject, { ...known, closing: without(known.closing, recipients) });
  }

  #isFirstToTell(inbox: string, eventKeys: string[]): boolean {
    const untold = eventKeys.map((key) => `${inbox}\n${key}`)
      .filter((name) => this.#get("teller", name, POLLED_HOLDS_MS) !== "poller");
    for (const name of untold) this.#set("teller", name, "webhook");
    return untold.length > 0 || eventKeys.length === 0;
  }

  #lateness({ subject, order, began, commit, alerts }: Update, settles: boolean): Ping["late"] {
    const known = this.#get("subject", subject, ORDER_HOLDS_MS);
    if (known && isBefore(order, known.order)) return known.settled ? "withdrawn" : "replaced";
    if (alerts) return this.#latenessOfAlerts(subject, alerts, settles);
    if (began === undefined) return undefined;
    for (let end = subject.indexOf(" "); end >= 0; end = subject.indexOf(" ", end + 1)) {
      const ended = this.#get("ending", subject.slice(0, end + 1), ORDER_HOLDS_MS);
      if (ended && began < ended.at && !isSpared(ended, commit)) return "withdrawn";
    }
  }

  /** A group is late where all that it calls firing has ended, or what it ends has fired anew. */
  #latenessOfAlerts(subject: string, alerts: Alert[], settles: boolean): Ping["late"] {
    const maxAgeMs = settles ? ORDER_HOLDS_MS : ALERT_END_HOLDS_MS;
    const isOld = (alert: Alert): boolean => {
      const known = this.#get("alert", `${subject} ${alert.key}`, maxAgeMs);
      return !!known && isBefore(orderOf(alert), known) && !(settles && known[1]);
    };
    if (settles) return alerts.some(isOld) ? "replaced" : undefined;
    const firing = alerts.filter(({ isOver }) => !isOver);
    return firing.length > 0 && firing.every(isOld) ? "withdrawn" : undefined;
  }

  #noteAlerts(subject: string, alerts: Alert[]): void {
    for (const alert of alerts) {
      const name = `${subject} ${alert.key}`;
      const known = this.#get("alert", name, ALERT_END_HOLDS_MS) ?? [];
      if (!isBefore(orderOf(alert), known)) this.#set("alert", name, orderOf(alert));
    }
  }

  #advance(
    { subject, order, began, commit }: Update,
    settled: boolean,
    pinged: string[] = [],
    usual: readonly string[] = [],
  ): Closing {
    const known = this.#get("subject", subject);
    const { bad, good, closing } = known ?? UNKNOWN;
    // Where a ping is written, it replaces the older one by itself.
    const recipients = settled ? without(union(bad, closing, known ? [] : usual), pinged) : [];
    this.#set("subject", subject, {
      order,
      began,
      commit,
      settled,
      bad: settled ? [] : union(bad, pinged),
      good: settled ? union(good, pinged) : without(good, pinged),
      closing: settled ? recipients : closing,
    });
    return { subject, recipients };
  }

  #end(ending: Ending, key: string | undefined, ownSubject: string | undefined): Closing[] {
    const { prefix } = ending;
    const last = this.#get("ending", prefix);
    const at = ending.at ?? (key && last?.key === key ? last.at : Date.now());
    if (at >= (last?.at ?? 0)) this.#set("ending", prefix, { ...ending, at, key });
    return this.#subjectsUnder(prefix).flatMap(({ subject, known, noted }) => {
      // A push has no time of its own, and our clock cannot be set against the sender's.
      const isNewer = (known.began ?? (ending.at ? 0 : noted)) > at;
      if (subject === ownSubject || isNewer || isSpared(ending, known.commit)) return [];
      const recipients = union(known.bad, known.good, known.closing);
      if (recipients.length === 0) return [];
      const closed = { ...known, settled: true, bad: [], good: [], closing: recipients };
      this.#set("subject", subject, closed);
      return { subject, recipients };
    });
  }

  #subjectsUnder(prefix: string): { subject: string; known: Standing; noted: number }[] {
    return this.#values.under<Standing>(`subject ${prefix}`).map(({ key, value, noted }) => (
      { subject: key.slice("subject ".length), known: value, noted }
    ));
  }

  #get<Kind extends keyof Rows>(
    kind: Kind,
    name: string,
    maxAgeMs?: number,
  ): Rows[Kind] | undefined {
    return this.#values.get(`${kind} ${name}`, maxAgeMs);
  }

  #set<Kind extends keyof Rows>(kind: Kind, name: string, value: Rows[Kind]): void {
    this.#values.set(`${kind} ${name}`, value);
  }

  [Symbol.dispose](): void {
    this.#values[Symbol.dispose]();
  }
}
