// Bringing an inbox's index level with its files: how lines become rows, and how far each file has
// been read.
import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import { unlessMissing } from "../../support/errors.ts";
import { fileStamp, openIfRegular } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { join } from "../../support/paths.ts";
import { type Line, readAt } from "../../support/read_lines.ts";
import { inTransaction } from "../../support/store/database.ts";
import { addressOf } from "./address.ts";
import type { InboxFile } from "./inbox_files.ts";
import { addLookup, clearIndex, isReady, markReady, OUTDATED } from "./index_schema.ts";
import { openNewest, outdatedAtFirst, withdrawalAdder } from "./index_subjects.ts";
import { readJsonLines } from "./json_line.ts";
import { expiryOf, isApproval, pingKey, timeOf, toPing, wakesNobody } from "./ping.ts";
import { closingOf, isWithdrawal, STATES, toReceipt } from "./receipt.ts";

interface RowWriter {
  /** False for a record that is not what its file should hold. */
  add(record: Record<string, unknown>, line: Line): boolean;
  finish(): void;
}

const ROWS_PER_INSERT = 128;

/** Many rows to a statement, which halves what each costs. */
class Inserter {
  readonly values: SQLInputValue[] = [];
  #full?: StatementSync;

  /** `insert` reads `column1` to `column<width>`, and ends where its `FROM` belongs. */
  constructor(
    private readonly db: DatabaseSync,
    private readonly insert: string,
    private readonly width: number,
  ) {}

  flushIfFull(): void {
    if (this.values.length < ROWS_PER_INSERT * this.width) return;
    (this.#full ??= this.#prepare()).run(...this.values);
    this.values.length = 0;
  }

  flush(): void {
    if (this.values.length > 0) this.#prepare().run(...this.values);
  }

  #prepare(): StatementSync {
    const row = `(${Array(this.width).fill("?")})`;
    const rows = Array(this.values.length / this.width).fill(row);
    return this.db.prepare(`${this.insert} FROM (VALUES ${rows})`);
  }
}

function pingRows(db: DatabaseSync, file: number, recipient: string): RowWriter {
  const last = db.prepare("SELECT ifnull(max(seq), 0) AS seq FROM pings").get()!.seq as number;
  let hasSubjects = false;
  const rows = new Inserter(
    db,
    `INSERT OR IGNORE INTO pings
       (key, ts, asks, urgent, is_ack, is_approval, start, length, about, expires, file, state,
        subject, time, outdated)
     SELECT column1, column2, column3 & 1, column3 >> 1 & 1, column3 >> 2 & 1, column3 >> 3 & 1,
       column4, column5, ifnull(column6, '{}'), column7, ${file},
       ifnull((SELECT state FROM receipts WHERE key = column1 ORDER BY state DESC), 0),
       column8, column9, CASE WHEN column8 NOT NULL THEN ${outdatedAtFirst("column8", "column9")}
         WHEN column3 >> 4 THEN ${OUTDATED.byPing} ELSE ${OUTDATED.no} END`,
    9,
  );
  return {
    add(record, { start, end }) {
      const ping = toPing(record, recipient);
      if (!ping) return false;
      const flags = (ping.type === "INFO" ? 0 : 1) | (ping.priority === "urgent" ? 2 : 0) |
        (wakesNobody(ping) ? 4 : 0) | (isApproval(ping) ? 8 : 0) | (ping.late ? 16 : 0);
      const address = addressOf(ping);
      const about = address ? JSON.stringify(address) : null;
      const expires = expiryOf(ping) ?? null;
      rows.values.push(pingKey(ping), ping.ts, flags, start, end - start - 1, about, expires);
      // A late ping is closed, and has no say in its subject.
      const subject = ping.late ? undefined : ping.subject;
      hasSubjects ||= subject !== undefined;
      rows.values.push(subject ?? null, subject ? timeOf(ping.ts) : null);
      rows.flushIfFull();
      return true;
    },
    finish(): void {
      rows.flush();
      if (hasSubjects && isReady(db)) openNewest(db, last);
    },
  };
}

function receiptRows(db: DatabaseSync, file: number): RowWriter {
  const { last, hasPings } = db.prepare(`SELECT ifnull(max(rowid), 0) AS last,
    EXISTS (SELECT 1 FROM pings) AS hasPings FROM receipts`).get()!;
  const rows = new Inserter(
    db,
    `INSERT OR IGNORE INTO receipts (key, state, session, start, length, takes_back, file)
     SELECT *, ${file}`,
    6,
  );
  let addWithdrawal: ReturnType<typeof withdrawalAdder> | undefined;
  return {
    add(record, { start, end }) {
      const receipt = toReceipt(record);
      if (!receipt) return false;
      const session = typeof receipt.session === "string" ? receipt.session : null;
      rows.values.push(receipt.key, STATES.indexOf(receipt.state), session, start, end - start - 1);
      const closing = closingOf(receipt);
      rows.values.push(closing && closing !== "expired" ? 1 : null);
      rows.flushIfFull();
      if (!isWithdrawal(receipt)) return true;
      addWithdrawal ??= withdrawalAdder(db, hasPings === 1);
      addWithdrawal(receipt.subject, timeOf(receipt.ts));
      return true;
    },
    finish() {
      rows.flush();
      if (!hasPings) return;
      db.prepare(`
        WITH fresh AS MATERIALIZED (
          SELECT key, max(state) AS state FROM receipts NOT INDEXED WHERE rowid > ? GROUP BY key
        )
        UPDATE pings SET state = max(state, (SELECT state FROM fresh WHERE fresh.key = pings.key))
        WHERE key IN (SELECT key FROM fresh)`).run(last);
    },
  };
}

