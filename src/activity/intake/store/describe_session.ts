import type { Status } from "../../../agents/activity.ts";
import { type Privacy, safeName, safeTitle } from "../../journal/privacy.ts";
import { TITLE_RANKS } from "../../journal/scan/batch.ts";
import { isFirstHand, type SessionRow, setStatus } from "../../journal/store/sessions.ts";
import type { Observation } from "../observation.ts";

const STATUS_AFTER = { prompt: "working", reply: "idle", error: "error", note: undefined } as const;

function statusAfter(seen: Observation): Status | undefined {
  if (seen.status) return seen.status;
  if (seen.message) return STATUS_AFTER[seen.message.kind];
  // A proxy never learns that a turn is over, and must not leave its session looking stuck.
  if (seen.observer === "api_proxy" || seen.observer === "mcp_proxy") return "idle";
  return seen.call && "working";
}

// Each of these leaves a session alone whose own hooks or log tell of it.

export function entitle(
  row: SessionRow,
  privacy: Privacy,
  { title, message, at }: Observation,
): void {
  if (isFirstHand(row)) return;
  const isFirstPrompt = message?.kind === "prompt" &&
    (row.title_rank === null || row.title_rank === TITLE_RANKS.prompt && at <= row.started_at);
  const text = title ?? (isFirstPrompt ? message.text : undefined);
  const safe = text && safeTitle(privacy, text);
  if (!safe) return;
  row.title = safe;
  row.title_rank = title ? TITLE_RANKS.title : TITLE_RANKS.prompt;
}

/** And the model. */
export function describeStatus(row: SessionRow, seen: Observation): void {
  if (isFirstHand(row)) return;
  const end = seen.at + (seen.result?.durationMs ?? 0);
  row.last_at = Math.max(row.last_at, end);
  const model = safeName(seen.usage?.model);
  if (model && (!row.model || end >= row.last_at)) row.model = model;
  const status = statusAfter(seen) ?? (row.status === "starting" ? "idle" : undefined);
  if (!status || end < row.status_at) return;
  const isImplied = !seen.status && !seen.call && !seen.message;
  const since = row.status_at;
  setStatus(row, status === "idle" && row.parent_id && !isImplied ? "ended" : status, end);
  // What only fills a gap gives way to whatever is told later, of any time.
  if (isImplied) row.status_at = since;
}
