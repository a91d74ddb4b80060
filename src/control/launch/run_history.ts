// The runs that were launched, as they are stored and as `status --runs` lists them.
import type { LaunchableAgent } from "../../agents/launching.ts";
import type { PingRequest } from "../../pings/inbox/ping.ts";
import { writeFileAtomic } from "../../support/atomic_file.ts";
import { isoTime } from "../../support/calendar.ts";
import { decodeText } from "../../support/decode_text.ts";
import { unlessMissing, UserError } from "../../support/errors.ts";
import { isFields } from "../../support/json_values.ts";
import type { AgentProcess } from "../../support/process.ts";
import type { LimitHold } from "../sessions/sessions.ts";
import { endingOf } from "./run_process.ts";

const FORMAT_VERSION = 1;
const KEPT_RUNS = 200;
const KEPT_NOTICES = 200;
const HOUR_MS = 3600_000;

export type RunState = "running" | "answered" | "unanswered" | "timed_out" | "failed";

/** Times are in milliseconds since 1970. */
export interface StoredRun {
  id: string;
  inbox: string;
  agent: LaunchableAgent;
  folder: string;
  /** The top of its work tree, or else its folder. */
  tree: string;
  resumed: boolean;
  /** As its client calls it. That of a new one is known once the client has named it. */
  session?: string;
  /** The keys of its pings. */
  keys: string[];
  state: RunState;
  startedAt: number;
  deadline: number;
  endedAt?: number;
  process?: AgentProcess;
  /** Its pings have their `shown` receipts. */
  hasShown?: boolean;
  lastWords?: string;
  error?: string;
  /** Set where it failed at a rate limit. */
  limit?: LimitHold;
}

/** What runs have made of a ping that is still open. */
export interface Attempts {
  failures: number;
  /** Absent where nothing is to be started for it again. */
  retryAt?: number;
  /** Sessions that could not be resumed for it. */
  lost?: string[];
  /** The rate limit that `retryAt` waits for. */
  limit?: LimitHold;
}

export function launchFolder(stateDir: string): string {
  return `${stateDir}/launch`;
}

function parse(bytes: Uint8Array): Record<string, unknown> | undefined {
  try {
    return { ...JSON.parse(decodeText(bytes)) };
  } catch {
    return undefined;
  }
}

/** The runs of one `state_dir`. Only the collector that holds the launch lock saves it. */
export class RunHistory {
  readonly path: string;
  /** The oldest first. */
  runs: StoredRun[] = [];
  /** What senders are yet to be told, since their inboxes could not be written. */
  notices: PingRequest[] = [];
  /** By inbox, then by the ping's key. */
  #attempts = new Map<string, Map<string, Attempts>>();

  /** Throws where it cannot be read: to go on without it would start everything over. */
  constructor(private readonly stateDir: string) {
    this.path = `${launchFolder(stateDir)}/ledger.json`;
    const bytes = unlessMissing(() => Deno.readFileSync(this.path));
    if (!bytes) return;
    const { v, runs, attempts, notices } = parse(bytes) ?? {};
    if (typeof v === "number" && v > FORMAT_VERSION) {
      throw new UserError(`a newer agent-watcher wrote ${this.path}`, "Upgrade agent-watcher.");
    }
    if (!Array.isArray(runs) || !runs.every(isFields) || !isFields(attempts)) {
      throw new UserError(
        `${this.path} is damaged, so nothing is launched`,
        "Delete it. Each ping that still wants an answer then gets one more run.",
      );
    }
    this.runs = runs as unknown as StoredRun[];
    if (Array.isArray(notices)) this.notices = notices.filter((it) => typeof it?.to === "string");
    for (const [inbox, byKey] of Object.entries(attempts)) {
      this.#attempts.set(inbox, new Map(Object.entries(byKey ?? {})));
    }
  }

  get running(): StoredRun[] {
    return this.runs.filter(({ state }) => state === "running");
  }

  /** Where a run's prompt and output are kept while it lasts. */
  filesOf({ id }: StoredRun): string {
    return `${launchFolder(this.stateDir)}/runs/${id}`;
  }

  attemptsIn(inbox: string): Map<string, Attempts> {
    if (!this.#attempts.has(inbox)) this.#attempts.set(inbox, new Map());
    return this.#attempts.get(inbox)!;
  }

  /** The rate limit at which this inbox's latest run to end has failed, if it has. */
  limitOf(inbox: string): LimitHold | undefined {
    return this.runs.findLast((run) => run.inbox === inbox && run.state !== "running")?.limit;
  }

  startsThisHour(inbox: string): number {
    return this.runs.filter((run) => run.inbox === inbox && isOfThisHour(run)).length;
  }

  save(): void {
    const firstKept = this.runs.length - KEPT_RUNS;
    this.runs = this.runs.filter((run, at) =>
      at >= firstKept || run.state === "running" || isOfThisHour(run)
    );
    const attempts = Object.fromEntries(
      this.#attempts.entries().map(([inbox, byKey]) => [inbox, Object.fromEntries(byKey)]),
    );
    this.notices = this.notices.slice(-KEPT_NOTICES);
    const notices = this.notices.length > 0 ? this.notices : undefined;
    const text = JSON.stringify({ v: FORMAT_VERSION, runs: this.runs, attempts, notices });
    writeFileAtomic(this.path, text, { mode: 0o600 });
  }
}

/** Either way, so that a clock that was set back does not stop runs for long. */
function isOfThisHour({ startedAt }: StoredRun): boolean {
  return Math.abs(Date.now() - startedAt) < HOUR_MS;
}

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

function toRun(history: RunHistory, run: StoredRun): Run {
  const { id, inbox, agent, folder, resumed, process, endedAt } = run;
  return {
    id,
    inbox,
    agent,
    folder,
    session: run.session ?? null,
    resumed,
    pings: run.keys.map((key) => key.split(":")[0]),
    state: process && endingOf(history.filesOf(run), process) ? "ended" : run.state,
    started_at: isoTime(run.startedAt),
    ended_at: endedAt === undefined ? null : isoTime(endedAt),
    last_words: run.lastWords ?? null,
    error: run.error ?? null,
  };
}

/** The runs that are kept, the latest first. */
export function listRuns(stateDir: string): Run[] {
  const history = new RunHistory(stateDir);
  return history.runs.map((run) => toRun(history, run)).reverse();
}

/** Those that run, or have lately ended. A history that cannot be read is left to `doctor`. */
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
