// Searching the journal: the words of a query, the hits, and the part of each that is shown.

import type { DatabaseSync } from "node:sqlite";
import { isoTime } from "../../support/calendar.ts";
import { UsageError } from "../../support/errors.ts";
import { rowsOf } from "../../support/store/database.ts";
import { JOINING } from "../journal/search_index.ts";
import { allOf, type Condition, type Filter, type Page, rowMatches, where } from "./filter.ts";

export const MAX_SEARCH_LENGTH = 2000;
const MAX_TERMS = 50;
/** A shorter word would be the start of half the index. */
const MIN_PREFIX_LENGTH = 3;

/** One word or quoted phrase of a search. */
interface Term {
  text: string;
  /** Its runs of letters and digits, which are all that the index holds. */
  words: string[];
  /** Its last word may go on: `auth` finds `authentication`. */
  isPrefix: boolean;
}

const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
/** Written without spaces, so that the index takes a whole sentence for one word. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}]/u;

function termOf(text: string, isPhrase: boolean): Term {
  const words = UNSPACED.test(text) ? [] : text.match(WORD) ?? [];
  const isLongEnough = (words.at(-1)?.length ?? 0) >= MIN_PREFIX_LENGTH;
  return { text, words, isPrefix: !isPhrase && isLongEnough };
}

/** Splits any text into terms. Only double quotes mean anything: none of it is query syntax. */
export function parseSearch(text: string): Term[] {
  if (text.length > MAX_SEARCH_LENGTH) {
    throw new UsageError(
      `the search is longer than ${MAX_SEARCH_LENGTH} characters`,
      "A few of its words will do.",
    );
  }
  const matches = text.toWellFormed().replaceAll("\0", " ").matchAll(/"([^"]+)"|\S+/g);
  const terms = [...matches].slice(0, MAX_TERMS)
    .map(([word, phrase]) => termOf(phrase ?? word, phrase !== undefined));
  // Beside real words, a lone dash or bracket is only punctuation.
  const worded = terms.filter(({ text }) => /[\p{L}\p{N}]/u.test(text));
  return worded.length > 0 ? worded : terms;
}

/** The FTS5 query for the terms that the index can answer. */
function matchExpression(terms: readonly Term[]): string {
  return terms.filter(({ words }) => words.length > 0)
    .map(({ words, isPrefix }) => `"${words.join(" ")}"${isPrefix ? "*" : ""}`)
    .join(" ");
}

const LENGTH = 200;
const LEAD = 50;
const WORD_PART = `(?!${JOINING})[\\p{L}\\p{N}]`;

export interface Snippet {
  /** One line from around the match. */
  snippet: string;
  /** The start and end of each match within `snippet`. */
  highlights: [number, number][];
}

/** Drops accents as the index does, and keeps every character's position. */
function unaccented(text: string): string {
  return text.replace(/[\u00c0-\u024f\u1e00-\u1eff]/g, (char) => char.normalize("NFD")[0]);
}

function sourceOf({ text, words, isPrefix }: Term): string {
  if (words.length === 0) return RegExp.escape(unaccented(text));
  const phrase = words.map((word) => RegExp.escape(unaccented(word))).join(
    `(?:(?!${WORD_PART})[^])+`,
  );
  return `(?<!${WORD_PART})${phrase}${isPrefix ? "" : `(?!${WORD_PART})`}`;
}

function cutAround(line: string, index: number): string {
  const from = Math.max(0, Math.min(index - LEAD, line.length - LENGTH));
  const nextSpace = line.indexOf(" ", from - 1);
  const start = from > 0 && nextSpace >= 0 && nextSpace < index ? nextSpace + 1 : from;
  const end = start + LENGTH;
  return (start > 0 ? "…" : "") + line.slice(start, end) + (end < line.length ? "…" : "");
}

/** Gives the test of whether a text holds all of `terms`, much as the index would find them. */
export function termsTest(terms: readonly Term[]): (text: string) => boolean {
  const each = terms.map((term) => new RegExp(sourceOf(term), "iu"));
  return (text) => each.every((term) => term.test(unaccented(text)));
}

/** A function that cuts a snippet from whichever of some texts holds most of `terms`. */
function snippetCutter(terms: readonly Term[]): (texts: (string | null)[]) => Snippet {
  const each = terms.map((term) => new RegExp(sourceOf(term), "iu"));
  const pattern = new RegExp(terms.map(sourceOf).join("|"), "giu");
  const score = (line: string): number => each.filter((term) => term.test(line)).length;
  return (texts) => {
    const lines = texts.flatMap((text) => text ? [text.replace(/\s+/g, " ").trim()] : []);
    const [best = ""] = lines.sort((a, b) => score(unaccented(b)) - score(unaccented(a)));
    const snippet = cutAround(best, unaccented(best).search(pattern)).toWellFormed();
    const matches = [...unaccented(snippet).matchAll(pattern)];
    return { snippet, highlights: matches.map((it) => [it.index, it.index + it[0].length]) };
  };
}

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
