import type { DatabaseSync } from "node:sqlite";
import { isoTime } from "../../support/calendar.ts";
import { allOf, type Condition, type Filter, type Page, rowMatches, where } from "./filter.ts";
import { rowsOf } from "../../support/store/database.ts";
import { matchExpression, parseSearch, type Term } from "./search_terms.ts";
import { type Snippet, snippetCutter } from "./snippet.ts";

export const EVENT_KINDS = ["prompt", "reply", "tool", "error", "note"] as const;
export const DEFAULT_HITS = 20;

export interface SearchQuery extends Filter, Page {
  kind?: typeof EVENT_KINDS[number];
}

export interface Hit extends Snippet {
  /** The event's id: see a timeline's `around`. */
  id: number;
  session_id: string;
  agent: string;
  project: string | null;
  at: string;
  kind: typeof EVENT_KINDS[number];
  tool: string | null;
}

type Row = Omit<Hit, "at" | keyof Snippet> & {
  at: number;
  text: string | null;
  output: string | null;
};

/** Terms that the index cannot answer, such as `=>` or Japanese, are looked for in the text. */
function holds(terms: Term[]): Condition {
  const match = matchExpression(terms);
  return allOf(
    match !== "" &&
      where(
        `+id IN (SELECT rowid FROM search(?) UNION ALL SELECT rowid FROM search_mixed(?))`,
        match,
        match,
      ),
    ...terms.filter(({ words }) => words.length === 0)
      .map(({ text }) =>
        /[a-z]/i.test(text)
          ? where("instr(lower(text), lower(?)) OR instr(lower(output), lower(?))", text, text)
          : where("instr(text, ?) OR instr(output, ?)", text, text)
      ),
  );
}

/** The events that hold every word of `text`, the latest first. Any text is a safe query. */
export function search(db: DatabaseSync, text: string, query: SearchQuery = {}): Hit[] {
  const terms = parseSearch(text);
  if (terms.length === 0) return [];
  const { kind, limit = DEFAULT_HITS, offset = 0 } = query;
  const { sql, values } = allOf(kind && where("kind = ?", kind), holds(terms), rowMatches(query));
  // Walking the index of times stops at a full page, where sorting would read every match's row.
  const rows = rowsOf<Row>(
    db,
    `SELECT hit.id, session_id, agent, project, at, kind, tool, text, output FROM (
       SELECT id, session_id, at, kind, tool, text, output FROM events INDEXED BY events_by_time
       WHERE ${sql} ORDER BY at DESC LIMIT ? OFFSET ?
     ) AS hit JOIN sessions ON sessions.id = session_id ORDER BY at DESC`,
    [...values, limit, offset],
  );
  const cut = snippetCutter(terms);
  return rows.map(({ text, output, ...row }) => ({
    ...row,
    at: isoTime(row.at),
    ...cut([text, output]),
  }));
}
