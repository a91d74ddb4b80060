import type { DatabaseSync } from "node:sqlite";
import type { Progress } from "../../activity/journal/catch_up.ts";
import { KeptJournal } from "../../activity/journal/kept_journal.ts";
import { keepJournalCurrent } from "../../activity/journal/updater.ts";
import { listQuota, resetText } from "../../activity/reports/quota.ts";
import { countSessions } from "../../activity/reports/sessions.ts";
import { keepReadersRunning } from "../../config/run_readers.ts";
import type { Settings } from "../../config/settings.ts";
import { messageOf } from "../../support/errors.ts";
import { Part } from "../../support/supervise.ts";
import { Stamped } from "./stamp.ts";

/** The journal, kept current on another thread so that a long scan never holds up a page. */
export class JournalWatch implements Disposable {
  /** How far the first catching up has come, while it lasts. */
  progress?: Progress;
  /** Why the journal is not being kept current. Pings work without it. */
  problem?: string;
  #hasCaughtUp = false;
  readonly #kept: KeptJournal;
  #waiting = new Stamped<number>();

  constructor(private readonly settings: Settings) {
    this.#kept = new KeptJournal(settings);
  }

  /** Throws a `UserError` while the journal cannot be opened. */
  get db(): DatabaseSync {
    return this.#kept.db;
  }

  /** Until all logs are read, a session that died long ago still looks as it last did. */
  get knowsWhoIsLive(): boolean {
    return this.progress?.phase !== "logs";
  }

  async keepCurrent(signal: AbortSignal): Promise<void> {
    await Promise.all([this.#keepUpdating(signal), keepReadersRunning(this.settings, signal)]);
  }

  async #keepUpdating(signal: AbortSignal): Promise<void> {
    const settings = { ...this.settings, activity: { ...this.settings.activity, enabled: true } };
    const dashboard = new Part("dashboard", signal, ({ faults }) => {
      // One log that cannot be read is no reason to doubt the rest.
      this.problem = faults.find(({ item }) => item === "")?.error;
      if (this.problem) this.progress = undefined;
    });
    await dashboard.start("journal", (part) =>
      keepJournalCurrent(part, settings, (news) => {
        this.#hasCaughtUp ||= news === "caught up";
        this.progress = this.#hasCaughtUp || news === "caught up" ? undefined : news;
      }));
  }

  stamp(): string {
    const version = this.#ifOpen(() => this.#kept.version);
    return JSON.stringify([version, this.progress, this.problem]);
  }

  /** A window nears its reset, and passes it, with no change to the journal. */
  quotaStamp(): string {
    return String(this.#ifOpen(listQuota)?.map((quota) => [quota.estimated, resetText(quota)]));
  }

  /** How many sessions wait for a person. */
  countWaiting(): number {
    if (!this.knowsWhoIsLive) return 0;
    const count = (db: DatabaseSync): number =>
      countSessions(db, { status: "awaiting_input" }) + countSessions(db, { status: "error" });
    return this.#waiting.get(this.stamp(), () => this.#ifOpen(count) ?? 0);
  }

  #ifOpen<T>(read: (db: DatabaseSync) => T): T | undefined {
    try {
      return read(this.db);
    } catch (error) {
      this.problem = messageOf(error);
      return undefined;
    }
  }

  [Symbol.dispose](): void {
    this.#kept[Symbol.dispose]();
  }
}
