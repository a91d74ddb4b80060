// A rule's ping wakes a session, which works and goes idle, which a rule pings about, and so on.
// The chain is cut where a turn that only rules began would ping an inbox that can wake a session.
import type { DatabaseSync } from "node:sqlite";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import type { Session } from "../../activity/reports/sessions.ts";
import { type PingReceipt, receiptsOfSession } from "../delivery/session_pings.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { RULE_SOURCE } from "./condition.ts";

const RECENT_PINGS = 50;
/** A wake-up is recorded as a prompt, this soon after its pings were shown at the latest. */
const WAKE_UP_MS = 5000;
/** Every text that wakes a session names the program. */
const WAKE_UP_MARK = "agent-watcher";

/** The inboxes that live sessions read. */
function inboxesInUse(db: DatabaseSync): string[] {
  return columnOf(db, "SELECT DISTINCT identity FROM sessions WHERE status <> 'ended'");
}

/** Receipts are in whole seconds, so within one the order is told by the way the ping went. */
function isPromptedSince(db: DatabaseSync, id: string, { receipt }: PingReceipt): boolean {
  const shownAt = Date.parse(receipt.ts);
  const cameWithPrompt = /prompt|BeforeAgent/i.test(receipt.via ?? "");
  return rowsOf<{ at: number; text: string | null }>(
    db,
    "SELECT at, text FROM prompts WHERE session_id = ? AND at >= ?",
    [id, cameWithPrompt ? shownAt : shownAt + 1000],
  ).some(({ at, text }) => at > shownAt + WAKE_UP_MS || text?.includes(WAKE_UP_MARK) === false);
}

/** Whether rules' pings are all that has set the session to work lately: no person, no event. */
function isRunByRules(
  db: DatabaseSync,
  settings: DeliverySettings,
  session: Session,
): boolean {
  const shown = receiptsOfSession(settings, session, RECENT_PINGS)
    .filter(({ receipt }) => receipt.state === "shown");
  const lastTime = shown.map(({ receipt }) => receipt.ts).sort().at(-1);
  const last = shown.filter(({ receipt }) => receipt.ts === lastTime);
  return last.length > 0 && last.every(({ ping }) => ping.source?.startsWith(RULE_SOURCE)) &&
    !isPromptedSince(db, session.id, last[0]);
}

/** The inboxes to which a ping about this session's state could go round for ever. */
export function loopingInboxes(
  db: DatabaseSync,
  settings: DeliverySettings,
  session: Session,
): string[] {
  return session.status !== "ended" && isRunByRules(db, settings, session) ? inboxesInUse(db) : [];
}
