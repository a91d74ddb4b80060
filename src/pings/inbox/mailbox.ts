// One recipient's pings, as every reader sees them: what can be asked for, and `Mailbox`, which
// answers from the index and writes the receipts.
import { sharedFileMode } from "../../support/atomic_file.ts";
import { UsageError, UserError } from "../../support/errors.ts";
import { openRegularFile } from "../../support/files.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { join } from "../../support/paths.ts";
import { lockFile } from "../../support/store/lock.ts";
import { startThread } from "../../support/thread.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import type { Address } from "./address.ts";
import { describeFile, pathOf } from "./inbox_files.ts";
import { type Folders, InboxIndex, type Pointer } from "./inbox_index.ts";
import { IS_OUTDATED, isExpiredNow, isOpenNow, stateNow } from "./index_schema.ts";
import { sinceLastWithdrawal, WHAT_CAME_NEXT } from "./index_subjects.ts";
import type { calls } from "./index_worker.ts";
import { toJsonLine } from "./json_line.ts";
import { LineAppender } from "./line_appender.ts";
import { hasExpired, type Ping, pingKey, timeOf, toPing } from "./ping.ts";
import {
  type Closing,
  closingOf,
  closingReceipt,
  createReceipt,
  createWithdrawal,
  type Origin,
  type Receipt,
  type State,
  STATES,
  toReceipt,
} from "./receipt.ts";

export interface Entry {
  ping: Ping;
  state: State;
  /** Unique and lasting, unlike the id. */
  key: string;
  /** Rises with each ping read, until one of the files is rewritten. */
  position: number;
}

/** What the index knows of a ping, without its line being read. */
export interface Outline extends Omit<Entry, "ping"> {
  ts: string;
  /** Whether it asks for an answer. */
  asks: boolean;
  urgent: boolean;
  /** Empty for a ping that is about nothing. */
  about: Address;
}

export interface Filter {
  /**
   * `unanswered` is shown and still open. `takenBack` is shown, and then replaced or withdrawn; it
   * is quick only with `session` or `keys`.
   * @default "open"
   */
  only?: keyof typeof SUBSETS;
  urgentOnly?: boolean;
  /** Only pings that are urgent or ask for an answer. */
  pressingOnly?: boolean;
  /** Only pings that ask a person to allow a tool call. */
  approvalsOnly?: boolean;
  /** Leaves out the pings that merely say that one of ours was acknowledged. */
  withoutAcks?: boolean;
  /** Only pings that this session has a receipt for. */
  session?: string;
  /**
   * Only pings whose `about` passes. It is asked once for each different `about` among the pings
   * that the other keys select, with `{}` for those that have none.
   */
  about?: (about: Address) => boolean;
  /** Only pings with one of these keys. */
  keys?: readonly string[];
  /** Only pings from this `ts` on. */
  since?: string;
  /** Only pings past this `position`. */
  after?: number;
  /** Only pings up to this `position`. */
  upTo?: number;
  /** Only pings that come after this one in the order `newest`. */
  olderThan?: { ts: string; position: number };
}

export interface Query extends Filter {
  /**
   * `oldest`, `newest` and `urgent` (those first, then oldest) go by `ts`; `arrival` and `latest`
   * by `position`.
   * @default "oldest"
   */
  order?: keyof typeof ORDERS;
  limit?: number;
  offset?: number;
}

interface BrokenLines {
  file: string;
  count: number;
  firstLine: number;
}

const SHOWN = STATES.indexOf("shown");
const HANDLED = STATES.indexOf("handled");
const SUBSETS = {
  all: () => "1",
  open: isOpenNow,
  new: () => `${isOpenNow()} AND state = 0`,
  unanswered: () => `${isOpenNow()} AND state > 0`,
  takenBack: () =>
    `(state = ${SHOWN} AND ${IS_OUTDATED} OR state = ${HANDLED}
      AND EXISTS (SELECT 1 FROM receipts r WHERE r.key = pings.key AND takes_back)
      AND EXISTS (SELECT 1 FROM receipts r WHERE r.key = pings.key AND r.state = ${SHOWN}))`,
};
const ORDERS = {
  oldest: "ts, seq",
  newest: "ts DESC, seq DESC",
  urgent: "urgent DESC, ts, seq",
  arrival: "seq",
  latest: "seq DESC",
};
const AMONG_RECEIPTS = "key IN (SELECT key FROM receipts WHERE session = ?)";
/** The same test, led by the open pings, which stay few while a session's receipts pile up. */
const HAS_RECEIPT = "(SELECT 1 FROM receipts r WHERE r.key = pings.key AND +session = ?)";
const POLL_MS = 5000;

