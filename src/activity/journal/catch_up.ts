import type { DatabaseSync } from "node:sqlite";
import { learnCommits } from "../commits/learn_commits.ts";
import { load } from "../../support/own_files.ts";
import { readMeta } from "./database.ts";
import { drainSpool } from "./drain_spool.ts";
import { endLostSessions } from "./end_lost_sessions.ts";
import { nameProjects } from "./name_projects.ts";
import { priceUsage } from "./price_usage.ts";
import type { LogName } from "./scan/find_logs.ts";
import { scanLogs } from "./scan/scan_logs.ts";
import type { JournalSettings } from "./settings.ts";
import { dropCoveredMetrics } from "./store/covered_metrics.ts";
import { takeInQuota } from "./store/quota.ts";
import { apart, type Faults, WARNINGS } from "./faults.ts";

export interface Progress {
  /** `logs` counts bytes, and `search` events. */
  phase: "logs" | "search";
  done: number;
  total: number;
}

export interface CatchUpOptions {
  /** Whether to read session logs, or just which. Hook events are always taken in. */
  logs: boolean | LogName[];
  /** Whether to read the person's shell history and commits. By default, with all logs. */
  ownWork?: boolean;
  /** Whether the search index must be current too. */
  search?: boolean;
  /** Sessions and tokens are enough: the steps in a long backlog of logs may wait. */
  skims?: boolean;
  /** Nobody waits for it, so it leaves the disk to others. */
  inBackground?: boolean;
  /** Takes what cannot be read. By default, that is a warning. */
  faults?: Faults;
  onProgress?(progress: Progress): void;
  /** Stops early. What was stored so far stays, and the next call goes on from there. */
  signal?: AbortSignal;
}

/** Brings the journal up to date. It writes nothing if nothing is new, and any number may run. */
export async function catchUp(
  db: DatabaseSync,
  settings: JournalSettings,
  options: CatchUpOptions,
): Promise<void> {
  const { logs, ownWork = logs === true, search, skims, inBackground, onProgress, signal } =
    options;
  const { faults = WARNINGS } = options;
  const report = (phase: Progress["phase"]) => (done: number, total: number): void =>
    onProgress?.({ phase, done, total });
  await apart(faults, "hook events", () => drainSpool(db, settings, faults));
  await apart(faults, "quota", () => takeInQuota(db, settings));
  if (readMeta(db, "corrected_to") !== undefined) {
    const { correctRows } = await load<typeof import("./correct_rows.ts")>(
      "./correct_rows.ts",
      import.meta.url,
    );
    await correctRows(db, report("logs"), signal);
  }
  if (logs) {
    const only = logs === true ? undefined : logs;
    await scanLogs(db, settings, {
      only,
      skims,
      inBackground,
      faults,
      onProgress: report("logs"),
      signal,
    });
  }
  if (signal?.aborted) return;
  await apart(faults, "commits", () => learnCommits(db, settings));
  if (ownWork && (settings.activity.shell || settings.activity.git)) {
    const { followOwnWork } = await load<typeof import("../intake/own_work/follow_own_work.ts")>(
      "../intake/own_work/follow_own_work.ts",
      import.meta.url,
    );
    await apart(faults, "your own work", () => followOwnWork(db, settings, signal));
  }
  nameProjects(db);
  endLostSessions(db);
  dropCoveredMetrics(db);
  await priceUsage(db, settings);
  if (!search) return;
  const { updateSearchIndex } = await load<typeof import("./search_index.ts")>(
    "./search_index.ts",
    import.meta.url,
  );
  await updateSearchIndex(db, report("search"), signal, inBackground);
}
