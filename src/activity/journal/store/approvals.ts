// Calls may run side by side, so a session awaits input until each call that asked has moved on.
// No hook tells of the user's answer: only the call's result does, or whatever the model does next.

import type { DatabaseSync } from "node:sqlite";
import type { Tool } from "../../../agents/activity.ts";
import { rowsOf } from "../../../support/store/database.ts";
import type { SafeEvent } from "../privacy.ts";
import type { SpooledEvent } from "../spool.ts";
import type { SessionRow } from "./sessions.ts";

/** A call that waits for the user. */
export interface Approval {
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
export function approvalsAfter(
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