type Clause = [sql: string, values: (string | number)[]];

function conditionOf(filter: Filter): Clause {
  const { only = "open", urgentOnly, withoutAcks, session, since, after } = filter;
  const { pressingOnly, approvalsOnly, olderThan, keys, upTo } = filter;
  const parts = [
    SUBSETS[only](),
    approvalsOnly && "is_approval",
    urgentOnly && "urgent",
    pressingOnly && "(urgent OR asks)",
    withoutAcks && "NOT is_ack",
    session !== undefined &&
    (only === "all" || only === "takenBack" ? AMONG_RECEIPTS : HAS_RECEIPT),
    keys && "key IN (SELECT value FROM json_each(?))",
    since !== undefined && "ts >= ?",
    after !== undefined && "seq > ?",
    upTo !== undefined && "seq <= ?",
    olderThan && "(ts, seq) < (?, ?)",
  ];
  return [
    parts.filter(Boolean).join(" AND "),
    [session, keys && JSON.stringify(keys), since, after, upTo, olderThan?.ts, olderThan?.position]
      .filter((it) => it !== undefined),
  ];
}

/** One recipient's pings, and what became of them. Every read is current, and changes nothing. */
export class Mailbox implements Disposable {
  readonly inboxPath: string;
  #index: InboxIndex;

  constructor(readonly folders: Folders, readonly name: string) {
    this.inboxPath = pathOf(folders.inboxDir, name, "inbox");
    this.#index = new InboxIndex(folders, name);
  }

  list(query: Query = {}): Entry[] {
    return this.#entries(...this.#page(query));
  }

