// What a reader's thread hands to the one that writes. It is plain data, and already masked.

import type { Limit, QuotaWindow, Status, Tool, Usage } from "../../../agents/activity.ts";
import type { KnownAgent } from "../../../agents/names.ts";
import type { SafeEvent, SafeResult } from "../privacy.ts";

/** A stretch of time in one status. */
export interface StatusSpan {
  status: Status;
  since: number;
  /** The latest evidence for it. */
  at: number;
  tool?: Tool;
  limit?: Limit;
  /** It holds even against hooks, which may never tell of it. */
  isCertain?: boolean;
}

/** Where a title comes from. A higher one replaces a lower. */
export const TITLE_RANKS = { command: 0, prompt: 1, summary: 2, title: 3, name: 4 } as const;

/** The first prompt stays the title, but of the other kinds the latest holds. */
export function isBetterTitle(rank: number, known = -1): boolean {
  return rank > known || (rank === known && rank !== TITLE_RANKS.prompt);
}

/** The windows of one account at one time. */
export interface QuotaReading {
  at: number;
  account?: string;
  windows: QuotaWindow[];
}

export interface SessionFacts {
  id: string;
  parentId?: string;
  cwd?: string;
  branch?: string;
  model?: string;
  /** As `host/owner/name`. */
  remote?: string;
  title?: string;
  titleRank?: number;
  usageIncomplete?: boolean;
  startedAt: number;
  lastAt: number;
  seniority?: string;
  /** The subagents that run on in the background, where the log has told of any. */
  background?: string[];
}

/** An event as a hook or a log saw it. */
export interface Sighting {
  sessionId: string;
  at: number;
  event: SafeEvent;
  result?: SafeResult;
}

export interface LoggedEvent extends Sighting {
  key: string;
  /** What an earlier release may have stored it as. */
  formerKey?: string;
}

export interface LoggedRequest {
  key: string;
  formerKey?: string;
  sessionId: string;
  at: number;
  usage: Usage;
  branch?: string;
  /** In dollars, if it was priced on its way. Null for a model with no price. */
  cost?: number | null;
}

export interface Findings {
  sessions: (SessionFacts & { spans: StatusSpan[] })[];
  /** The sessions that turned out to be excluded. */
  excluded: { id: string; cwd?: string }[];
  /** The keys to remove before the rest is stored. */
  retracted: string[];
  events: LoggedEvent[];
  /** Of calls that an earlier batch held, by key. */
  results: [key: string, result: SafeResult, sessionId: string][];
  requests: LoggedRequest[];
  names: [sessionId: string, name: string][];
  quotas: QuotaReading[];
}

export function noFindings(): Findings {
  return {
    sessions: [],
    excluded: [],
    retracted: [],
    events: [],
    results: [],
    requests: [],
    names: [],
    quotas: [],
  };
}

export interface LogFile {
  agent: KnownAgent;
  path: string;
  /** Differs once the log has changed. */
  stamp: string;
  inode: number;
  size: number;
  modifiedAt: number;
  bornAt: number;
  /** It is read for its sessions and tokens alone. */
  isSkimmed?: boolean;
}

/** Stored whole or not at all, so the bookmark never runs ahead of the findings. */
export interface Batch extends Findings {
  agent: KnownAgent;
  path: string;
  /** Empty until the last batch of this read. */
  stamp: string;
  bookmark: string;
  /** How much more of the file is done with. */
  bytes: number;
  /** Why the rest of the file could not be read. */
  problem?: string;
}

function tokenSum({ input, output, cacheRead, cacheWrite }: Usage): number {
  return input + output + cacheRead + cacheWrite;
}

export function isEmpty(usage: Usage): boolean {
  return tokenSum(usage) === 0 && !usage.webSearches;
}

/** Of two copies of a request's usage, whether the later read has the better counts. */
export function hasBetterCounts(next: Usage, known: Usage): boolean {
  if (Boolean(next.isEcho) !== Boolean(known.isEcho)) return !next.isEcho;
  // A sum only grows, so a smaller one is from an older copy of the log.
  if (next.replaces) return !next.isSum || tokenSum(next) >= tokenSum(known);
  // Early copies of a response hold only a part of its output.
  const growth = next.output - known.output || tokenSum(next) - tokenSum(known) ||
    (next.webSearches ?? 0) - (known.webSearches ?? 0);
  const tellsRate = Boolean(next.speed && !known.speed || next.region && !known.region);
  return growth > 0 || (growth === 0 && tellsRate);
}
