// A request or an event counts once, whoever tells of it and in whatever order. Each new row looks
// for one that none of its own witnesses has seen, so two calls that one witness saw stay two.
// A hook's and a log's are paired in `events.ts`.

import type { DatabaseSync } from "node:sqlite";
import { columnOf, rowsOf } from "../../../support/store/database.ts";
import { removeSessions } from "./remove_sessions.ts";
import type { SessionRow } from "./sessions.ts";
import { byTrust, type Row, type TwinTable } from "./twin_rows.ts";
import { FIRST_HAND } from "./witnesses.ts";

/** How far apart two witnesses may date the same thing. */
const NEAR_MS = 10 * 60_000;
/** How many rows to look at, before and after, so that a dense session takes no longer for each. */
const NEIGHBOURS = 200;
const MAX_SESSIONS = 100;

interface Place {
  id: string;
  isStandIn: number | null;
}

const HAS_OTHER_WITNESS = `last_at >= ?2 AND started_at <= ?3 AND iif(?1 & ${FIRST_HAND},
  seen_by IS NOT NULL, seen_by IS NOT ?1 OR hooked_at IS NOT NULL OR seniority IS NOT NULL)`;
const PLACES = "SELECT id, is_stand_in AS isStandIn FROM sessions";
/** Witnesses may differ on whether a session or its subagent did something. */
const FAMILY_AND_STAND_INS = `
  ${PLACES} WHERE id IN (?4, ?5) AND ${HAS_OTHER_WITNESS}
  UNION ALL ${PLACES} INDEXED BY sessions_by_parent
    WHERE parent_id IN (?4, ?5) AND id <> ?4 AND ${HAS_OTHER_WITNESS}
  UNION ALL ${PLACES} INDEXED BY stand_ins WHERE is_stand_in = 1 AND ${HAS_OTHER_WITNESS}
  LIMIT ${MAX_SESSIONS}`;
const ALL_ACTIVE = `${PLACES} WHERE ${HAS_OTHER_WITNESS} ORDER BY last_at LIMIT ${MAX_SESSIONS}`;

function twinQuery({ name, witnesses, isTwin, preference }: TwinTable): string {
  const side = (range: string, order: string): string => `
    SELECT * FROM (SELECT id FROM ${name} WHERE session_id = ?2 AND at BETWEEN ${range}
      ORDER BY at ${order} LIMIT ${NEIGHBOURS})`;
  return `
    WITH bits AS NOT MATERIALIZED (SELECT *, ${witnesses} AS bits FROM ${name})
    SELECT it.id, ${preference} AS fit, abs(it.at - own.at) AS distance
    FROM (${side(`?3 - ${NEAR_MS} AND ?3`, "DESC")}
      UNION ALL ${side(`?3 + 1 AND ?3 + ${NEAR_MS}`, "ASC")}) AS near
      CROSS JOIN bits AS it ON it.id = near.id CROSS JOIN bits AS own ON own.id = ?1
    WHERE it.bits & own.bits = 0 AND NOT (it.bits & ${FIRST_HAND} AND own.bits & ${FIRST_HAND})
      AND ${isTwin.replaceAll(":isFamily", "?4")}
    ORDER BY fit DESC, distance, it.id LIMIT 1`;
}

const queries = new Map<TwinTable, string>();

/** Has hooks and logs look for twins from now on. Until then they save the time. */
export function expectTwins(db: DatabaseSync): void {
  rowsOf(db, "INSERT OR IGNORE INTO meta VALUES ('has_observations', 1)");
}

/** Holds for one transaction. */
export class Twins {
  readonly #places = new Map<string, Place[]>();
  readonly #drained = new Set<string>();

  /** Undefined where the journal holds nothing but what hooks and logs told. */
  static ifAny(db: DatabaseSync): Twins | undefined {
    const isExpected = columnOf(db, "SELECT 1 FROM meta WHERE key = 'has_observations'").length;
    return isExpected ? new Twins(db) : undefined;
  }

  constructor(private readonly db: DatabaseSync) {}

