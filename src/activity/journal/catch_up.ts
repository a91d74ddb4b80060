// Brings the journal up to date: hook events, logs, the sessions that are gone, prices and search.

import type { DatabaseSync } from "node:sqlite";
import { recordsIn } from "../../agents/log_files.ts";
import { messageOf, unlessMissing } from "../../support/errors.ts";
import { openIfRegular } from "../../support/files.ts";
import { log } from "../../support/log.ts";
import { load } from "../../support/own_files.ts";
import { basename } from "../../support/paths.ts";
import { isRunning } from "../../support/process.ts";
import { inTransaction } from "../../support/store/database.ts";
import { lockFile } from "../../support/store/lock.ts";
import { learnCommits } from "../commits/learn_commits.ts";
import { readMeta, writeMeta } from "./database.ts";
import { apart, type Faults, isJournalFault, WARNINGS } from "./faults.ts";
import { nameProjects } from "./name_projects.ts";
import { priceUsage } from "./prices.ts";
import { takeInRaw } from "./raw_spool.ts";
import type { LogName } from "./scan/find_logs.ts";
import { scanLogs } from "./scan/scan_logs.ts";
import type { JournalSettings } from "./settings.ts";
import { sealedFiles, sealSpool, SPOOL_VERSION, type SpooledEvent, spoolFolder } from "./spool.ts";
import { dropCoveredMetrics } from "./store/covered_metrics.ts";
import type { HookStore } from "./store/hook_events.ts";
import { takeInQuota } from "./store/quota.ts";
import { type SessionRow, updateParents } from "./store/sessions.ts";

/** Takes one file in, exactly once, though a crash or a rival comes before its removal. */
function takeIn(db: DatabaseSync, store: HookStore, path: string): void {
  inTransaction(db, () => {
    if (readMeta(db, "spool_taken") === basename(path)) return;
    for (const record of recordsIn(path)) {
      try {
        if (record.version === SPOOL_VERSION) store.add(record as unknown as SpooledEvent);
      } catch (error) {
        if (isJournalFault(error)) throw error;
        log.warn("a damaged hook event is left out", { path, error: messageOf(error) });
      }
    }
    writeMeta(db, "spool_taken", basename(path));
  });
}

/** Moves the events that hooks have spooled into the journal. */
async function drainSpool(
  db: DatabaseSync,
  settings: Pick<JournalSettings, "stateDir" | "activity">,
  faults: Faults,
): Promise<void> {
  await apart(faults, "unmasked hook events", () => takeInRaw(settings));
  const folder = spoolFolder(settings);
  sealSpool(folder);
  const paths = sealedFiles(folder);
  faults.forgetFaults((item) => item.startsWith(folder) && !paths.includes(item));
  if (paths.length === 0) return;
  const { HookStore } = await load<typeof import("./store/hook_events.ts")>(
    "./store/hook_events.ts",
    import.meta.url,
  );
  const store = new HookStore(db, settings.activity);
  for (const path of paths) {
    using held = new DisposableStack();
    let isTaken = false;
    await apart(faults, path, async () => {
      const file = held.use(openIfRegular(path));
      if (!file) return;
      // Waits for the hooks that still write to it, and for a rival that is taking it in.
      await lockFile(file, path);
      if (unlessMissing(() => Deno.statSync(path))) takeIn(db, store, path);
      isTaken = true;
    });
    // A failure here stops the rest, since only the latest file is known to have been taken in.
    if (isTaken) unlessMissing(() => Deno.removeSync(path));
  }
}

/** Longer than any one tool call or request takes without a word. */
const WORKING_SILENCE_MS = 15 * 60_000;
const WAITING_SILENCE_MS = 2 * 3600_000;

type Live = Pick<SessionRow, "id" | "parent_id" | "status" | "last_at" | "pid" | "pid_started">;

interface Ending {
  session: Live;
  reason: NonNullable<SessionRow["end_reason"]>;
  at: number;
}

/** The sessions that are not over. Each one's `heard_at` counts its subagents too. */
const LIVE = `
  SELECT id, parent_id, status, last_at, pid, pid_started,
    max(last_at, coalesce((SELECT max(last_at) FROM sessions WHERE parent_id = live.id), 0))
      AS heard_at,
    (SELECT end_reason FROM sessions WHERE id = live.parent_id AND status_at >= live.last_at)
      AS parent_end
  FROM sessions AS live INDEXED BY live_sessions WHERE status <> 'ended' ORDER BY last_at DESC`;

type LiveRow = Live & { heard_at: number; parent_end: SessionRow["end_reason"] };

function* endings(db: DatabaseSync, now: number): Generator<Ending> {
  const running = new Map<string, boolean | undefined>();
  const vouchedFor = new Set<string>();
  for (const session of db.prepare(LIVE).all() as LiveRow[]) {
    const { pid, pid_started: started, status, last_at: at } = session;
    const process = `${pid} ${started}`;
    if (pid && !running.has(process)) running.set(process, isRunning({ pid, started: started! }));
    const silence = status === "working" ? WORKING_SILENCE_MS : WAITING_SILENCE_MS;
    if (running.get(process) === false) yield { session, reason: "killed", at: now };
    else if (session.parent_end) yield { session, reason: session.parent_end, at };
    // A request for approval stands for as long as its user is away.
    else if (running.get(process) && session.parent_id && status === "awaiting_input") continue;
    // An editor's one process outlives many sessions, so it vouches only for the latest.
    else if (running.get(process) && !session.parent_id && !vouchedFor.has(process)) {
      vouchedFor.add(process);
    } else if (now - session.heard_at > silence) yield { session, reason: "silent", at };
  }
}

/** Ends the sessions whose process is gone or, where that is unknown, that have long been silent. */
export function endLostSessions(db: DatabaseSync, now = Date.now()): void {
  const found = [...endings(db, now)];
  if (found.length === 0) return;
  // One that has been heard from in the meantime is left alone.
  const end = db.prepare(`
    UPDATE sessions SET status = 'ended', end_reason = ?, status_since = ?, current_tool = NULL,
      pid = NULL, pid_started = NULL, own_status = NULL, own_tool = NULL, approvals = NULL,
      background = NULL
    WHERE id = ? AND last_at = ? AND status <> 'ended'
  `);
  inTransaction(db, () => {
    for (const { session, reason, at } of found) end.run(reason, at, session.id, session.last_at);
    for (const { session } of found) updateParents(db, session.parent_id, now);
  });
}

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
