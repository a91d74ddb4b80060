// Stores what hooks report. Calls may run side by side, so a session awaits input until each call
// that asked has moved on. No hook tells of the user's answer: only the call's result does, or
// whatever the model does next.

import type { DatabaseSync } from "node:sqlite";
import type { Status, Tool } from "../../../agents/activity.ts";
import { isCommand } from "../../../agents/activity_prompts.ts";
import { rowsOf } from "../../../support/store/database.ts";
import { addGuardDecision } from "../guard_decisions.ts";
import { type Privacy, type SafeEvent, safeTitle } from "../privacy.ts";
import { TITLE_RANKS } from "../scan/batch.ts";
import type { SpooledEvent } from "../spool.ts";
import { Duplicates, EVENTS } from "./duplicates.ts";
import { EventStore } from "./events.ts";
import { PrunedRows, rememberExcluded } from "./left_out.ts";
import { OBSERVER_BITS } from "./observers.ts";
import { RepeatMasker } from "./repeats.ts";
import {
  endSubagents,
  hasAskingSubagent,
  rowExclusionTest,
  type SessionRow,
  SessionStore,
  setLimit,
  setStatus,
  yieldToFirstHand,
} from "./sessions.ts";

/** A call that waits for the user. */
interface Approval {
  at: number;
  tool?: Tool;
  callId?: string;
  likeness?: string;
  /** A hook saw the call begin, so its result will be known for its own. */
  isKnown?: boolean;
}

/** The calls of one response begin within this time. A later one shows that the model went on. */
const SAME_RESPONSE_MS = 10_000;
const MAX_APPROVALS = 50;

function isSameCall({ callId, likeness }: Approval, event: SafeEvent): boolean {
  return callId && event.callId ? callId === event.callId : likeness === event.likeness;
}

/** A request for approval often names its call only by the input. */
function approvalOf(db: DatabaseSync, row: SessionRow, { at, event }: SpooledEvent): Approval {
  if (event?.kind !== "tool") return { at, tool: row.current_tool ?? undefined };
  const { tool, callId, likeness } = event;
  const [begun] = rowsOf<{ callId: string | null }>(
    db,
    `SELECT call_id AS callId FROM events
     WHERE session_id = ? AND at > ? AND kind = 'tool' AND outcome IS NULL AND likeness = ?
     ORDER BY at DESC LIMIT 1`,
    [row.id, at - 3600_000, likeness],
  );
  const isKnown = Boolean(callId ?? begun);
  return { at, tool, likeness, callId: callId ?? begun?.callId ?? undefined, isKnown };
}

function withoutFinished(open: Approval[], event: SafeEvent): Approval[] {
  const others = open.filter((it) => !isSameCall(it, event));
  if (others.length < open.length) return others;
  const likeliest = open.find(({ isKnown, tool = event.tool }) => !isKnown && tool === event.tool);
  return open.filter((it) => it !== likeliest);
}

/** The approvals that are open after an event that tells a status. */
function approvalsAfter(
  db: DatabaseSync,
  row: SessionRow,
  spooled: SpooledEvent,
): Approval[] {
  const { status, at, event, result } = spooled;
  const call = event?.kind === "tool" ? event : undefined;
  // An earlier release, or a log, may have left the status with no list.
  const unlisted = row.status === "awaiting_input"
    ? [approvalOf(db, row, { ...spooled, event: undefined })]
    : [];
  const open: Approval[] = row.approvals ? JSON.parse(row.approvals) : unlisted;
  if (status === "awaiting_input" || status === "working" && call?.tool === "ask" && !result) {
    // A notice names no call, and only repeats a request that came before or is yet to come.
    if (!call) return open.length > 0 ? open : [approvalOf(db, row, spooled)];
    const others = open.filter((it) => it.likeness && !isSameCall(it, call));
    return [...others, approvalOf(db, row, spooled)].slice(-MAX_APPROVALS);
  }
  if (status !== "working" || !call) return [];
  if (result) return withoutFinished(open, call);
  return open.filter((it) => it.likeness && !isSameCall(it, call) && at - it.at < SAME_RESPONSE_MS);
}

/** Copilot announces a session just after its first prompt. */
const LATE_START_MS = 5000;
/** Some clients report the end of a turn, with no reply, just after its failure. */
const LATE_STOP_MS = 5000;

