// A request or an event counts once, whoever tells of it and in whatever order. Each new row looks
// for one that none of its own observers has seen, so two calls that one observer saw stay two.
// A hook's and a log's are paired in `events.ts`.

import type { DatabaseSync } from "node:sqlite";
import { columnOf, rowsOf } from "../../../support/store/database.ts";
import { removeSessions } from "./left_out.ts";
import { FIRST_HAND, isMoreTrusted, OBSERVER_BITS } from "./observers.ts";
import type { SessionRow } from "./sessions.ts";

/** How far apart two observers may date the same thing. */
const NEAR_MS = 10 * 60_000;
/** How many rows to look at, before and after, so that a dense session takes no longer for each. */
const NEIGHBOURS = 200;
const MAX_SESSIONS = 100;

interface Place {
  id: string;
  isStandIn: number | null;
}

const HAS_OTHER_OBSERVER = `last_at >= ?2 AND started_at <= ?3 AND iif(?1 & ${FIRST_HAND},
  seen_by IS NOT NULL, seen_by IS NOT ?1 OR hooked_at IS NOT NULL OR seniority IS NOT NULL)`;
const PLACES = "SELECT id, is_stand_in AS isStandIn FROM sessions";
/** Observers may differ on whether a session or its subagent did something. */
const FAMILY_AND_STAND_INS = `
  ${PLACES} WHERE id IN (?4, ?5) AND ${HAS_OTHER_OBSERVER}
  UNION ALL ${PLACES} INDEXED BY sessions_by_parent
    WHERE parent_id IN (?4, ?5) AND id <> ?4 AND ${HAS_OTHER_OBSERVER}
  UNION ALL ${PLACES} INDEXED BY stand_ins WHERE is_stand_in = 1 AND ${HAS_OTHER_OBSERVER}
  LIMIT ${MAX_SESSIONS}`;
const ALL_ACTIVE = `${PLACES} WHERE ${HAS_OTHER_OBSERVER} ORDER BY last_at LIMIT ${MAX_SESSIONS}`;

function duplicateQuery({ name, observers, isDuplicate, preference }: MergedTable): string {
  const side = (range: string, order: string): string => `
    SELECT * FROM (SELECT id FROM ${name} WHERE session_id = ?2 AND at BETWEEN ${range}
      ORDER BY at ${order} LIMIT ${NEIGHBOURS})`;
  return `
    WITH bits AS NOT MATERIALIZED (SELECT *, ${observers} AS bits FROM ${name})
    SELECT it.id, ${preference} AS fit, abs(it.at - own.at) AS distance
    FROM (${side(`?3 - ${NEAR_MS} AND ?3`, "DESC")}
      UNION ALL ${side(`?3 + 1 AND ?3 + ${NEAR_MS}`, "ASC")}) AS near
      CROSS JOIN bits AS it ON it.id = near.id CROSS JOIN bits AS own ON own.id = ?1
    WHERE it.bits & own.bits = 0 AND NOT (it.bits & ${FIRST_HAND} AND own.bits & ${FIRST_HAND})
      AND ${isDuplicate.replaceAll(":isFamily", "?4")}
    ORDER BY fit DESC, distance, it.id LIMIT 1`;
}

const queries = new Map<MergedTable, string>();

/** Has hooks and logs look for duplicates from now on. Until then they save the time. */
export function expectDuplicates(db: DatabaseSync): void {
  rowsOf(db, "INSERT OR IGNORE INTO meta VALUES ('has_observations', 1)");
}

/** Holds for one transaction. */
export class Duplicates {
  readonly #places = new Map<string, Place[]>();
  readonly #drained = new Set<string>();

  /** Undefined where the journal holds nothing but what hooks and logs told. */
  static ifAny(db: DatabaseSync): Duplicates | undefined {
    const isExpected = columnOf(db, "SELECT 1 FROM meta WHERE key = 'has_observations'").length;
    return isExpected ? new Duplicates(db) : undefined;
  }

  constructor(private readonly db: DatabaseSync) {}

