// The conditions that the journal shows: a session's state, what was spent, and a quota that is
// nearly used up.
import type { DatabaseSync } from "node:sqlite";
import { KeptJournal } from "../../activity/journal/kept_journal.ts";
import { rootFinder, WITH_FAMILY } from "../../activity/reports/family.ts";
import { listQuota, type Quota, resetText, windowName } from "../../activity/reports/quota.ts";
import {
  getSession,
  limitText,
  type Session,
  sessionsInState,
  shortId,
} from "../../activity/reports/sessions.ts";
import { type Spend, SPEND_COLUMNS } from "../../activity/reports/spend.ts";
import { localDay, spanAround } from "../../support/calendar.ts";
import { delay } from "../../support/delay.ts";
import { tildePath } from "../../support/folders.ts";
import { formatCost, formatDuration } from "../../support/format.ts";
import { columnOf, rowsOf } from "../../support/store/database.ts";
import { safeLine } from "../../support/terminal.ts";
import { asLiveSessions, type PingReceipt, receiptsOfSession } from "../delivery/session_pings.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import {
  type Condition,
  type ConditionWatcher,
  type Details,
  RULE_SOURCE,
  type Trigger,
} from "./agent_rule.ts";
import { quoteTask } from "./session_names.ts";

/** A session stays ended for ever, so without a limit a first scan would report them all. */
const END_IS_NEWS_MS = 3600_000;

const LONGEST_WHOLE_ID = 16;
const MAX_BRANCH_LENGTH = 200;

const PHRASES: Record<Session["status"], string> = {
  starting: "is starting",
  working: "is working",
  awaiting_input: "is awaiting input",
  idle: "is idle",
  error: "has stopped on an error",
  ended: "has ended",
};

/** The start of the id is enough for every command that takes a session. */
function nameOf(db: DatabaseSync, session: Session): string {
  const id = session.id.length > LONGEST_WHOLE_ID ? shortId(db, session.id) : session.id;
  return `${session.agent} session ${id}${session.project ? ` in ${session.project}` : ""}`;
}

/** Follows the sentence. The title is the session's own text, so it comes last, and in quotes. */
function taskOf({ branch, title }: Session): string {
  const parts = [
    branch && `branch ${safeLine(branch, MAX_BRANCH_LENGTH)}`,
    title && `task ${quoteTask(title)}`,
  ];
  return parts.filter(Boolean).map((part) => `; ${part}`).join("");
}

function describe(db: DatabaseSync, session: Session): string {
  const { status, status_seconds, current_tool, end_reason } = session;
  const details = [
    status_seconds > 0 && status !== "ended" && `for ${formatDuration(status_seconds)}`,
    limitText(session),
    current_tool && `tool: ${current_tool}`,
    status === "ended" && end_reason,
  ].filter(Boolean).join(", ");
  return `${nameOf(db, session)} ${PHRASES[status]}${details && ` (${details})`}${taskOf(session)}`;
}

/** Which sessions are in a state, and since when. */
function stateConditions(
  db: DatabaseSync,
  settings: DeliverySettings,
  { on, afterSeconds }: Trigger,
): Condition[] {
  async function detailsOf(id: string, since: number): Promise<Details | undefined> {
    const session = getSession(db, id);
    if (session?.status !== on || Date.parse(session.status_since) !== since) return undefined;
    return {
      body: (await asLiveSessions(db, settings, [session]))[0],
      source: RULE_SOURCE + id,
      defaultPayload: describe(db, session),
      loopingInboxes: loopingInboxes(db, settings, session),
    };
  }

  const from = on === "ended" ? Date.now() - afterSeconds * 1000 - END_IS_NEWS_MS : 0;
  return sessionsInState(db, on, from).map(({ id, since }) => ({
    key: `${id} ${since}`,
    since,
    details: () => detailsOf(id, since),
  }));
}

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

/**
 * The inboxes to which a ping about this session's state could go round for ever: a rule's ping
 * wakes a session, which works and goes idle, which a rule pings about, and so on. The chain is cut
 * where a turn that only rules began would ping an inbox that can wake a session.
 */
function loopingInboxes(
  db: DatabaseSync,
  settings: DeliverySettings,
  session: Session,
): string[] {
  return session.status !== "ended" && isRunByRules(db, settings, session) ? inboxesInUse(db) : [];
}

const FAMILY_SPEND = `${WITH_FAMILY} SELECT ${SPEND_COLUMNS} FROM usage WHERE session_id IN family`;

function limitOf(usd: number): string {
  return `the limit of ${formatCost({ cost_usd: usd, unpriced_tokens: 0 })}`;
}