/** The status that an event leads to, or undefined where it changes nothing. */
function statusAfter(row: SessionRow, spooled: SpooledEvent): Status | undefined {
  const { status, at, result, isReminder } = spooled;
  if (at < row.status_at) return undefined;
  // A hook in the background may report after the session's end.
  if (row.end_reason === "exited" && (status === "idle" || result)) return undefined;
  if (isReminder && row.status === "error") return undefined;
  const endsFailedTurn = status === "idle" && !spooled.event && at - row.status_at < LATE_STOP_MS;
  if (endsFailedTurn && row.error_cause) return undefined;
  if (status === "starting" && row.status === "working" && at - row.status_since < LATE_START_MS) {
    return undefined;
  }
  return status === "idle" && row.parent_id ? "ended" : status;
}

/** Writes what hooks reported. The caller holds the transaction. */
export class HookStore {
  readonly #sessions: SessionStore;
  readonly #events: EventStore;
  readonly #isExcluded: (row: SessionRow) => boolean;

  constructor(private readonly db: DatabaseSync, private readonly privacy: Privacy) {
    this.#sessions = new SessionStore(db);
    this.#events = new EventStore(db);
    this.#isExcluded = rowExclusionTest(privacy);
  }

  add(spooled: SpooledEvent): void {
    const { agent, at, event, result, process, decision } = spooled;
    const pruned = new PrunedRows(this.db);
    if (pruned.covers(at, pruned.until(agent, spooled))) return;
    const row = this.#sessions.open(agent, { ...spooled, startedAt: at, lastAt: at });
    if (this.#isExcluded(row)) {
      return rememberExcluded(this.db, agent, spooled.id, row.cwd ?? undefined);
    }
    yieldToFirstHand(row);
    const repeats = new RepeatMasker(this.db);
    repeats.mask(row, event, result);
    if (decision?.reason) decision.reason = repeats.masked(row, decision.reason);
    const prompt = event?.kind === "prompt" ? event.text : undefined;
    if (prompt && (row.title === null || row.title_rank === TITLE_RANKS.command)) {
      row.title = safeTitle(this.privacy, prompt) ?? null;
      row.title_rank = isCommand(prompt) ? TITLE_RANKS.command : TITLE_RANKS.prompt;
    }
    row.identity = spooled.identity ?? row.identity;
    row.hooked_at = Math.max(row.hooked_at ?? 0, at);
    this.#applyStatus(row, spooled);
    // A session that is over may be resumed by another process, perhaps with no hooks.
    if (process || row.status === "ended") {
      const current = row.status === "ended" ? undefined : process;
      row.pid = current?.pid ?? null;
      row.pid_started = current?.started ?? null;
    }
    this.#sessions.save(row);
    if (decision) addGuardDecision(this.db, row.id, spooled);
    else if (event && !spooled.asksApproval) {
      const find = this.#events.addHooked(
        { sessionId: row.id, at, event, result },
        spooled.mayRepeat,
      );
      const duplicates = Duplicates.ifAny(this.db);
      duplicates?.settle(EVENTS, row, { observer: OBSERVER_BITS.hook, at, find });
      duplicates?.finish();
    }
    repeats.finish();
  }

  #applyStatus(row: SessionRow, spooled: SpooledEvent): void {
    const { at, event, result, background, isInterrupt } = spooled;
    const status = statusAfter(row, spooled);
    if (!status) return;
    // The notice of a subagent's request comes as its parent's, and would outlast the request.
    if (status === "awaiting_input" && !event && hasAskingSubagent(this.db, row)) return;
    const approvals = approvalsAfter(this.db, row, spooled);
    if (approvals.length > 0) {
      setStatus(row, "awaiting_input", at, approvals[0].tool);
      row.approvals = JSON.stringify(approvals);
    } else setStatus(row, status, at, result ? undefined : event?.tool);
    setLimit(row, spooled.limit);
    if (background) this.#sessions.setBackground(row, background);
    if (isInterrupt || status === "starting") endSubagents(this.db, row, at, "all");
    // Nobody can type a prompt while the client shows a request for approval.
    else if (event?.kind === "prompt") endSubagents(this.db, row, at, "awaiting_input");
  }
}
