import { servePart } from "../../support/part_thread.ts";
import { lowerThreadPriority } from "../../support/thread_priority.ts";
import { catchUp, type Progress } from "./catch_up.ts";
import { writeInSmallParts } from "./database.ts";
import { KeptJournal } from "./kept_journal.ts";
import { LogWatch } from "./scan/log_watch.ts";
import type { JournalSettings } from "./settings.ts";
import { hasSpooledEvents } from "./spool.ts";

const LOOK_EVERY_MS = 1000;
/** How often to look for killed agents while nothing else happens. */
const IDLE_ROUND_MS = 5000;
const LONGEST_PAUSE_MS = 10_000;

export const work = servePart(
  async (part, settings: JournalSettings, tell: (news: Progress | "caught up") => void) => {
    lowerThreadPriority();
    const { enabled, folders } = settings.activity;
    using journal = new KeptJournal(settings);
    using watch = enabled ? new LogWatch(folders) : undefined;
    /** The connection that the last round brought up to date. Undefined if that round failed. */
    let current: unknown;
    let caughtUpAt = 0;

    async function round(): Promise<void> {
      const { db } = journal;
      // A journal that was deleted is built anew, and a failed round has lost its list of changes.
      const isBehind = db !== current;
      if (isBehind) writeInSmallParts(db);
      const changes = watch?.takeChanges() ?? [];
      const logs = isBehind ? enabled : changes === true || changes.length > 0 && changes;
      const isDue = Math.abs(Date.now() - caughtUpAt) >= IDLE_ROUND_MS;
      if (!logs && !isBehind && !isDue && !hasSpooledEvents(settings)) return;
      current = undefined;
      await catchUp(db, settings, {
        logs,
        ownWork: enabled,
        search: enabled,
        inBackground: true,
        faults: part,
        onProgress(progress): void {
          part.progress();
          tell(progress);
        },
        signal: part.signal,
      });
      [current, caughtUpAt] = [db, Date.now()];
      if (!part.signal.aborted) tell("caught up");
    }

    await part.repeat(round, { everyMs: LOOK_EVERY_MS, longestPauseMs: LONGEST_PAUSE_MS });
  },
);
