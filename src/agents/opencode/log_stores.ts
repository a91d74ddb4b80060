// OpenCode's database and its older JSON files both give `{ session, message, parts }` records.

import { listFolderIfReadable } from "../../support/files.ts";
import { basename, join } from "../../support/paths.ts";
import { openUnchanged } from "../log_database.ts";
import { MAX_LINE_BYTES, readDocument, stemOf } from "../log_files.ts";
import { type Fields, fieldsOf, listOf, stringOf, unwrapped } from "../../support/json_values.ts";

export interface StoreMemory {
  /** The latest `time_updated` that was read. Rows change in place. */
  readTo: number;
}

/** A row may be stamped a little before it is committed. */
const OVERLAP_MS = 10_000;

function withData(row: Fields): Fields {
  return { id: row.id, time: { created: row.time_created }, ...fieldsOf(unwrapped(row.data)) };
}

export function* databaseRecords(path: string, memory: Partial<StoreMemory>): Generator<Fields> {
  using db = openUnchanged(path);
  const since = (memory.readTo ?? 0) - OVERLAP_MS;
  const sessions = db.prepare("SELECT * FROM session WHERE id = ?");
  const messages = db.prepare("SELECT * FROM message WHERE id = ?");
  const parts = db.prepare(
    `SELECT * FROM part WHERE message_id = ? AND octet_length(data) <= ${MAX_LINE_BYTES} ORDER BY id`,
  );
  const changed = db.prepare(`
    SELECT message.id, max(changed.time_updated) AS updated FROM (
      SELECT id, time_updated FROM message WHERE time_updated >= :since
      UNION ALL SELECT message_id, time_updated FROM part WHERE time_updated >= :since
    ) AS changed JOIN message USING (id)
    GROUP BY message.id ORDER BY message.session_id, message.time_created, message.id
  `);
  let latest = memory.readTo ?? 0;
  for (const { id, updated } of changed.all({ since })) {
    const message = fieldsOf(messages.get(id));
    const session = fieldsOf(sessions.get(String(message.session_id)));
    latest = Math.max(latest, Number(updated) || 0);
    yield {
      session: {
        ...session,
        id: message.session_id,
        parentID: session.parent_id,
        time: { created: session.time_created },
      },
      message: withData(message),
      parts: parts.all(id).map(withData),
    };
  }
  memory.readTo = Math.min(latest, Date.now());
}

function documentsIn(folder: string): Fields[] {
  const names = listFolderIfReadable(folder).map(({ name }) => name).filter((it) =>
    it.endsWith(".json")
  );
  return listOf(names.sort().map((name) => readDocument(join(folder, name))));
}

/** For `storage/session/<project>/<session>.json`. */
export function messageFolderOf(sessionPath: string): string {
  return join(sessionPath, "../../../message", stemOf(sessionPath));
}

export function* fileRecords(sessionPath: string): Generator<Fields> {
  const session = readDocument(sessionPath);
  const folder = messageFolderOf(sessionPath);
  for (const message of session ? documentsIn(folder) : []) {
    const partFolder = join(folder, "../../part", basename(stringOf(message.id) ?? "none"));
    yield { session, message, parts: documentsIn(partFolder) };
  }
}
