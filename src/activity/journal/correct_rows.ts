// Mends the rows that an earlier release stored, also where their logs are gone. It runs in steps,
// from the event in meta's "corrected_to", since a large journal would keep other writers waiting.

import type { DatabaseSync } from "node:sqlite";
import { isCommand, typedPrompt } from "../../agents/activity_prompts.ts";
import { isDenial, proposedPlan, summarizeCall } from "../../agents/activity_tools.ts";
import { typedText } from "../../agents/gemini/log.ts";
import { delay } from "../../support/delay.ts";
import { isWindowsPath, loggedPath } from "../../support/logged_paths.ts";
import { columnOf, inTransaction, rowsOf } from "../../support/store/database.ts";
import { readMeta, rewriteJournal, writeMeta } from "./database.ts";
import { maskSecrets } from "./mask.ts";
import { markOf } from "./mask/repeats.ts";
import { noteNewPlace } from "./name_projects.ts";
import { safeTitle } from "./privacy.ts";
import { projectAt } from "./store/project.ts";
import { RepeatMasker } from "./store/repeats.ts";
import { type SessionRow, SessionStore } from "./store/sessions.ts";

const EVENTS_A_STEP = 2000;
const FULL = { capture: "full" as const, exclude: [] };
const MENDED = ["text", "output", "outcome", "files", "plan_kind"] as const;

type Mended = Record<typeof MENDED[number], string | null>;
type EventRow = Mended & Pick<SessionRow, "agent" | "cwd"> & {
  id: number;
  kind: string;
  tool: string | null;
  tool_name: string | null;
  session_id: string;
  parent_id: string | null;
};

/** A path of Windows was taken for a relative one, and stored as `/C:\src/C:\src\a.ts`. */
function mendedPath(path: string, cwd: string | null): string {
  const lead = cwd && isWindowsPath(cwd) && `/${cwd}/`;
  return maskSecrets(
    lead && path.startsWith(lead) ? loggedPath(path.slice(lead.length), cwd) : path,
  );
}

function mendedText(row: EventRow): Pick<Mended, "text" | "plan_kind"> {
  const { text, plan_kind, kind, tool, tool_name: name } = row;
  if (text === null || plan_kind) return { text, plan_kind };
  if (kind === "prompt") {
    return { text: (row.agent === "gemini" ? typedText : typedPrompt)(text), plan_kind };
  }
  if (kind === "reply") return { text, plan_kind: proposedPlan(text) ? "plan" : null };
  if (!name || (tool !== "plan" && tool !== "ask")) return { text, plan_kind };
  // Of these inputs only one field was kept.
  const field = /^exit/i.test(name) ? "plan" : name === "TaskCreate" ? "subject" : "other";
  const plan = summarizeCall({ name, input: text.startsWith("{") ? text : { [field]: text } });
  return plan.planKind ? { text: plan.text, plan_kind: plan.planKind } : { text, plan_kind };
}

/** The release that stored the rows had all else right. */
function masksOnly(db: DatabaseSync): boolean {
  return readMeta(db, "corrects_masks_only") !== undefined;
}

function mended(row: EventRow, isOld: boolean, found: Set<string>): Mended {
  const { text, plan_kind } = isOld ? mendedText(row) : row;
  const { output, outcome, files, cwd } = row;
  return {
    text: text && maskSecrets(text, found),
    output: output && maskSecrets(output, found),
    outcome: isOld && outcome === "error" && isDenial(output ?? "") ? "denied" : outcome,
    files: files && JSON.stringify(JSON.parse(files).map((it: string) => mendedPath(it, cwd))),
    plan_kind,
  };
}

/** Returns the last id that it read. */
function correctEvents(db: DatabaseSync, after: number): number | undefined {
  const rows = rowsOf<EventRow>(
    db,
    `SELECT events.id, kind, tool, tool_name, ${MENDED}, agent, cwd, session_id, parent_id
     FROM events LEFT JOIN sessions ON sessions.id = session_id
     WHERE events.id > ? ORDER BY events.id LIMIT ${EVENTS_A_STEP}`,
    [after],
  );
  const update = db.prepare(
    `UPDATE events SET (${MENDED}) = (${MENDED.map(() => "?")}) WHERE id = ?`,
  );
  const isOld = !masksOnly(db);
  const repeats = new RepeatMasker(db);
  for (const row of rows) {
    const found = new Set<string>();
    const right = mended(row, isOld, found);
    repeats.learn({ id: row.session_id, parent_id: row.parent_id }, Array.from(found, markOf));
    if (row.kind === "prompt" && right.text === "") {
      rowsOf(db, "DELETE FROM events WHERE id = ?", [row.id]);
    } else if (MENDED.some((column) => right[column] !== row[column])) {
      update.run(...MENDED.map((column) => right[column]), row.id);
    }
  }
  repeats.finish();
  return rows.at(-1)?.id;
}

/** A title that was cut from a prompt is cut anew, since it may end in the middle of a secret. */
function mendedTitle(db: DatabaseSync, id: string, title: string): string | undefined {
  const sql =
    "SELECT text FROM prompts WHERE session_id = ? AND text NOT NULL ORDER BY at, id LIMIT 20";
  const prompts = columnOf<string>(db, sql, [id]).map((text) => safeTitle(FULL, text) ?? "");
  const masked = maskSecrets(title);
  const isWrapper = /^(?:# Context from my IDE|# Files mentioned|<\w)/.test(title);
  const isLocal = /^!|^\/(?:model|effort|config|resume|add-dir|theme|mcp|fast)\s/.test(title);
  if (isWrapper || isLocal) return prompts.find((it) => !isCommand(it)) ?? masked;
  return title.endsWith("…") && prompts.find((it) => it.startsWith(masked.slice(0, 20))) || masked;
}

function correctSessions(db: DatabaseSync): void {
  const store = new SessionStore(db);
  for (const row of rowsOf<SessionRow>(db, "SELECT * FROM sessions")) {
    row.title &&= mendedTitle(db, row.id, row.title) ?? null;
    if (row.cwd && !row.project_name) {
      const { name, root = null, remote = null } = projectAt(row.cwd);
      // A folder that is gone now may have been there when its project was named.
      const project_name = root || isWindowsPath(row.cwd) ? name : row.project ?? name;
      Object.assign(row, { project_name, project_root: root, remote });
    }
    store.save(row);
  }
  noteNewPlace(db);
}

/** Goes on from where the last call stopped. */
export async function correctRows(
  db: DatabaseSync,
  onProgress: (done: number, total: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  const [total] = columnOf<number | null>(db, "SELECT max(id) FROM events");
  while (true) {
    if (signal?.aborted) return;
    const last = inTransaction(db, () => {
      const from = readMeta(db, "corrected_to");
      const to = from === undefined ? undefined : correctEvents(db, Number(from));
      if (to !== undefined) writeMeta(db, "corrected_to", to);
      else if (from !== undefined && !masksOnly(db)) correctSessions(db);
      return to;
    });
    if (last === undefined) break;
    onProgress(last, Math.max(last, total ?? 0));
    await delay(0);
  }
  // The mark stays until what was masked is gone from the file too.
  if (readMeta(db, "corrected_to")) rewriteJournal(db);
  db.exec("DELETE FROM meta WHERE key IN ('corrected_to', 'corrects_masks_only')");
}