  /** Call it when a session is new, or has a new observer. */
  lookAgain(): void {
    this.#places.clear();
  }

  /**
   * Merges a row that `observer` has just told of with its duplicates. `find` is its id or its log key.
   * Returns the id that it has then, if that was merged.
   */
  settle(
    table: MergedTable,
    session: SessionRow,
    { observer, at, find }: { observer: number; at: number; find: number | string },
  ): number | undefined {
    const places = this.#placesNear(session, observer, at);
    if (places.length === 0) return undefined;
    const standIns = new Set(places.flatMap(({ id, isStandIn }) => isStandIn ? id : []));
    if (session.is_stand_in) standIns.add(session.id);
    let own = this.#read(table, find);
    let mergedId;
    for (let duplicate; own && (duplicate = this.#duplicateOf(table, own, places, standIns));) {
      own = this.#merge(table, own, duplicate, standIns);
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

  /** The sessions in which another observer may have told of the same. */
  #placesNear({ id, parent_id, is_stand_in }: SessionRow, observer: number, at: number): Place[] {
    const period = Math.floor(at / NEAR_MS);
    const key = `${observer} ${period} ${id}`;
    if (!this.#places.has(key)) {
      const values = [observer, (period - 1) * NEAR_MS, (period + 2) * NEAR_MS];
      this.#places.set(
        key,
        is_stand_in
          ? rowsOf(this.db, ALL_ACTIVE, values)
          : rowsOf(this.db, FAMILY_AND_STAND_INS, [...values, id, parent_id]),
      );
    }
    return this.#places.get(key)!;
  }

  #read({ name, observers }: MergedTable, find: number | string): Row | undefined {
    const column = typeof find === "number" ? "id" : "log_key";
    const sql = `SELECT *, ${observers} AS bits FROM ${name} WHERE ${column} = ?`;
    const [found] = rowsOf<Row & { bits: number }>(this.db, sql, [find]);
    if (!found) return undefined;
    const { bits, ...row } = found;
    return { ...row, seen_by: bits } as Row;
  }

  #duplicateOf(
    table: MergedTable,
    own: Row,
    places: Place[],
    standIns: Set<string>,
  ): Row | undefined {
    if (!queries.has(table)) queries.set(table, duplicateQuery(table));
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
  #merge(table: MergedTable, own: Row, duplicate: Row, standIns: Set<string>): Row {
    const [trusted, other] = byTrust(own, duplicate);
    const { session_id } = standIns.has(trusted.session_id) ? other : trusted;
    const { id: _, ...values } = { ...table.merge(trusted, other), session_id };
    const [id, spare] = [own.id, duplicate.id].sort((a, b) => a - b);
    rowsOf(this.db, `DELETE FROM ${table.name} WHERE id = ?`, [spare]);
    const columns = Object.keys(values);
    rowsOf(
      this.db,
      `UPDATE ${table.name} SET (${columns}) = (${columns.map(() => "?")}) WHERE id = ?`,
      [...Object.values(values), id],
    );
    for (const row of [own, duplicate]) {
      if (standIns.has(row.session_id)) this.#drained.add(row.session_id);
    }
    return { ...values, id } as Row;
  }
}

type Row = Record<string, string | number | null> & {
  id: number;
  session_id: string;
  at: number;
  seen_by: number;
};

interface MergedTable {
  name: "events" | "usage";
  /** SQL for all of a row's observers. */
  observers: string;
  /** SQL on a candidate `it` and the row `own`. `:isFamily` is 0 where either is a stand-in's. */
  isDuplicate: string;
  /** SQL that sorts the likeliest first. Nearness in time settles the rest. */
  preference: string;
  merge(trusted: Row, other: Row): Row;
}

/** The likeness of an event whose text or input its observer left out. */
export const UNTOLD = "";

function filledIn(trusted: Row, other: Row): Row {
  const told = Object.entries(trusted).filter(([, value]) => value !== null);
  return { ...other, ...Object.fromEntries(told), seen_by: trusted.seen_by | other.seen_by };
}

