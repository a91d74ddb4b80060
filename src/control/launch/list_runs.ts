import { isoTime } from "../../support/calendar.ts";
import { Ledger, type RunState, type StoredRun } from "./ledger.ts";
import { endingOf } from "./run_process.ts";

/** A run that went wrong is worth seeing for longer than one that has done its work. */
const LINGER_MS = { answered: 5 * 60_000, otherwise: 3600_000 };

/** A run, as `status --runs` prints it. Times are ISO 8601, in UTC. */
export interface Run {
  id: string;
  inbox: string;
  agent: string;
  folder: string;
  session: string | null;
  resumed: boolean;
  /** Their ids. */
  pings: string[];
  /** `ended` until a collector has looked at how it went. */
  state: RunState | "ended";
  started_at: string;
  ended_at: string | null;
  last_words: string | null;
  error: string | null;
}

function toRun(ledger: Ledger, run: StoredRun): Run {
  const { id, inbox, agent, folder, resumed, process, endedAt } = run;
  return {
    id,
    inbox,
    agent,
    folder,
    session: run.session ?? null,
    resumed,
    pings: run.keys.map((key) => key.split(":")[0]),
    state: process && endingOf(ledger.filesOf(run), process) ? "ended" : run.state,
    started_at: isoTime(run.startedAt),
    ended_at: endedAt === undefined ? null : isoTime(endedAt),
    last_words: run.lastWords ?? null,
    error: run.error ?? null,
  };
}

/** The runs that are kept, the latest first. */
export function listRuns(stateDir: string): Run[] {
  const ledger = new Ledger(stateDir);
  return ledger.runs.map((run) => toRun(ledger, run)).reverse();
}

/** Those that run, or have lately ended. A ledger that cannot be read is left to `doctor`. */
export function currentRuns(stateDir: string): Run[] {
  try {
    return listRuns(stateDir).filter(({ state, started_at, ended_at }) =>
      state === "running" || Date.now() - Date.parse(ended_at ?? started_at) <
        LINGER_MS[state === "answered" ? state : "otherwise"]
    );
  } catch {
    return [];
  }
}
