import type { DatabaseSync } from "node:sqlite";
import { findWorkTree } from "../../support/git.ts";
import { columnOf, inTransaction, rowsOf } from "../../support/store/database.ts";
import { readMeta, writeMeta } from "../journal/database.ts";
import { exclusionTest } from "../journal/privacy.ts";
import type { JournalSettings } from "../journal/settings.ts";
import { admitSession } from "../journal/store/admit_session.ts";
import { spooledCommits, unspool } from "./commit_spool.ts";
import { commitsOfCall, EVIDENCE, type MadeCommit } from "./commits_of_call.ts";
import { madeBetween, readReflog, type ReflogCommit } from "./reflog.ts";

/** How far the events have been gone through. */
interface Progress {
  to: number;
  /** Calls up to there that had no result yet. */
  running: number[];
}

interface CallRow {
  id: number;
  session_id: string;
  at: number;
  duration_ms: number | null;
  outcome: string | null;
  text: string | null;
  output: string | null;
  cwd: string;
}

const EVENTS_AT_ONCE = 20_000;
const LONGEST_CALL_MS = 24 * 3600_000;

/** A hook that saw a call end has looked at it already, unless it was too old a hook for that. */
const CALLS = `
  SELECT events.id, session_id, at, duration_ms, outcome, text, output, coalesce(cwd, '/') AS cwd
  FROM events JOIN sessions ON sessions.id = session_id
  WHERE (events.id BETWEEN ? AND ? OR events.id IN (SELECT value FROM json_each(?)))
    AND tool = 'shell' AND came_by IS NOT 'person' AND (hook_stage IS NOT 2 OR events.id <= ?)`;

const STORE = `
  INSERT INTO commits (id, session_id, at, evidence, folder) VALUES (?, ?, ?, ?, ?)
  ON CONFLICT (id) DO UPDATE SET session_id = excluded.session_id, at = excluded.at,
    evidence = excluded.evidence, folder = excluded.folder
  WHERE instr('${EVIDENCE}', excluded.evidence) > instr('${EVIDENCE}', evidence)`;

function store(db: DatabaseSync, session: string, at: number, commit: MadeCommit): void {
  rowsOf(db, STORE, [commit.id, session, at, commit.evidence, commit.folder]);
}

function takeInSpool(db: DatabaseSync, { stateDir, activity }: JournalSettings): void {
  const spooled = spooledCommits(stateDir);
  if (spooled.size === 0) return;
  inTransaction(db, () => {
    for (const commit of spooled.values().filter((it) => it !== undefined)) {
      const session = admitSession(db, activity, { ...commit, id: commit.session });
      if (session) store(db, session, commit.at, commit);
    }
  });
  unspool(stateDir, [...spooled.keys()]);
}

/** `madeBetween` for commits in the order of time. A long reflog is asked about every call. */
function madeDuring(sorted: ReflogCommit[], from: number, to: number): ReflogCommit[] {
  const firstAfter = (time: number): number => {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle].at > time) high = middle;
      else low = middle + 1;
    }
    return low;
  };
  return madeBetween(sorted.slice(firstAfter(from - 1000), firstAfter(to)), from, to);
}

/** Gives the commits of a logged call. Each reflog is read once. */
function commitFinder(): (call: CallRow) => Promise<MadeCommit[]> {
  const reflogs = new Map<string, ReflogCommit[]>();
  const reflogOf = (folder: string): ReflogCommit[] => {
    if (!reflogs.has(folder)) {
      const tree = findWorkTree(folder);
      const isTop = tree?.root === folder;
      reflogs.set(
        folder,
        !tree
          ? []
          : isTop
          ? readReflog(tree.gitDir).sort((a, b) => a.at - b.at)
          : reflogOf(tree.root),
      );
    }
    return reflogs.get(folder)!;
  };
  return ({ at, duration_ms, text, output, cwd }) =>
    commitsOfCall({
      // With `capture: metadata` only its time is known.
      command: text ?? undefined,
      cwd,
      output: output ?? "",
      madeIn: (folder) => madeDuring(reflogOf(folder), at, at + (duration_ms ?? 0)),
    });
}

async function goThroughLoggedCalls(
  db: DatabaseSync,
  { activity }: JournalSettings,
): Promise<void> {
  const saved = readMeta(db, "commits_progress");
  let progress: Progress = saved ? JSON.parse(String(saved)) : { to: 0, running: [] };
  const [last] = columnOf<number>(db, "SELECT coalesce(max(id), 0) FROM events");
  const unwatchedTo = readMeta(db, "commits_unwatched_to") ?? 0;
  const [commitsOf, isExcluded] = [commitFinder(), exclusionTest(activity)];
  do {
    const to = Math.min(last, progress.to + EVENTS_AT_ONCE);
    const range = [progress.to + 1, to, JSON.stringify(progress.running)];
    const calls = rowsOf<CallRow>(db, CALLS, [...range, unwatchedTo]);
    const running = calls.filter(({ outcome, at }) => !outcome && Date.now() - at < LONGEST_CALL_MS)
      .map(({ id }) => id);
    if (to === progress.to && running.length === progress.running.length) return;
    const found: { call: CallRow; made: MadeCommit }[] = [];
    for (const call of calls.filter(({ outcome }) => outcome)) {
      for (const made of await commitsOf(call)) {
        if (!isExcluded(made.folder)) found.push({ call, made });
      }
    }
    progress = { to, running };
    inTransaction(db, () => {
      for (const { call, made } of found) store(db, call.session_id, call.at, made);
      writeMeta(db, "commits_progress", JSON.stringify(progress));
    });
  } while (progress.to < last);
}

/** Brings the table `commits` up to date. It writes nothing if nothing is new. */
export async function learnCommits(db: DatabaseSync, settings: JournalSettings): Promise<void> {
  takeInSpool(db, settings);
  await goThroughLoggedCalls(db, settings);
}