/** How far one file has been read. */
type Cursor = {
  id: number;
  name: string;
  /** Inode, size and time when it was read to its end: the quick test for "no change". */
  stamp: string;
  offset: number;
  last_start: number;
  lines: number;
  /** Of the bytes before `offset`: the test for "only appended to". */
  proof: string;
  broken: number;
  first_broken: number;
};

/** A long first read commits as it goes, so a hook that is cut short still made progress, and
 * those who wait can tell it from a reader that is suspended. */
const LINES_PER_COMMIT = 20_000;
const PROOF_BYTES = 256;
/** Past this, and past what was read before, starting over is quicker than adding. */
const MUCH_BYTES = 4 * 1024 * 1024;

function proofOf(file: Deno.FsFile, { offset, last_start }: Cursor): string {
  const samples = [0, last_start, Math.max(0, offset - PROOF_BYTES)].map((start) =>
    String.fromCharCode(...readAt(file, start, Math.min(PROOF_BYTES, offset - start)))
  );
  return fingerprint(samples.join());
}

/** Reads on from the cursor, and moves it. */
function readOn(file: Deno.FsFile, cursor: Cursor, rows: RowWriter): void {
  const lastLine = cursor.lines + LINES_PER_COMMIT;
  cursor.stamp = fileStamp(file.statSync());
  for (let lines; (lines = readJsonLines(file, cursor.offset)).length > 0;) {
    for (const line of lines) {
      cursor.lines++;
      if ((line.record && !rows.add(line.record, line)) || line.broken) {
        cursor.broken++;
        cursor.first_broken ||= cursor.lines;
      }
      cursor.last_start = line.start;
      cursor.offset = line.end;
    }
    if (cursor.lines >= lastLine) {
      cursor.stamp = "";
      break;
    }
  }
  rows.finish();
  cursor.proof = proofOf(file, cursor);
}

function readCursors(db: DatabaseSync): Cursor[] {
  return db.prepare("SELECT * FROM files").all() as Cursor[];
}

/** Takes in what one file has gained. False means that there is more to do. */
function updateFile(db: DatabaseSync, inboxDir: string, source: InboxFile): boolean {
  // Each ping looks its state up as it goes in.
  if (source.kind === "inbox" && addLookup(db, "receipts")) return false;
  using file = openIfRegular(join(inboxDir, source.name));
  if (!file) return true;
  // See `Mailbox.generation`.
  if (readCursors(db).length === 0) {
    db.exec(`PRAGMA application_id = ${Math.floor(Math.random() * 2 ** 31)}`);
  }
  db.prepare("INSERT OR IGNORE INTO files VALUES (NULL, ?, '', 0, 0, 0, '', 0, 0)").run(
    source.name,
  );
  const cursor = readCursors(db).find(({ name }) => name === source.name)!;
  if (cursor.offset > 0 && proofOf(file, cursor) !== cursor.proof) {
    clearIndex(db);
    return false;
  }
  readOn(
    file,
    cursor,
    source.kind === "inbox"
      ? pingRows(db, cursor.id, source.recipient)
      : receiptRows(db, cursor.id),
  );
  db.prepare(`REPLACE INTO files VALUES
    (:id, :name, :stamp, :offset, :last_start, :lines, :proof, :broken, :first_broken)`).run(
    cursor,
  );
  return cursor.stamp !== "";
}

/**
 * Brings the index level with one recipient's files. Where none has changed, it writes nothing.
 * It gives up, and returns false, where that would take more than `maxBytes` of reading or sorting.
 */
export function updateIndex(
  db: DatabaseSync,
  inboxDir: string,
  sources: InboxFile[],
  maxBytes = Infinity,
): boolean {
  // Receipts first: a settled ping then goes in as settled, and no reader sees it open.
  const turn = ({ kind }: InboxFile): number => kind === "receipts" ? 0 : 1;
  const present = sources.toSorted((a, b) => turn(a) - turn(b)).flatMap((source) => {
    const info = unlessMissing(() => Deno.statSync(join(inboxDir, source.name)));
    return info?.isFile ? [{ ...source, stamp: fileStamp(info), size: info.size }] : [];
  });
  const total = present.reduce((sum, { size }) => sum + size, 0);
  const survey = (): { mustStartOver: boolean; changed: InboxFile[]; isTooMuch: boolean } => {
    const cursors = readCursors(db);
    const read = cursors.reduce((sum, { offset }) => sum + offset, 0);
    const unread = total - read;
    const changed = present.filter(({ name, stamp }) =>
      !cursors.some((known) => known.name === name && known.stamp === stamp)
    );
    const isAnyGone = cursors.some((known) => !present.some(({ name }) => name === known.name));
    const isMuch = changed.length > 0 && unread > Math.max(MUCH_BYTES, read) && isReady(db);
    const mustStartOver = isAnyGone || isMuch;
    const isTooMuch = (mustStartOver || !isReady(db) ? total : unread) > maxBytes;
    return { mustStartOver, changed, isTooMuch };
  };
  const first = survey();
  if (!first.mustStartOver && first.changed.length === 0 && isReady(db)) return true;
  let { isTooMuch } = first;

  /** False means that there is more to do. */
  function step(): boolean {
    // Another process may have done the work while we waited for the lock.
    const { mustStartOver, changed, ...now } = survey();
    if ((isTooMuch = now.isTooMuch)) return false;
    if (mustStartOver) clearIndex(db);
    if (mustStartOver || !changed.every((source) => updateFile(db, inboxDir, source))) return false;
    if (isReady(db)) return true;
    if (addLookup(db)) return false;
    openNewest(db, 0);
    markReady(db);
    return true;
  }

  db.exec("PRAGMA cache_size = -65536");
  while (!isTooMuch && !inTransaction(db, step));
  return !isTooMuch;
}
