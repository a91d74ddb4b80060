// Masks a secret wherever a session or its subagents repeat it: in what is about to be stored, and
// in what was stored before the value was known for a secret.

import type { DatabaseSync } from "node:sqlite";
import { columnOf, rowsOf } from "../../../support/store/database.ts";
import { maskSecrets } from "../mask.ts";
import { MarkedValues } from "../mask/repeats.ts";
import type { SafeEvent, SafeResult } from "../privacy.ts";
import type { SessionRow } from "./sessions.ts";

const MAX_MARKS = 1000;
const MAX_MARKS_OF_ALL = 10_000;
const MAX_DEPTH = 20;
const IN_FAMILY = `IN (WITH RECURSIVE family (id) AS (
  SELECT ? UNION SELECT sessions.id FROM family JOIN sessions ON parent_id = family.id
) SELECT id FROM family)`;

/** Each table that holds a session's words: how it names the session and a row, and those columns. */
const STORED_TEXT = [
  { table: "events", session: "session_id", key: "id", columns: ["text", "output", "files"] },
  { table: "sessions", session: "id", key: "id", columns: ["title"] },
  { table: "guard_decisions", session: "session_id", key: "rowid", columns: ["input", "reason"] },
];

type Session = Pick<SessionRow, "id" | "parent_id">;

/** Holds for one transaction. Call `mask` on all that is to be stored, and `finish` at the end. */
export class RepeatMasker {
  readonly #tops = new Map<string, string>();
  /** By the session at the top of each family. */
  readonly #known = new Map<string, MarkedValues>();
  readonly #grown = new Set<string>();

  constructor(private readonly db: DatabaseSync) {}

  /** Notes the marks of values that were masked in a session. */
  learn(session: Session, marks: string[] = []): void {
    for (const mark of marks) {
      const top = this.#topOf(session);
      const known = this.#knownIn(top);
      if (known.size >= MAX_MARKS || !known.add(mark)) continue;
      rowsOf(this.db, "INSERT OR IGNORE INTO secret_marks VALUES (?, ?)", [top, mark]);
      this.#grown.add(top);
    }
  }

  /** Learns from an event and its result, and masks their texts in place. */
  mask(session: Session, event?: SafeEvent, result?: SafeResult): void {
    this.learn(session, event?.marks);
    this.learn(session, result?.marks);
    const known = this.#knownIn(this.#topOf(session));
    if (known.size === 0) return;
    if (event?.text) event.text = known.mask(event.text);
    if (event?.files) event.files = event.files.map((path) => known.mask(path));
    if (result?.output) result.output = known.mask(result.output);
    if (result?.plan) result.plan = known.mask(result.plan);
  }

  /** For a title or a guard's reason. */
  masked(session: Session, text: string): string {
    return this.#knownIn(this.#topOf(session)).mask(text);
  }

  /** Masks the values that were new in what is stored already. */
  finish(): void {
    for (const top of this.#grown) {
      const known = this.#knownIn(top);
      for (const { table, session, key, columns } of STORED_TEXT) {
        const select =
          `SELECT ${key} AS key, ${columns} FROM ${table} WHERE ${session} ${IN_FAMILY}`;
        const changed = this.db.prepare(select).iterate(top).flatMap((row) => {
          const texts = columns.map((name) => row[name] && known.mask(String(row[name])));
          return texts.some((it, at) => it !== row[columns[at]]) ? [[...texts, row.key]] : [];
        });
        const update = `UPDATE ${table} SET (${columns}) = (${
          columns.map(() => "?")
        }) WHERE ${key} = ?`;
        for (const values of [...changed]) rowsOf(this.db, update, values);
      }
    }
    this.#grown.clear();
  }

  #topOf({ id, parent_id }: Session): string {
    if (parent_id === null) return id;
    if (!this.#tops.has(id)) {
      const sql = "SELECT parent_id FROM sessions WHERE id = ?";
      let top = parent_id;
      for (let depth = 0; depth < MAX_DEPTH; depth++) {
        const [above] = columnOf<string | null>(this.db, sql, [top]);
        if (!above) break;
        top = above;
      }
      this.#tops.set(id, top);
    }
    return this.#tops.get(id)!;
  }

  #knownIn(top: string): MarkedValues {
    if (!this.#known.has(top)) {
      const known = new MarkedValues();
      const sql = "SELECT mark FROM secret_marks WHERE session_id = ?";
      for (const mark of columnOf<string>(this.db, sql, [top])) known.add(mark);
      this.#known.set(top, known);
    }
    return this.#known.get(top)!;
  }
}

/** Masks a text of this session that was kept outside the journal, such as a ping's. */
export function maskerOf(db: DatabaseSync, session: Session): (text: string) => string {
  const repeats = new RepeatMasker(db);
  return (text) => repeats.masked(session, maskSecrets(text));
}

/** Masks what any session is known to hold, in a text that belongs to none of them. */
export function maskerOfAll(db: DatabaseSync): (text: string) => string {
  let known: MarkedValues | undefined;
  return (text) => {
    if (!known) {
      known = new MarkedValues();
      const sql = `SELECT mark FROM secret_marks JOIN sessions ON id = session_id
        ORDER BY last_at DESC LIMIT ${MAX_MARKS_OF_ALL}`;
      for (const mark of columnOf<string>(db, sql)) known.add(mark);
    }
    return known.mask(maskSecrets(text));
  };
}
