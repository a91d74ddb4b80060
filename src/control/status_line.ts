// The figures and the text of `status --line`. It is drawn all the time, so this reads the journal
// as it is, and imports little.
import { DatabaseSync } from "node:sqlite";
import { quotaFolder, readQuotaNote } from "../activity/journal/note_quota.ts";
import type { SpooledEvent } from "../activity/journal/spool.ts";
import { listQuota, type Quota } from "../activity/reports/quota.ts";
import { type Spend, SPEND_COLUMNS } from "../activity/reports/spend.ts";
import type { Folders } from "../pings/inbox/inbox_index.ts";
import { spanAround } from "../support/calendar.ts";
import { listFolder, statOf } from "../support/files.ts";
import { counted, formatCost, formatDuration } from "../support/format.ts";
import { branchIn, findWorkTree, mainFolderOf } from "../support/git.ts";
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

interface Waiting {
  agent: string;
  project: string | null;
  /** Only in a repository that has several work trees. */
  branch?: string;
}

/** The project and the branch of a folder, in a repository that has several work trees. */
export function workTreeOf(cwd: string | null): { project: string; branch?: string } | undefined {
  const tree = cwd ? findWorkTree(cwd) : undefined;
  if (!tree || !statOf(`${tree.commonDir}/worktrees`)) return undefined;
  const project = basename(mainFolderOf(tree.root).root).replace(/\.git$/, "");
  return { project, branch: branchIn(tree.gitDir) ?? basename(tree.root) };
}

interface Known extends Waiting {
  id: string;
  cwd: string | null;
  pid: number | null;
  started: string | null;
}