/** The sessions of late that have cost `usd` or more, with their subagents. */
function costlySessions(
  db: DatabaseSync,
  settings: DeliverySettings,
  usd: number,
): Condition[] {
  async function detailsOf(id: string): Promise<Details | undefined> {
    const session = getSession(db, id);
    return session && {
      body: (await asLiveSessions(db, settings, [session]))[0],
      source: RULE_SOURCE + id,
      defaultPayload: `${nameOf(db, session)} has cost ${formatCost(session)}, over ${
        limitOf(usd)
      }${taskOf(session)}`,
    };
  }

  const recent = columnOf<string>(
    db,
    "SELECT id FROM sessions WHERE last_at >= ? UNION SELECT id FROM sessions WHERE status <> 'ended'",
    [Date.now() - END_IS_NEWS_MS],
  );
  return [...new Set(recent.map(rootFinder(db)))]
    .filter((id) => (rowsOf<Spend>(db, FAMILY_SPEND, [id])[0].cost_usd ?? 0) >= usd)
    .map((id) => ({ key: id, since: 0, details: () => detailsOf(id) }));
}

/** Today, once all agents together have cost `usd` or more. */
function costlyDay(db: DatabaseSync, usd: number): Condition[] {
  const { since, until } = spanAround(Date.now(), "day");
  const sql = `SELECT ${SPEND_COLUMNS} FROM usage WHERE at >= ? AND at < ?`;
  const [spend] = rowsOf<Spend>(db, sql, [since, until]);
  if ((spend.cost_usd ?? 0) < usd) return [];
  const day = localDay(since);
  const details = {
    body: { day, ...spend },
    source: `${RULE_SOURCE}spend`,
    defaultPayload: `agents have cost ${formatCost(spend)} today, over ${limitOf(usd)}`,
  };
  return [{ key: day, since, details: () => details }];
}

function isRefilling(limit: Quota["limit"]): boolean {
  return /(requests|tokens)$/.test(limit ?? "");
}

/**
 * A window is known by its reset. Where it has none, or one that moves, as an API key's limit does,
 * the clock stands in: one length of the window, and an hour at least.
 */
function keyOf({ agent, account, limit, window_minutes, resets_at, seen_at }: Quota): string {
  const round = !isRefilling(limit) && resets_at ||
    Math.floor(Date.parse(seen_at) / (Math.max(window_minutes, 60) * 60_000));
  return JSON.stringify([agent, account, limit, window_minutes, round]);
}

/** For a window whose reset does not move. */
function endOf({ limit, resets_at }: Quota): number | undefined {
  return resets_at && !isRefilling(limit) ? Date.parse(resets_at) : undefined;
}

function describeQuota(quota: Quota): string {
  const who = quota.account ? `${quota.agent} (${tildePath(quota.account)})` : quota.agent;
  const reset = quota.resets_at ? `, which resets ${resetText(quota)}` : "";
  const used = Math.round(quota.used_percent);
  return `${who} has used ${used}% of its ${windowName(quota)} window${reset}`;
}

/** The rate-limit windows of which `percent` or more is used. */
function fullWindows(db: DatabaseSync, percent: number): Condition[] {
  return listQuota(db).filter(({ used_percent }) => used_percent >= percent).map((quota) => ({
    key: keyOf(quota),
    since: 0,
    until: endOf(quota),
    details: () => ({
      body: quota,
      source: `${RULE_SOURCE}quota`,
      defaultPayload: describeQuota(quota),
    }),
  }));
}

const POLL_MS = 500;
const LOOK_ANYWAY_MS = 60_000;

/** The conditions that the journal shows. It only reads: the journal's updater does the writing. */
export class JournalWatcher implements ConditionWatcher {
  #journal: KeptJournal;

  constructor(private readonly settings: DeliverySettings) {
    this.#journal = new KeptJournal(settings);
  }

  // Polled, since a commit becomes visible only after the write that a file watcher would report.
  async *ticks(signal: AbortSignal, dueInMs: () => number | undefined): AsyncGenerator<void> {
    using journal = this.#journal;
    let seen: string | undefined;
    while (!signal.aborted) {
      const { version } = journal;
      // A window with no known reset runs out with no write to the journal.
      const look = `${version} ${Math.floor(Date.now() / LOOK_ANYWAY_MS)}`;
      if (look !== seen || dueInMs() === 0) yield;
      seen = look;
      await delay(POLL_MS, signal);
    }
  }

  conditionsOf(trigger: Trigger): Condition[] {
    const { db } = this.#journal;
    if (trigger.on === "quota") return fullWindows(db, trigger.percent);
    if (trigger.on !== "spend") return stateConditions(db, this.settings, trigger);
    const { usd, per } = trigger;
    return per === "day" ? costlyDay(db, usd) : costlySessions(db, this.settings, usd);
  }
}
