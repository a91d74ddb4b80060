// The figures and the text of `status --line`. It is drawn all the time, so this reads the journal
// as it is, and imports little.
import { DatabaseSync } from "node:sqlite";
import { quotaFolder, readQuotaNote } from "../activity/journal/note_quota.ts";
import type { SpooledEvent } from "../activity/journal/spool.ts";
import { listQuota, type Quota } from "../activity/reports/quota.ts";
import { type Spend, SPEND_COLUMNS } from "../activity/reports/spend.ts";
import { spanAround } from "../support/calendar.ts";
import { listFolder } from "../support/files.ts";
import { counted, formatCost, formatDuration } from "../support/format.ts";
import { fingerprint } from "../support/hash.ts";
import { load } from "../support/own_files.ts";
import { basename } from "../support/paths.ts";
import { HAS_PROC, isRunning } from "../support/process.ts";
import { readAt } from "../support/read_lines.ts";
import { rowsOf } from "../support/store/database.ts";
import { readState, writeState } from "../support/store/state_file.ts";
import { stampOf } from "./delivery/due_cache.ts";
import type { DeliverySettings } from "./delivery/settings.ts";

/** Far more than hooks write between two updates of the journal. */
const SPOOL_TAIL_BYTES = 256 * 1024;

export interface Waiting {
  agent: string;
  project: string | null;
}

interface Known extends Waiting {
  id: string;
  pid: number | null;
  started: string | null;
}

const WAITING = `
  SELECT id AS asker, coalesce(parent_id, id) AS id, agent, project, pid, pid_started AS started
  FROM sessions AS it INDEXED BY live_sessions
  WHERE status <> 'ended' AND status = 'awaiting_input' AND NOT EXISTS (
    SELECT 1 FROM sessions WHERE parent_id = it.id AND status = 'awaiting_input'
  ) ORDER BY status_since`;

/** What hooks have told of, and the journal has yet to take in. */
function latestEvents(stateDir: string): SpooledEvent[] {
  try {
    using file = Deno.openSync(`${stateDir}/hook-spool/open.jsonl`);
    const { size } = file.statSync();
    const length = Math.min(size, SPOOL_TAIL_BYTES);
    const lines = new TextDecoder().decode(readAt(file, size - length, length)).split("\n");
    return lines.flatMap((line) => {
      try {
        return line && JSON.parse(line) || [];
      } catch {
        return [];
      }
    });
  } catch {
    return [];
  }
}

function isWaiting({ status, event, result }: SpooledEvent): boolean {
  return status === "awaiting_input" || status === "working" && event?.tool === "ask" && !result;
}

/** The sessions that wait for a person, whoever has waited longest first. */
export function whoWaits(db: DatabaseSync | undefined, stateDir: string): Waiting[] {
  const stored = db ? rowsOf<Known & { asker: string }>(db, WAITING) : [];
  const waiting = new Map<string, Known>(stored.map((it) => [it.asker, it]));
  for (const spooled of latestEvents(stateDir)) {
    const { id, parentId, agent, cwd, process, status } = spooled;
    if (status && !isWaiting(spooled)) waiting.delete(id);
    if (!isWaiting(spooled) || waiting.has(id)) continue;
    const { pid = null, started = null } = process ?? {};
    // It is the parent's user who must answer a subagent's question.
    waiting.set(id, {
      id: parentId ?? id,
      agent,
      project: cwd ? basename(cwd) : null,
      pid,
      started,
    });
  }
  return [...new Map(waiting.values().map((it) => [it.id, it])).values()]
    .filter(({ pid, started }) =>
      !HAS_PROC || !pid || isRunning({ pid, started: started! }) !== false
    )
    .map(({ agent, project }) => ({ agent, project }));
}

/** While no file of the inbox has changed, none is opened. */
export async function countOpenPings(
  settings: Pick<DeliverySettings, "inboxDir" | "stateDir">,
  name: string,
): Promise<number> {
  const { inboxDir, stateDir } = settings;
  const stamp = stampOf(inboxDir, name);
  if (stamp === "") return 0;
  const path = `${stateDir}/status-line/${fingerprint(`${inboxDir}/${name}`)}.json`;
  const known = readState<{ stamp: string; count: number }>(path);
  if (known?.stamp === stamp) return known.count;
  const { Mailbox } = await load<typeof import("../pings/inbox/mailbox.ts")>(
    "../pings/inbox/mailbox.ts",
    import.meta.url,
  );
  using mailbox = new Mailbox(settings, name);
  const count = mailbox.count({ only: "open" });
  try {
    writeState(path, { stamp, count });
  } catch { /* only slower without it */ }
  return count;
}

/** A reader is held up only for the moment in which the last writer closes. */
const BUSY_TIMEOUT_MS = 200;

export type QuotaFigure = Pick<
  Quota,
  "agent" | "account" | "limit" | "window_minutes" | "used_percent"
>;