  /** Call it when a session is new, or has a new witness. */
  lookAgain(): void {
    this.#places.clear();
  }

  /**
   * Merges a row that `witness` has just told of with its twins. `find` is its id or its log key.
   * Returns the id that it has then, if that was merged.
   */
  settle(
    table: TwinTable,
    session: SessionRow,
    { witness, at, find }: { witness: number; at: number; find: number | string },
  ): number | undefined {
    const places = this.#placesNear(session, witness, at);
    if (places.length === 0) return undefined;
    const standIns = new Set(places.flatMap(({ id, isStandIn }) => isStandIn ? id : []));
    if (session.is_stand_in) standIns.add(session.id);
    let own = this.#read(table, find);
    let mergedId;
    for (let twin; own && (twin = this.#twinOf(table, own, places, standIns));) {
      own = this.#merge(table, own, twin, standIns);
      mergedId = own.id;
    }
    return mergedId;
  }

  /** Removes the stand-ins whose rows have all found their real session. */
  finish(): void {
    const empty = [...this.#drained].filter((id) =>
      !columnOf(
        this.db,
        `SELECT EXISTS (SELECT 1 FROM events WHERE session_id = ?1)
          OR EXISTS (SELECT 1 FROM usage WHERE session_id = ?1)`,
        [id],
      )[0]
    );
    removeSessions(this.db, empty);
    this.#drained.clear();
  }

  /** The sessions in which another witness may have told of the same. */
  #placesNear({ id, parent_id, is_stand_in }: SessionRow, witness: number, at: number): Place[] {
    const period = Math.floor(at / NEAR_MS);
    const key = `${witness} ${period} ${id}`;
    if (!this.#places.has(key)) {
      const values = [witness, (period - 1) * NEAR_MS, (period + 2) * NEAR_MS];
      this.#places.set(
        key,
        is_stand_in
          ? rowsOf(this.db, ALL_ACTIVE, values)
          : rowsOf(this.db, FAMILY_AND_STAND_INS, [...values, id, parent_id]),
      );
    }
    return this.#places.get(key)!;
  }

  #read({ name, witnesses }: TwinTable, find: number | string): Row | undefined {
    const column = typeof find === "number" ? "id" : "log_key";
    const sql = `SELECT *, ${witnesses} AS bits FROM ${name} WHERE ${column} = ?`;
    const [found] = rowsOf<Row & { bits: number }>(this.db, sql, [find]);
    if (!found) return undefined;
    const { bits, ...row } = found;
    return { ...row, seen_by: bits } as Row;
  }

  #twinOf(table: TwinTable, own: Row, places: Place[], standIns: Set<string>): Row | undefined {
    if (!queries.has(table)) queries.set(table, twinQuery(table));
    const [best] = places.flatMap(({ id }) =>
      rowsOf<{ id: number; fit: number; distance: number }>(this.db, queries.get(table)!, [
        own.id,
        id,
        own.at,
        Number(!standIns.has(id) && !standIns.has(own.session_id)),
      ])
    ).sort((a, b) => b.fit - a.fit || a.distance - b.distance);
    return best && this.#read(table, best.id);
  }

  /** The older id stays, so that whoever follows the table does not meet the row twice. */
  #merge(table: TwinTable, own: Row, twin: Row, standIns: Set<string>): Row {
    const [trusted, other] = byTrust(own, twin);
    const { session_id } = standIns.has(trusted.session_id) ? other : trusted;
    const { id: _, ...values } = { ...table.merge(trusted, other), session_id };
    const [id, spare] = [own.id, twin.id].sort((a, b) => a - b);
    rowsOf(this.db, `DELETE FROM ${table.name} WHERE id = ?`, [spare]);
    const columns = Object.keys(values);
    rowsOf(
      this.db,
      `UPDATE ${table.name} SET (${columns}) = (${columns.map(() => "?")}) WHERE id = ?`,
      [...Object.values(values), id],
    );
    for (const row of [own, twin]) {
      if (standIns.has(row.session_id)) this.#drained.add(row.session_id);
    }
    return { ...values, id } as Row;
  }
}
