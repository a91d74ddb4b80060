import type { DatabaseSync } from "node:sqlite";
import { delay } from "../../support/delay.ts";
import { inTransaction, rowsOf } from "../../support/store/database.ts";
import { readMeta, writeMeta } from "./database.ts";

/** Small enough that other writers hardly wait. */
const EVENTS_A_STEP = 10_000;
const EVENTS_A_BACKGROUND_STEP = 2000;

/** The letters of scripts that put no space between a word and the next, or its particle. */
export const JOINING = String
  .raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}ー\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Hangul}]`;
const JOINED_WORD = new RegExp(`${JOINING}[A-Za-z0-9À-ӿ]|[A-Za-z0-9À-ӿ]${JOINING}`, "u");
const JOINING_RUN = new RegExp(`${JOINING}+`, "gu");
/** A quicker test, which most text fails. */
const MAY_JOIN = /[\u0e00-\u17ff\u3000-\ud7ff]/;

function addAll(db: DatabaseSync, from: number, to: number): void {
  db.prepare(`
    INSERT INTO search (rowid, text, output)
    SELECT id, text, output FROM events WHERE id > ? AND id <= ?
  `).run(from, to);
}

function addMixed(db: DatabaseSync, from: number, to: number): void {
  const rows = db.prepare(`
    SELECT id, text, output FROM events WHERE id > ? AND id <= ?
      AND (length(text) < octet_length(text) OR length(output) < octet_length(output))
  `).iterate(from, to);
  for (const { id, text, output } of rows) {
    const texts = [text, output].map((it) => String(it ?? ""));
    if (!texts.some((it) => MAY_JOIN.test(it) && JOINED_WORD.test(it))) continue;
    const spaced = texts.map((it) => it.replace(JOINING_RUN, " "));
    rowsOf(db, "REPLACE INTO search_mixed (rowid, text, output) VALUES (?, ?, ?)", [id, ...spaced]);
  }
}

/** Each index, by the key in `meta` that says how far it goes. */
const INDEXES = { indexed_to: addAll, mixed_to: addMixed };

/** Adds the newest events to the search indexes. Triggers keep up with changes to older ones. */
export async function updateSearchIndex(
  db: DatabaseSync,
  onProgress?: (done: number, total: number) => void,
  signal?: AbortSignal,
  inBackground = false,
): Promise<void> {
  const step = inBackground ? EVENTS_A_BACKGROUND_STEP : EVENTS_A_STEP;
  const reached = (): number =>
    Math.min(...Object.keys(INDEXES).map((key) => Number(readMeta(db, key))));
  const first = reached();
  const last = Number(db.prepare("SELECT max(id) AS id FROM events").get()?.id ?? 0);
  while (reached() < last && !signal?.aborted) {
    inTransaction(db, () => {
      const to = Math.min(last, reached() + step);
      for (const [key, add] of Object.entries(INDEXES)) {
        const from = Number(readMeta(db, key));
        if (from >= to) continue;
        add(db, from, to);
        writeMeta(db, key, to);
      }
    });
    onProgress?.(reached() - first, last - first);
    await delay(0);
  }
}