/** What `status --line` shows. */
export interface LineFigures {
  waiting: Waiting[];
  open_pings: number;
  today: Pick<Spend, "cost_usd" | "unpriced_tokens">;
  /** The windows that have not reset since they were seen. */
  quota: QuotaFigure[];
}

/** The journal's windows, and over them those that a status line has noted since. */
function currentQuota(db: DatabaseSync | undefined, stateDir: string): QuotaFigure[] {
  const known = (db ? listQuota(db) : []).filter(({ estimated }) => !estimated)
    .map((it) => ({ ...it, at: Date.parse(it.seen_at) }));
  const folder = quotaFolder({ stateDir });
  const noted = (listFolder(folder))
    .flatMap(({ name }) => name.endsWith(".json") && readQuotaNote(`${folder}/${name}`) || [])
    .flatMap(({ agent, account = null, at, windows }) =>
      windows.filter(({ resetsAt, minutes }) => (resetsAt ?? at + minutes * 60_000) > Date.now())
        .map(({ limit = null, minutes: window_minutes, usedPercent: used_percent }) => (
          { agent, account, limit, window_minutes, used_percent, at }
        ))
    );
  const latest = new Map<string, QuotaFigure>();
  for (const window of [...known, ...noted].sort((a, b) => a.at - b.at)) {
    const { agent, account, limit, window_minutes, used_percent } = window;
    const key = [agent, account, limit, `${window_minutes}`.padStart(9)].join("\n");
    latest.set(key, { agent, account, limit, window_minutes, used_percent });
  }
  return [...latest.keys()].sort().map((key) => latest.get(key)!);
}

function figuresOf(
  db: DatabaseSync | undefined,
  stateDir: string,
): Omit<LineFigures, "open_pings"> {
  const { since, until } = spanAround(Date.now(), "day");
  const sql = `SELECT ${SPEND_COLUMNS} FROM usage WHERE at >= ? AND at < ?`;
  const { cost_usd = null, unpriced_tokens = 0 } = db
    ? rowsOf<Spend>(db, sql, [since, until])[0]
    : {};
  return {
    waiting: whoWaits(db, stateDir),
    today: { cost_usd, unpriced_tokens },
    quota: currentQuota(db, stateDir),
  };
}

/** A journal that is missing, busy or of another release counts as empty. */
export async function lineFigures(
  settings: Pick<DeliverySettings, "inboxDir" | "stateDir">,
  inbox: string,
): Promise<LineFigures> {
  const { stateDir } = settings;
  const open_pings = await countOpenPings(settings, inbox);
  try {
    const options = { readOnly: true, timeout: BUSY_TIMEOUT_MS };
    using db = new DatabaseSync(`${stateDir}/journal.db`, options);
    return { open_pings, ...figuresOf(db, stateDir) };
  } catch {
    return { open_pings, ...figuresOf(undefined, stateDir) };
  }
}

const MAX_NAMES = 3;
const MAX_NAME_LENGTH = 24;

/** tmux and shells obey signs in what they show, so only letters and digits pass. */
function plain(name: string): string {
  return [...name].slice(0, MAX_NAME_LENGTH)
    .map((char) => /[\w.-]/.test(char) || char > "\x7f" && isLetter(char) ? char : "_").join("");
}

/** Compiled only when it is needed, which takes a millisecond. */
function isLetter(char: string): boolean {
  return new RegExp("[\\p{L}\\p{M}\\p{N}]", "u").test(char);
}

function waitingText(waiting: Waiting[]): string {
  const names = [...new Set(waiting.map(({ project, agent }) => plain(project ?? agent)))];
  const shown = names.length > MAX_NAMES ? [...names.slice(0, MAX_NAMES), "…"] : names;
  return `${waiting.length} waiting: ${shown.join(", ")}`;
}

function quotaTexts(quota: QuotaFigure[]): string[] {
  const ownerOf = ({ agent, account }: QuotaFigure): string =>
    plain(account ? basename(account).replace(/^\./, "") : agent);
  const windowText = ({ window_minutes, limit, used_percent }: QuotaFigure): string =>
    [formatDuration(window_minutes * 60), limit && plain(limit), `${Math.round(used_percent)}%`]
      .filter(Boolean).join(" ");
  return [...Map.groupBy(quota, ownerOf)]
    .map(([owner, windows]) => `${owner} ${windows.map(windowText).join(", ")}`);
}

/** `1 waiting: api · 2 pings · $4.12 today · claude 5h 42%, 7d 13%` */
export function lineText({ waiting, open_pings, today, quota }: LineFigures): string {
  const hasSpent = today.cost_usd !== null || today.unpriced_tokens > 0;
  return [
    ...waiting.length > 0 ? [waitingText(waiting)] : [],
    ...open_pings > 0 ? [counted(open_pings, "ping")] : [],
    `${hasSpent ? formatCost(today) : "$0.00"} today`,
    ...quotaTexts(quota),
  ].join(" · ");
}
