import type { DatabaseSync } from "node:sqlite";
import type { Status } from "../../../agents/activity.ts";
import { addGuardDecision } from "../guard_decisions.ts";
import { isCommand } from "../../../agents/activity_prompts.ts";
import { type Privacy, safeTitle } from "../privacy.ts";
import { TITLE_RANKS } from "../scan/batch.ts";
import type { SpooledEvent } from "../spool.ts";
import { EventStore } from "./events.ts";
import { rememberExcluded } from "./excluded_sessions.ts";
import { PrunedRows } from "./pruned.ts";
import {
  rowExclusionTest,
  type SessionRow,
  SessionStore,
  setStatus,
  yieldToFirstHand,
} from "./sessions.ts";
import { EVENTS } from "./twin_rows.ts";
import { Twins } from "./twins.ts";
import { WITNESS_BITS } from "./witnesses.ts";
import { approvalsAfter } from "./approvals.ts";
import { endSubagents, hasAskingSubagent } from "./subagents.ts";
import { RepeatMasker } from "./repeats.ts";

/** Copilot announces a session just after its first prompt. */
const LATE_START_MS = 5000;

/** The status that an event leads to, or undefined where it changes nothing. */
function statusAfter(row: SessionRow, spooled: SpooledEvent): Status | undefined {
  const { status, at, result, isReminder } = spooled;
  if (at < row.status_at) return undefined;
  // A hook in the background may report after the session's end.
  if (row.end_reason === "exited" && (status === "idle" || result)) return undefined;
  if (isReminder && row.status === "error") return undefined;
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
      const twins = Twins.ifAny(this.db);
      twins?.settle(EVENTS, row, { witness: WITNESS_BITS.hook, at, find });
      twins?.finish();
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
    if (background) this.#sessions.setBackground(row, background);
    if (isInterrupt || status === "starting") endSubagents(this.db, row, at, "all");
    // Nobody can type a prompt while the client shows a request for approval.
    else if (event?.kind === "prompt") endSubagents(this.db, row, at, "awaiting_input");
  }
}
