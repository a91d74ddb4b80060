// Reads Goose's sessions, and says how one is resumed.

import { fingerprint } from "../../support/hash.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  listOf,
  secondsTimeOf,
  stringOf,
  textOf,
  unwrapped,
} from "../../support/json_values.ts";
import type { Recorder, Tokens, Tool, ToolCall } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { openUnchanged } from "../log_database.ts";
import { MAX_LINE_BYTES } from "../log_files.ts";
import type { LogParser } from "../log_reader.ts";
import { tokensWithin } from "../log_tokens.ts";
import type { Resumer } from "../resuming.ts";

// Goose's database gives records of `{ session }` and one of `message`, `request` and `sum`.

/** How far each table was read. */
interface StoreMemory {
  message: number;
  request: number;
  updatedAt: string;
  /** When the database was made. Row ids start over in a new one. */
  madeAt: string;
}

const PAGE_ROWS = 100;

const COUNTS = ["input", "output", "total", "cache_read", "cache_write"].map((it) =>
  `${it}_tokens`
);
/** Such a row holds what a session spent before there was a ledger. */
const IS_REQUEST = "cost_source IS NOT 'carried_forward'";

/** What a session's sums hold beyond its requests. An older database lacks some of the columns. */
function sumBeyond(session: Fields, requests: Fields[]): Fields {
  return Object.fromEntries(COUNTS.map((name) => [
    name,
    requests.reduce(
      (rest, it) => rest - Number(it[name] ?? 0),
      Number(session[`accumulated_${name}`] ?? 0),
    ),
  ]));
}

function* databaseRecords(path: string, memory: Partial<StoreMemory>): Generator<Fields> {
  using db = openUnchanged(path);
  // One snapshot, so that the sums and the ledger agree.
  db.exec("BEGIN");
  const valueOf = (sql: string): unknown => Object.values(db.prepare(sql).get() ?? {})[0];
  const has = (table: string): unknown =>
    valueOf(`SELECT 1 FROM sqlite_schema WHERE name = '${table}'`);
  if (!has("messages")) return;
  const hasLedger = has("usage_ledger");
  const now = {
    message: Number(valueOf("SELECT max(id) FROM messages")),
    request: hasLedger ? Number(valueOf("SELECT max(id) FROM usage_ledger")) : 0,
    updatedAt: String(
      valueOf("SELECT min(max(datetime(updated_at)), datetime()) FROM sessions") ?? "",
    ),
    madeAt: String(has("schema_version") && valueOf("SELECT min(applied_at) FROM schema_version")),
  };
  const { message = 0, request = 0, updatedAt = "" } = memory.madeAt === now.madeAt ? memory : {};
  const changed = db.prepare(`
    SELECT *, unixepoch(created_at) AS created FROM sessions
    WHERE datetime(updated_at) >= ? OR id IN (SELECT session_id FROM messages WHERE id > ?)
    ORDER BY created, rowid`);
  const messages = db.prepare(`
    SELECT * FROM messages
    WHERE session_id = ? AND id > ? AND octet_length(content_json) <= ${MAX_LINE_BYTES}
    ORDER BY id LIMIT ${PAGE_ROWS}`);
  const createdOf = db.prepare(
    "SELECT unixepoch(created_at) AS created FROM sessions WHERE id = ?",
  );
  const ledger = hasLedger
    ? db.prepare(`SELECT * FROM usage_ledger WHERE session_id = ? AND ${IS_REQUEST} ORDER BY id`)
    : undefined;
  for (const session of changed.all(updatedAt, message)) {
    session.parent_created = createdOf.get(session.parent_session_id ?? null)?.created ?? null;
    const requests = ledger?.all(session.id) ?? [];
    // A page at a time: `iterate()` would end on an error without a word, and the rest be skipped.
    for (let after = message, page; (page = messages.all(session.id, after)).length > 0;) {
      for (const row of page) yield { session, message: row };
      after = Number(page.at(-1)!.id);
    }
    for (const row of requests) if (Number(row.id) > request) yield { session, request: row };
    yield { session, sum: sumBeyond(session, requests) };
  }
  Object.assign(memory, now);
}

const TOOLS = new Map<unknown, Tool>([
  ["shell", "shell"],
  ["tree", "search"],
  ["analyze", "search"],
  ["read_image", "read"],
  ["delegate", "agent"],
  ["subagent", "agent"],
]);
const UNNAMED = /^(?:CLI Session|New (?:Chat|session)|Delegated task)/i;
const FAILURE = "Ran into this error: ";

