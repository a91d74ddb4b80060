import type { Settings } from "../../config/settings.ts";
import { standingOf } from "../../control/pull_requests/report.ts";
import { localDay } from "../../support/calendar.ts";
import { fingerprint } from "../../support/hash.ts";
import {
  type Asked,
  type CollectorState,
  type ListenerState,
  watchCollector,
  watchListener,
} from "./collector_watch.ts";
import { Failures } from "./failures.ts";
import { Inboxes, type InboxSummary } from "./inboxes.ts";
import { JournalWatch } from "./journal_watch.ts";
import { OutgoingWatch, type Trouble } from "./outgoing_watch.ts";

/** What every page shows around its own content. */
export interface Overview {
  /** Changes whenever any page may have. */
  revision: string;
  inboxes: InboxSummary[];
  waitingSessions: number;
  pressingPings: number;
  failures: number;
  troubles: Trouble[];
  /** The sum of those four, for the tab's title. */
  attention: number;
  /** Those that are red, in conflict or sent back. Undefined where none are to be followed. */
  stuckPullRequests?: number;
  /** The inboxes that a ping can be sent to, on any host. */
  recipients: string[];
}

/** All that the dashboard looks at. */
export class Machine implements Disposable {
  readonly inboxes: Inboxes;
  readonly failures: Failures;
  readonly journal: JournalWatch;
  readonly collector: Asked<CollectorState>;
  readonly listener: Asked<ListenerState>;
  readonly outgoing: OutgoingWatch;

  constructor(readonly settings: Settings) {
    this.outgoing = new OutgoingWatch(settings);
    this.inboxes = new Inboxes(settings, () => this.outgoing.remoteInboxes());
    this.failures = new Failures(settings);
    this.journal = new JournalWatch(settings);
    this.collector = watchCollector(settings, this.outgoing);
    this.listener = watchListener(settings.activity.listen);
  }

  /** Take it before reading a page's data: a change in between then causes another look. */
  async overview(): Promise<Overview> {
    await Promise.all([this.collector.update(), this.listener.update()]);
    const revision = fingerprint(JSON.stringify([
      [...this.inboxes.stamps()],
      this.failures.stamp(),
      this.journal.stamp(),
      this.collector.stamp(),
      this.journal.quotaStamp(),
      this.listener.stamp(),
      this.outgoing.stamp(),
      localDay(Date.now()),
    ]));
    const inboxes = this.inboxes.summaries();
    const { deadLetters, requests } = this.failures.lists();
    const waitingSessions = this.journal.countWaiting();
    const pressingPings = inboxes.reduce((sum, { pressing }) => sum + pressing, 0);
    const failures = deadLetters.length + requests.length;
    const troubles = this.outgoing.troubles();
    const names = [...inboxes.map(({ name }) => name), ...this.outgoing.remoteInboxes().keys()];
    return {
      revision,
      inboxes,
      waitingSessions,
      pressingPings,
      failures,
      troubles,
      attention: waitingSessions + pressingPings + failures + troubles.length,
      stuckPullRequests: this.outgoing.reports().pullRequests?.followed
        .filter((it) => ["bad", "warn"].includes(standingOf(it).tone)).length,
      recipients: [...new Set(names)],
    };
  }

  [Symbol.dispose](): void {
    this.journal[Symbol.dispose]();
  }
}
