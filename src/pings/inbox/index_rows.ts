// How pings and receipts become rows of the index.
import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import type { Line } from "../../support/read_lines.ts";
import { addressOf } from "./address.ts";
import { isReady, OUTDATED } from "./index_schema.ts";
import { openNewest, outdatedAtFirst, withdrawalAdder } from "./index_subjects.ts";
import { expiryOf, isApproval, pingKey, timeOf, toPing, wakesNobody } from "./ping.ts";
import { closingOf, isWithdrawal, STATES, toReceipt } from "./receipt.ts";

export interface RowWriter {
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

export function pingRows(db: DatabaseSync, file: number, recipient: string): RowWriter {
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

export function receiptRows(db: DatabaseSync, file: number): RowWriter {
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