function byTrust(a: Row, b: Row): [trusted: Row, other: Row] {
  return isMoreTrusted(a.seen_by, b.seen_by) ? [a, b] : [b, a];
}

/** A client's telemetry may word a prompt otherwise than its log, as for a slash command. */
const IS_CLIENTS_MESSAGE = `(:isFamily AND it.kind <> 'tool'
  AND (it.bits | own.bits) & ${OBSERVER_BITS.log_event})`;

export const EVENTS: MergedTable = {
  name: "events",
  observers: `coalesce(seen_by, 0) | (log_key IS NOT NULL) * ${OBSERVER_BITS.log}
    | (hook_stage IS NOT NULL) * ${OBSERVER_BITS.hook}`,
  isDuplicate: `it.kind = own.kind AND coalesce(it.call_id = own.call_id, iif(
    '${UNTOLD}' IN (it.likeness, own.likeness),
    it.tool_name IS own.tool_name AND (:isFamily OR it.kind = 'tool'),
    it.likeness = own.likeness OR ${IS_CLIENTS_MESSAGE}))`,
  preference: "(it.call_id = own.call_id IS 1) * 2 + (it.likeness = own.likeness IS 1)",
  merge(trusted, other) {
    const outcomes = [trusted.outcome, other.outcome];
    const merged = filledIn(trusted, other);
    return {
      ...merged,
      likeness: trusted.likeness || other.likeness,
      outcome: ["denied", "error"].find((it) => outcomes.includes(it)) ?? merged.outcome,
      // A log counts the wait for approval too.
      duration_ms: trusted.hook_stage
        ? merged.duration_ms
        : other.duration_ms ?? merged.duration_ms,
    };
  },
};

function promptOf(row: string): string {
  return `${row}.input_tokens + ${row}.cache_read_tokens + ${row}.cache_write_tokens`;
}

/** A log's key ends with the response's id, and perhaps a mark that tells it from its namesakes. */
const SAME_RESPONSE = `(it.response_id = own.response_id
  OR instr(it.log_key || '#', ':' || own.response_id || '#')
  OR instr(own.log_key || '#', ':' || it.response_id || '#')) IS 1`;
const SAME_OUTPUT = "it.output_tokens = own.output_tokens";

/** Some instrumentations count cached tokens as plain input. A log is taken at its word. */
function fullerSplit(trusted: Row, other: Row): Partial<Row> {
  const cached = (row: Row): number =>
    Number(row.cache_read_tokens) + Number(row.cache_write_tokens);
  const prompt = (row: Row): number => Number(row.input_tokens) + cached(row);
  const knowsMore = prompt(other) === prompt(trusted) && cached(other) > cached(trusted);
  if (!knowsMore || trusted.seen_by & OBSERVER_BITS.log) return {};
  const { input_tokens, cache_read_tokens, cache_write_tokens, cache_write_1h_tokens } = other;
  return { input_tokens, cache_read_tokens, cache_write_tokens, cache_write_1h_tokens };
}

export const USAGE: MergedTable = {
  name: "usage",
  observers: `coalesce(seen_by, ${OBSERVER_BITS.log})`,
  // A log may hold a response before its output is whole, so within a family the input decides.
  isDuplicate: `NOT it.is_sum AND NOT own.is_sum AND (${SAME_RESPONSE}
    OR it.response_id = own.response_id IS NOT 0 AND ${promptOf("it")} = ${promptOf("own")}
      AND it.output_tokens + ${promptOf("it")} > 0
      AND (${SAME_OUTPUT} OR :isFamily AND ${promptOf("it")} > 0))`,
  preference: `(${SAME_RESPONSE}) * 4 + (${SAME_OUTPUT}) * 2 + (it.model = own.model)`,
  merge: (trusted, other) => ({
    ...filledIn(trusted, other),
    ...fullerSplit(trusted, other) as Row,
    model: trusted.model === "unknown" ? other.model : trusted.model,
    // These set the price, which must not depend on who else was looking.
    provider: trusted.provider,
    speed: trusted.speed,
    cost_usd: null,
    priced: 0,
  }),
};
