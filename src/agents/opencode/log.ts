// Reads OpenCode's sessions.

import { listFolderIfReadable } from "../../support/files.ts";
import { xdgHome } from "../../support/folders.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  stringOf,
  textOf,
  timeOf,
  unwrapped,
} from "../../support/json_values.ts";
import { basename, join } from "../../support/paths.ts";
import type { Recorder, Tokens } from "../activity.ts";
import { toolNamed } from "../activity_tools.ts";
import { openUnchanged } from "../log_database.ts";
import { MAX_LINE_BYTES, readDocument, stemOf } from "../log_files.ts";
import type { LogReader } from "../log_reader.ts";
import { isMcpTool } from "./hooks.ts";

// OpenCode's database and its older JSON files both give `{ session, message, parts }` records.

interface StoreMemory {
  /** The latest `time_updated` that was read. Rows change in place. */
  readTo: number;
}

/** A row may be stamped a little before it is committed. */
const OVERLAP_MS = 10_000;

function withData(row: Fields): Fields {
  return { id: row.id, time: { created: row.time_created }, ...fieldsOf(unwrapped(row.data)) };
}

function* databaseRecords(path: string, memory: Partial<StoreMemory>): Generator<Fields> {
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
function messageFolderOf(sessionPath: string): string {
  return join(sessionPath, "../../../message", stemOf(sessionPath));
}

function* fileRecords(sessionPath: string): Generator<Fields> {
  const session = readDocument(sessionPath);
  const folder = messageFolderOf(sessionPath);
  for (const message of session ? documentsIn(folder) : []) {
    const partFolder = join(folder, "../../part", basename(stringOf(message.id) ?? "none"));
    yield { session, message, parts: documentsIn(partFolder) };
  }
}

interface Memory extends StoreMemory {
  /** The usage keys of the responses that were unfinished, by message. */
  unfinished: [id: string, key: string][];
}

const LOG_PATH = /^(.+\/opencode(?:-[^/]+)?\.db)(?:-wal)?$|^(.+\/storage\/session\/.+\.json)$/;
const MAX_UNFINISHED = 200;

function tokensOf(tokens: Fields): Tokens {
  const cache = fieldsOf(tokens.cache);
  const [input, output, cacheRead, cacheWrite] = [
    tokens.input,
    tokens.output,
    cache.read,
    cache.write,
  ]
    .map(countOf);
  const isReasoningInside = countOf(tokens.total) === input + output + cacheRead + cacheWrite;
  const reasoning = isReasoningInside ? 0 : countOf(tokens.reasoning);
  return { input, output: output + reasoning, cacheRead, cacheWrite };
}

/** A fork copies messages under new ids, so a request is known by its time and its tokens. */
function readUsage(out: Recorder, memory: Partial<Memory>, message: Fields, at: number): void {
  const id = String(message.id);
  const tokens = tokensOf(fieldsOf(message.tokens));
  const key = `${at}:${Object.values(tokens)}`;
  const unfinished = new Map(memory.unfinished);
  const earlierKey = unfinished.get(id);
  if (earlierKey && earlierKey !== key) out.retract(earlierKey);
  unfinished.delete(id);
  if (!fieldsOf(message.time).completed) unfinished.set(id, key);
  memory.unfinished = [...unfinished].slice(-MAX_UNFINISHED);
  const model = stringOf(message.modelID);
  out.describe({ model });
  out.usage(key, at, { ...tokens, model, provider: stringOf(message.providerID) });
}

function readToolPart(out: Recorder, part: Fields, messageAt: number): void {
  const { status, input, output, error, metadata, time } = fieldsOf(part.state);
  if (status === "pending") return;
  const id = String(part.callID ?? part.id);
  const at = timeOf(fieldsOf(time).start) ?? messageAt;
  const name = String(part.tool);
  // Kilo writes this log too, and has more tools of its own with an underscore.
  const tool = isMcpTool(name) && toolNamed(name) === "other" ? "mcp" : undefined;
  out.toolCall(String(part.id), at, { id, name, tool, input });
  if (status !== "completed" && status !== "error") return;
  out.toolResult(id, timeOf(fieldsOf(time).end) ?? at, {
    failed: status === "error" || Boolean(fieldsOf(metadata).exit),
    output: textOf(output ?? error),
  });
}

/** A synthetic part is the client's own, such as the content of an attached file. */
function isSaid(part: Fields): boolean {
  return part.type === "text" && !part.synthetic;
}

function readResponse(out: Recorder, message: Fields, parts: Fields[], at: number): void {
  const completedAt = timeOf(fieldsOf(message.time).completed);
  for (const part of parts) {
    const partAt = timeOf(fieldsOf(part.time).start) ?? at;
    if (isSaid(part)) out.message(String(part.id), partAt, "reply", textOf(part));
    else if (part.type === "tool") readToolPart(out, part, at);
  }
  const { name, data } = fieldsOf(message.error);
  if (name === "MessageAbortedError") out.interrupted(completedAt ?? at);
  else if (name) {
    const text = stringOf(fieldsOf(data).message) ?? String(name);
    out.message(`${message.id}:error`, completedAt ?? at, "error", text);
  } else if (completedAt && message.finish !== "tool-calls") out.turnEnded(completedAt);
}

const reader: LogReader<Memory> = {
  roots: () => [join(xdgHome("DATA"), "opencode")],
  foldersIn: (
    root,
  ) => [{ path: root, depth: 1 }, { path: join(root, "storage/session"), depth: 2 }],
  logOf: (path) => LOG_PATH.exec(path)?.slice(1).find(Boolean),
  partsOf: (path) => [path.endsWith(".db") ? `${path}-wal` : messageFolderOf(path)],
  recordsOf: ({ path, memory }) =>
    path.endsWith(".db") ? databaseRecords(path, memory) : fileRecords(path),
  open: ({ memory }, out) => (record) => {
    const session = fieldsOf(record.session);
    const message = fieldsOf(record.message);
    const parts = listOf(record.parts);
    const id = stringOf(session.id);
    const at = timeOf(fieldsOf(message.time).created);
    if (!id || !at) return;
    const createdAt = timeOf(fieldsOf(session.time).created) ?? at;
    const cwd = stringOf(session.directory);
    out.enter({ id, cwd, parentId: stringOf(session.parentID) }, createdAt);
    const title = stringOf(session.title);
    if (!title?.startsWith("New session - ")) out.describe({ title });
    if (message.role === "assistant") readUsage(out, memory, message, at);
    // What is older than its session is a fork's copy.
    if (at < createdAt) return;
    if (message.role === "assistant") readResponse(out, message, parts, at);
    else out.message(String(message.id), at, "prompt", textOf(parts.filter(isSaid)));
  },
};

export default reader;