const WAITING = `
  SELECT id AS asker, coalesce(parent_id, id) AS id, agent, project, cwd, pid, pid_started AS started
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

/** A subagent goes by its parent, whose user must answer its questions. */
function knownFrom({ id, parentId, agent, cwd, process }: SpooledEvent): Known {
  const { pid = null, started = null } = process ?? {};
  const project = cwd ? basename(cwd) : null;
  return { id: parentId ?? id, agent, project, cwd: cwd ?? null, pid, started };
}

function mayLive({ pid, started }: Known): boolean {
  return !HAS_PROC || !pid || isRunning({ pid, started: started! }) !== false;
}

function nameOf({ agent, project, cwd }: Known): Waiting {
  return { agent, project, ...workTreeOf(cwd) };
}

/** The sessions that wait for a person, whoever has waited longest first. */
export function whoWaits(db: DatabaseSync | undefined, stateDir: string): Waiting[] {
  const stored = db ? rowsOf<Known & { asker: string }>(db, WAITING) : [];
  const waiting = new Map<string, Known>(stored.map((it) => [it.asker, it]));
  for (const spooled of latestEvents(stateDir)) {
    const { id, status } = spooled;
    if (status && !isWaiting(spooled)) waiting.delete(id);
    if (isWaiting(spooled) && !waiting.has(id)) waiting.set(id, knownFrom(spooled));
  }
  return [...new Map(waiting.values().map((it) => [it.id, it])).values()]
    .filter(mayLive).map(nameOf);
}

const MAX_WORDS_LENGTH = 1000;

/** The reply that ended a session's latest turn, if one did. */
export function lastWordsOf(db: DatabaseSync, id: string): string | null {
  const [last] = rowsOf<{ kind: string; text: string | null }>(
    db,
    `SELECT kind, substr(text, 1, ${MAX_WORDS_LENGTH}) AS text FROM events
     WHERE session_id = ? AND kind IN ('prompt', 'reply') ORDER BY at DESC, id DESC LIMIT 1`,
    [id],
  );
  return last?.kind === "reply" ? last.text : null;
}

/** After this long, that a session has finished is no longer news. */
const IDLE_IS_NEWS_MS = 10 * 60_000;

interface Idle extends Waiting {
  last_words: string;
}

/**
 * The session that has just finished its turn, where several work side by side: it is in one of
 * several work trees, or another session shows the line.
 */
function whoIsIdle(db: DatabaseSync | undefined, stateDir: string, own?: string): Idle | undefined {
  const since = Date.now() - IDLE_IS_NEWS_MS;
  const sql = `SELECT id, agent, project, cwd, pid, pid_started AS started
    FROM sessions INDEXED BY live_sessions
    WHERE status <> 'ended' AND status = 'idle' AND status_since > ? AND parent_id IS NULL
    ORDER BY status_since`;
  const stored = db ? rowsOf<Known>(db, sql, [since]) : [];
  const idle = new Map<string, Known & { words?: string }>(stored.map((it) => [it.id, it]));
  for (const spooled of latestEvents(stateDir)) {
    const { id, parentId, status, isReminder, event, at } = spooled;
    if (!status || parentId || isReminder) continue;
    idle.delete(id);
    if (status !== "idle" || at < since || !event?.text) continue;
    idle.set(id, { ...knownFrom(spooled), words: event.text.slice(0, MAX_WORDS_LENGTH) });
  }
  const latest = [...idle.values()].findLast((it) =>
    it.id !== own && mayLive(it) && (own || workTreeOf(it.cwd))
  );
  const last_words = latest && (latest.words ?? lastWordsOf(db!, latest.id));
  return last_words ? { ...nameOf(latest), last_words } : undefined;
}

/** Whose a ping is also changes as sessions come and go, which no file of the inbox shows. */
const OWN_COUNT_LASTS_MS = 10_000;

/** What is kept of an inbox while its files look like `stamp`. */
interface Counts {
  stamp: string;
  count: number;
  /** No open ping is any one session's. */
  isForAnyone: boolean;
  /** When a ping expires, which changes no file. */
  until?: number;
  own?: Record<string, { count: number; at: number }>;
}

/** The session that shows the line, and the way to the whole config. */
export interface Viewer {
  session: string;
  loadSettings(): Promise<DeliverySettings>;
}

async function countAll(settings: Folders, name: string, stamp: string): Promise<Counts> {
  const { Mailbox } = await load<typeof import("../pings/inbox/mailbox.ts")>(
    "../pings/inbox/mailbox.ts",
    import.meta.url,
  );
  using mailbox = new Mailbox(settings, name);
  const count = mailbox.count({ only: "open" });
  const forAnyone = mailbox.count({ only: "new", about: (it) => Object.keys(it).length === 0 });
  return { stamp, count, isForAnyone: forAnyone === count, until: mailbox.nextExpiry() };
}

/** Undefined for a session that no hook has told of. */
async function countOwn(
  name: string,
  viewer: Viewer,
  stateDir: string,
): Promise<number | undefined> {
  const { Sessions } = await load<typeof import("./sessions/sessions.ts")>(
    "./sessions/sessions.ts",
    import.meta.url,
  );
  const state = new Sessions(stateDir).list()
    .find(({ session, identity }) => session === viewer.session && identity === name);
  if (!state) return undefined;
  const { countOwnPings } = await load<typeof import("./delivery/delivery_status.ts")>(
    "./delivery/delivery_status.ts",
    import.meta.url,
  );
  return (await countOwnPings(await viewer.loadSettings(), name, [state]))[0];
}

/** The viewer's own, or else all. While no file of the inbox has changed, none is opened. */
async function countOpenPings(settings: Folders, name: string, viewer?: Viewer): Promise<number> {
  const { inboxDir, stateDir } = settings;
  const stamp = stampOf(inboxDir, name);
  if (stamp === "") return 0;
  const path = `${stateDir}/status-line/${fingerprint(`${inboxDir}/${name}`)}.json`;
  const known = readState<Counts>(path);
  const isCurrent = known?.stamp === stamp && Date.now() < (known.until ?? Infinity);
  let counts = isCurrent ? known : await countAll(settings, name, stamp);
  const recent = new Map(
    Object.entries(counts.own ?? {})
      .filter(([, { at }]) => Math.abs(Date.now() - at) < OWN_COUNT_LASTS_MS),
  );
  if (viewer && !counts.isForAnyone && !recent.has(viewer.session)) {
    const count = await countOwn(name, viewer, stateDir) ?? counts.count;
    recent.set(viewer.session, { count, at: Date.now() });
    counts = { ...counts, own: Object.fromEntries(recent) };
  }
  try {
    if (counts !== known) writeState(path, counts);
  } catch { /* only slower without it */ }
  return (viewer && recent.get(viewer.session))?.count ?? counts.count;
}

/** A reader is held up only for the moment in which the last writer closes. */
const BUSY_TIMEOUT_MS = 200;

type QuotaFigure = Pick<
  Quota,
  "agent" | "account" | "limit" | "window_minutes" | "used_percent"
>;

/** What `status --line` shows. */
interface LineFigures {
  waiting: Waiting[];
  open_pings: number;
  today: Pick<Spend, "cost_usd" | "unpriced_tokens">;
  /** The windows that have not reset since they were seen. */
  quota: QuotaFigure[];
  idle?: Idle;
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
  viewer?: Viewer,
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
    idle: whoIsIdle(db, stateDir, viewer?.session),
  };
}

/** A journal that is missing, busy or of another release counts as empty. */
export async function lineFigures(
  settings: Folders,
  inbox: string,
  viewer?: Viewer,
): Promise<LineFigures> {
  const { stateDir } = settings;
  const open_pings = await countOpenPings(settings, inbox, viewer);
  try {
    const options = { readOnly: true, timeout: BUSY_TIMEOUT_MS };
    using db = new DatabaseSync(`${stateDir}/journal.db`, options);
    return { open_pings, ...figuresOf(db, stateDir, viewer) };
  } catch {
    return { open_pings, ...figuresOf(undefined, stateDir, viewer) };
  }
}

const MAX_NAMES = 3;
const MAX_NAME_LENGTH = 24;
const MAX_WORDS_SHOWN = 48;

/** tmux and shells obey signs in what they show, so only letters and digits pass. */
function plain(name: string): string {
  return [...name].slice(0, MAX_NAME_LENGTH)
    .map((char) => /[\w.-]/.test(char) || char > "\x7f" && isLetter(char) ? char : "_").join("");
}

/** Compiled only when it is needed, which takes a millisecond. */
function isLetter(char: string): boolean {
  return new RegExp("[\\p{L}\\p{M}\\p{N}]", "u").test(char);
}

/** `api`, or `api@fix/login` */
function labelOf({ agent, project, branch }: Waiting): string {
  const name = plain(project ?? agent);
  return branch ? `${name}@${branch.split("/").slice(-2).map(plain).join("/")}` : name;
}

function idleText(idle: Idle): string {
  const chars = [...idle.last_words.slice(0, 4 * MAX_WORDS_SHOWN)]
    .map((char) => /[\w.,:/-]/.test(char) || char > "\x7f" && isLetter(char) ? char : " ");
  const words = [...chars.join("").replace(/ +/g, " ").trim()];
  const cut = words.length > MAX_WORDS_SHOWN ? "…" : "";
  return `${labelOf(idle)} idle: ${words.slice(0, MAX_WORDS_SHOWN).join("")}${cut}`;
}

function waitingText(waiting: Waiting[]): string {
  const names = [...new Set(waiting.map(labelOf))];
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
export function lineText({ waiting, open_pings, today, quota, idle }: LineFigures): string {
  const hasSpent = today.cost_usd !== null || today.unpriced_tokens > 0;
  return [
    ...waiting.length > 0 ? [waitingText(waiting)] : [],
    ...open_pings > 0 ? [counted(open_pings, "ping")] : [],
    `${hasSpent ? formatCost(today) : "$0.00"} today`,
    ...quotaTexts(quota),
    ...idle ? [idleText(idle)] : [],
  ].join(" · ");
}