/** A tool of an extension is `extension__tool`. */
function callOf(id: unknown, { name: fullName, arguments: input }: Fields): ToolCall {
  const call = { id: stringOf(id), name: String(fullName), input };
  const name = call.name.replace(/^developer__/, "");
  const { command, content, instructions } = fieldsOf(input);
  if (/^todo_.*write$/.test(name)) return { ...call, tool: "plan", input: { todos: content } };
  if (name === "text_editor") {
    return { ...call, tool: command === "view" ? "read" : command === "write" ? "write" : "edit" };
  }
  const tool = name.includes("__") ? "mcp" : TOOLS.get(name);
  return { ...call, tool, input: tool === "agent" ? { prompt: instructions } : input };
}

/** `value` was once the content itself. A result may be there twice, for the model and the user. */
function readResult(out: Recorder, at: number, { id, toolResult }: Fields): void {
  const { status, value, error } = fieldsOf(toolResult);
  const { content = value, isError } = fieldsOf(value);
  const forModel = listOf(content).filter(({ annotations }) =>
    String(fieldsOf(annotations).audience) !== "user"
  );
  const output = stringOf(error) ?? textOf(forModel);
  out.toolResult(String(id), at, { failed: status === "error" || isError === true, output });
}

/** A compaction or a fork writes a message again in a new row, so its key is made of its content. */
function readMessage(out: Recorder, row: Fields, isSubagent: boolean): void {
  const at = secondsTimeOf(row.created_timestamp);
  if (!at || fieldsOf(unwrapped(row.metadata_json)).userVisible === false) return;
  const blocks = listOf(fieldsOf(unwrapped(`{"blocks":${row.content_json}}`)).blocks);
  const text = textOf(blocks.filter(({ type }) => type === "text"));
  const key = `${at}:${row.message_id}:${row.role}:${fingerprint(text)}`;
  const calls = blocks.filter(({ type }) => type === "toolRequest");
  const error = blocks.find(({ type }) => type === "error");
  if (error) out.message(key, at, "error", textOf(error.message));
  else if (row.role === "assistant") {
    out.message(key, at, text.startsWith(FAILURE) ? "error" : "reply", text);
    if (text && calls.length === 0) out.turnEnded(at);
  } else if (isSubagent) out.describe({ task: text.replace(/^Subagent ID: \S+\s*/, "") });
  else out.message(key, at, "prompt", typedPrompt(text));
  for (const { id, toolCall } of calls) {
    const { value } = fieldsOf(toolCall);
    if (value) out.toolCall(`${at}:${id}`, at, callOf(id, fieldsOf(value)));
  }
  for (const block of blocks) if (block.type === "toolResponse") readResult(out, at, block);
}

/** What the total holds beyond input and output is reasoning. */
function tokensOf(row: Fields): Tokens {
  const output = Math.max(
    countOf(row.output_tokens),
    countOf(row.total_tokens) - countOf(row.input_tokens),
  );
  return tokensWithin(row.input_tokens, output, row.cache_read_tokens, row.cache_write_tokens);
}

/** Goose numbers each day's sessions, so another machine has the same ids. The time tells them apart. */
function idOf(id: unknown, created: unknown): string {
  const clock = new Date(secondsTimeOf(created) ?? 0).toISOString().slice(11, 19);
  return `${id}-${clock.replaceAll(":", "")}`;
}

const parser: LogParser<StoreMemory> = {
  recordsOf: ({ path, memory }) => databaseRecords(path, memory),
  open: (_log, out) => (record) => {
    const session = fieldsOf(record.session);
    const createdAt = secondsTimeOf(session.created);
    if (!createdAt) return;
    const id = idOf(session.id, session.created);
    const parent = session.session_type === "sub_agent" && session.parent_session_id;
    const parentId = parent ? idOf(parent, session.parent_created) : undefined;
    out.enter({ id, parentId, cwd: stringOf(session.working_dir) }, createdAt);
    if (record.message) return readMessage(out, fieldsOf(record.message), parentId !== undefined);
    const model = stringOf(fieldsOf(unwrapped(session.model_config_json)).model_name);
    const provider = stringOf(session.provider_name);
    if (record.request) {
      const request = fieldsOf(record.request);
      const usage = { ...tokensOf(request), model: stringOf(request.model) ?? model, provider };
      return out.usage(
        `${id}:${request.id}`,
        secondsTimeOf(request.created_timestamp) ?? createdAt,
        usage,
      );
    }
    const title = stringOf(session.name) ?? stringOf(session.description);
    out.describe({
      model,
      ...session.user_set_name ? { name: title } : !UNNAMED.test(title ?? "") && { title },
    });
    const sum = { ...tokensOf(fieldsOf(record.sum)), model, provider, isSum: true, replaces: true };
    out.usage(`${id}:sum`, createdAt, sum);
  },
};

export default parser;

const ownId = (session: string): string => session.replace(/-\d{6}$/, "");

export const resumer: Resumer = {
  programs: ["goose", "goosed"],
  ownId,
  command: (session) => ["goose", "session", "--resume", "--session-id", ownId(session)],
};