  /** Like `list`, but no line is read, so the payloads' size costs nothing. */
  outlines(query: Query = {}): Outline[] {
    const [rest, values] = this.#page(query);
    type Row =
      & Record<"key" | "ts" | "about", string>
      & Record<"seq" | "state_now" | "asks" | "urgent", number>;
    return this.#index.rows<Row>(
      `SELECT key, ts, about, seq, ${stateNow()} AS state_now, asks, urgent
       FROM pings WHERE ${rest}`,
      values,
    ).map(({ key, ts, about, seq, state_now: state, asks, urgent }) => ({
      key,
      ts,
      position: seq,
      state: STATES[state],
      asks: asks === 1,
      urgent: urgent === 1,
      about: JSON.parse(about),
    }));
  }

  /** Each different `about` among the selected pings, and how many have it. */
  countByAbout(filter: Filter = {}): { about: Address; count: number }[] {
    return this.#groups(this.#condition(filter))
      .map(({ about, count }) => ({ about: JSON.parse(about), count }));
  }

  count(filter: Filter = {}): number {
    const [condition, values] = this.#condition(filter);
    const sql = `SELECT count(*) AS n FROM pings WHERE ${condition}`;
    return this.#index.rows<{ n: number }>(sql, values)[0]?.n ?? 0;
  }

  /** The pings that ask for an answer and have none, oldest first. Their lines are not read. */
  awaitingAnswer(): { key: string; ts: string; expires: number | null }[] {
    return this.#index.rows(
      `SELECT key, ts, expires FROM pings WHERE ${isOpenNow()} AND asks ORDER BY ts`,
    );
  }

  /** When the next open ping expires, in milliseconds since 1970. No file changes then. */
  nextExpiry(): number | undefined {
    const sql = `SELECT min(expires) AS time FROM pings WHERE ${isOpenNow()}`;
    return this.#index.rows<{ time: number | null }>(sql)[0]?.time ?? undefined;
  }

  /**
   * The ping with this key, id, or start of an id, with or without `ping-`.
   * Of several with one id it is the oldest that is open, or else the latest.
   */
  find(reference: string): Entry {
    const starts = [`${reference}:`, `ping-${reference}:`, reference, `ping-${reference}`];
    for (const start of reference === "" ? [] : starts) {
      const range = [start, `${start}\x7f`];
      const ids = this.#index.rows<{ id: string }>(
        `SELECT DISTINCT substr(key, 1, instr(key, ':') - 1) AS id FROM pings
         WHERE key >= ? AND key < ? LIMIT 5`,
        range,
      ).map(({ id }) => id);
      if (ids.length > 1) {
        throw new UsageError(
          `"${reference}" is ambiguous: it matches ${ids.join(", ")}`,
          "Give more of the id.",
        );
      }
      const order = `${isOpenNow()} DESC, iif(${isOpenNow()}, seq, -seq)`;
      const [entry] = this.#entries(`key >= ? AND key < ? ORDER BY ${order} LIMIT 1`, range);
      if (entry) return entry;
    }
    throw new UserError(
      `${this.name} has no ping "${reference}"`,
      "List them with: agent-watcher inbox --all. For another inbox, add --as NAME.",
    );
  }

  /** A ping's way so far: at most one receipt for each state, in the order of the states. */
  receiptsOf(key: string): Receipt[] {
    const closings = this.unwrittenClosings([key]);
    const written = this.receiptsAmong([key]);
    return written.some(({ state }) => state !== "shown") ? written : [...written, ...closings];
  }

  /** Why a ping is closed, if it was replaced, withdrawn or has expired, and nobody answered it. */
  closingOf(key: string): Closing | undefined {
    const last = this.receiptsOf(key).at(-1);
    return last && closingOf(last);
  }

  /** The same for many pings at once, by key. */
  closingsAmong(keys: readonly string[]): Map<string, Closing | undefined> {
    const written = this.receiptsAmong(keys).filter(({ state }) => state !== "shown");
    return new Map(
      [...this.unwrittenClosings(keys), ...written].map((it) => [it.key, closingOf(it)]),
    );
  }

  /** What stands for a receipt, for each of these pings that its subject or its expiry closed. */
  unwrittenClosings(keys: readonly string[]): Receipt[] {
    type Row = Pointer & Record<Closing, number | null> & { was_open: number };
    return this.#index.lines<Row, Receipt>(
      `SELECT key, name, start, length, state <= asks AS was_open, ${WHAT_CAME_NEXT},
         expires AS expired
       FROM pings JOIN files ON file = id
       WHERE key IN (SELECT value FROM json_each(?)) AND (${isExpiredNow()} OR ${IS_OUTDATED})`,
      [JSON.stringify(keys)],
      (record, row) => {
        const ping = toPing(record, this.name);
        if (!ping || pingKey(ping) !== row.key) return undefined;
        if (ping.late) return closingReceipt(row.key, ping.late, timeOf(ping.ts));
        const causes: Closing[] = row.was_open ? ["replaced", "withdrawn"] : ["withdrawn"];
        if (row.was_open && hasExpired(ping)) causes.unshift("expired");
        const [first] = causes.filter((it) => row[it] !== null).sort((a, b) => row[a]! - row[b]!);
        return closingReceipt(row.key, first, row[first]!);
      },
    );
  }

  /** The receipts that were written for these pings. */
  receiptsAmong(keys: readonly string[]): Receipt[] {
    return this.#index.lines(
      `SELECT key, name, start, length FROM receipts JOIN files ON file = id
       WHERE key IN (SELECT value FROM json_each(?)) ORDER BY state`,
      [JSON.stringify(keys)],
      (record, { key }) => record.key === key ? toReceipt(record) : undefined,
    );
  }

  /**
   * The receipts past a position, as they came. `state` is a position in `STATES`. A ping that its
   * subject closed is among them as `handled`, and so is each withdrawal.
   */
  receiptOutlines(
    after: number,
    limit: number,
  ): { key: string; state: number; position: number }[] {
    return this.#index.rows(
      `SELECT ifnull(key, (SELECT key FROM pings WHERE seq = ping)) AS key, state, rowid AS position
       FROM receipts WHERE rowid > ? ORDER BY rowid LIMIT ?`,
      [after, limit],
    );
  }

  /** Changes whenever positions start over. Those of two generations cannot be compared. */
  generation(): number {
    return this.#index.rows<{ application_id: number }>("PRAGMA application_id")[0]
      ?.application_id ?? 0;
  }

  brokenLines(): BrokenLines[] {
    return this.#index.rows(
      "SELECT name AS file, broken AS count, first_broken AS firstLine FROM files WHERE broken",
    );
  }

  /**
   * Runs `action` while no other process may show or answer this recipient's pings. List, write
   * the text out and `record` inside one call, and two sessions never get the same ping.
   */
  async exclusively<T>(action: () => T | Promise<T>, timeoutMs?: number): Promise<T> {
    // Beside the inbox, since two sessions may disagree about `state_dir`. It is always empty.
    const path = join(this.folders.inboxDir, `.${this.name}.lock`);
    const mode = sharedFileMode(this.folders.inboxDir);
    using lock = openRegularFile(path, { append: true, create: true, mode });
    await lockFile(lock, path, timeoutMs);
    return await action();
  }

  /** Resolves once the receipts are on disk. */
  async record(
    entries: readonly Entry[],
    state: Receipt["state"],
    details: Origin & { answer?: string } = {},
  ): Promise<void> {
    if (entries.length === 0) return;
    await this.#append(entries.map(({ ping }) => createReceipt(ping, state, details)));
  }

  /**
   * Closes a subject's open pings, and takes back those that were shown. Resolves once that is on
   * disk, with how many were open.
   */
  async withdraw(subject: string): Promise<number> {
    const withdrawal = createWithdrawal(subject.toWellFormed());
    // The pings that are here get receipts of their own: the withdrawal's `ts` cannot tell what
    // came earlier within its second, and older releases know only receipts.
    const closed = this.#index.rows<{ key: string; is_open: number }>(
      `SELECT key, ${isOpenNow()} AS is_open FROM pings INDEXED BY pings_by_subject
       WHERE ${
        sinceLastWithdrawal("?1", "?2")
      } AND (${isOpenNow()} OR state = ${SHOWN} AND NOT asks)`,
      [withdrawal.subject, timeOf(withdrawal.ts)],
    );
    const receipts = closed.map(({ key }) =>
      closingReceipt(key, "withdrawn", timeOf(withdrawal.ts))
    );
    await this.#append([...receipts, withdrawal]);
    return closed.filter(({ is_open }) => is_open).length;
  }

  /**
   * Does a long read, or a wait for another reader, on a thread of its own. Call it before asking
   * anything on the thread that answers webhooks. False if `signal` aborted first.
   */
  async catchUp(signal: AbortSignal): Promise<boolean> {
    if (!this.#index.catchUpIfQuick()) {
      const { inboxDir, stateDir } = this.folders;
      const url = moduleUrl("./index_worker.ts", import.meta.url);
      using thread = startThread<typeof calls>(url, { graceMs: 0 });
      await thread.call("catchUp", { inboxDir, stateDir }, this.name, signal).catch((error) => {
        if (!signal.aborted) throw error;
      });
    }
    return !signal.aborted;
  }

  /** Ticks at once, and then whenever this recipient's files may have changed, after `catchUp`. */
  async *changes(signal: AbortSignal): AsyncGenerator<void> {
    const matches = (name: string): boolean => describeFile(name)?.recipient === this.name;
    const ticks = watchFolder(this.folders.inboxDir, { signal, pollMs: POLL_MS, matches });
    for await (const _ of ticks) if (await this.catchUp(signal)) yield;
  }

  #append(receipts: Receipt[]): Promise<void> {
    const path = pathOf(this.folders.inboxDir, this.name, "receipts");
    return new LineAppender(path).append(receipts.map(toJsonLine).join(""));
  }

  #groups([condition, values]: Clause): { about: string; count: number }[] {
    const sql = `SELECT about, count(*) AS count FROM pings WHERE ${condition} GROUP BY about`;
    return this.#index.rows(sql, values);
  }

  #condition(filter: Filter): Clause {
    const clause = conditionOf(filter);
    if (!filter.about) return clause;
    const passing = this.#groups(clause).map(({ about }) => about)
      .filter((about) => filter.about!(JSON.parse(about)));
    return [
      `${clause[0]} AND about IN (SELECT value FROM json_each(?))`,
      [...clause[1], JSON.stringify(passing)],
    ];
  }

  #page(query: Query): Clause {
    const { order = "oldest", limit = -1, offset = 0 } = query;
    const [condition, values] = this.#condition(query);
    return [`${condition} ORDER BY ${ORDERS[order]} LIMIT ? OFFSET ?`, [...values, limit, offset]];
  }

  #entries(rest: string, values: (string | number)[]): Entry[] {
    return this.#index.lines<Pointer & { state_now: number; seq: number }, Entry>(
      `SELECT seq, key, ${stateNow()} AS state_now, name, start, length
       FROM pings JOIN files ON file = id WHERE ${rest}`,
      values,
      (record, { seq, key, state_now: state }) => {
        const ping = toPing(record, this.name);
        return ping && pingKey(ping) === key
          ? { ping, state: STATES[state], key, position: seq }
          : undefined;
      },
    );
  }

  [Symbol.dispose](): void {
    this.#index[Symbol.dispose]();
  }
}
