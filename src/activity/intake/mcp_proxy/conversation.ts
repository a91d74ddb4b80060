// Follows the messages between an MCP client and its server, and finds the tool calls in them.
import type { ToolResult } from "../../../agents/activity.ts";
import { agentOfMcpClient, callIdIn } from "../../../agents/mcp_clients.ts";
import { type Fields, fieldsOf, stringOf } from "../../../support/json_values.ts";
import type { Observation } from "../observation.ts";
import type { Side } from "./relay.ts";

const NEWLINE = 10;
const KEPT_OF_LONG_LINE = 200;

/** One line of a stream. Of one that is too long, `text` is only its start and its end. */
interface StreamLine {
  text: string;
  isCut: boolean;
}

/** Finds the lines in chunks that may end anywhere. */
class LineSplitter {
  readonly #decoder = new TextDecoder();
  #text = "";
  #start?: string;

  constructor(private readonly maxLength: number) {}

  *push(chunk: Uint8Array): Generator<StreamLine> {
    for (let from = 0; from < chunk.length;) {
      const end = chunk.indexOf(NEWLINE, from);
      const part = chunk.subarray(from, end < 0 ? undefined : end);
      this.#text += this.#decoder.decode(part, { stream: end < 0 });
      if (this.#start !== undefined || this.#text.length > this.maxLength) {
        this.#start ??= this.#text.slice(0, KEPT_OF_LONG_LINE);
        this.#text = this.#text.slice(-KEPT_OF_LONG_LINE);
      }
      if (end < 0) return;
      const line = { text: (this.#start ?? "") + this.#text, isCut: this.#start !== undefined };
      [this.#text, this.#start, from] = ["", undefined, end + 1];
      yield line;
    }
  }
}

export const MAX_MESSAGE_LENGTH = 16 * 1024 * 1024;
const MAX_OPEN_CALLS = 10_000;
const ID = String.raw`"id"\s*:\s*(\d+|"[^"\\]*")`;
/** SDKs write the id before the result, or last of all. */
const ID_AT_EITHER_END = new RegExp(String.raw`^\s*\{[^{]*?${ID}|${ID}\s*\}\s*$`);

type Result = Omit<ToolResult, "durationMs">;

/** Of a message that is too long to read, what is enough to pair it. */
function outlineOf(text: string): Fields {
  const [, first, last] = ID_AT_EITHER_END.exec(text) ?? [];
  const [method, name] = ["method", "name"].map((key) =>
    text.match(`"${key}"\\s*:\\s*"(.*?)"`)?.[1]
  );
  const result = { isError: /"isError"\s*:\s*true/.test(text) };
  return { id: JSON.parse(first ?? last), ...method ? { method, params: { name } } : { result } };
}

function messagesIn({ text, isCut }: StreamLine): Fields[] {
  try {
    return isCut ? [outlineOf(text)] : [JSON.parse(text)].flat().map(fieldsOf);
  } catch {
    return [];
  }
}

function resultOf({ error, result }: Fields): Result {
  if (error) return { failed: true, output: stringOf(fieldsOf(error).message) ?? "" };
  const { content, structuredContent, isError } = fieldsOf(result);
  const blocks = [content ?? []].flat().map(fieldsOf)
    .map(({ type, text }) => stringOf(text) ?? `[${type}]`);
  return {
    failed: isError === true,
    output: blocks.join("\n") || JSON.stringify(structuredContent) || "",
  };
}

/** Follows what a client and one server say, and finds the tool calls in it. */
export class Conversation {
  readonly #lines = {
    client: new LineSplitter(MAX_MESSAGE_LENGTH),
    server: new LineSplitter(MAX_MESSAGE_LENGTH),
  };
  readonly #open = new Map<unknown, { at: number; params: Fields }>();
  readonly #session = `mcp-${crypto.randomUUID()}`;
  #agent = "mcp";
  #ownName?: string;

  /** Without a `name`, the server goes by the one that it gives itself, or else by `program`. */
  constructor(private readonly server: { name?: string; program: string; cwd?: string }) {}

  /** The calls that this chunk ends. */
  hear(from: Side, chunk: Uint8Array, at: number): Observation[] {
    return [...this.#lines[from].push(chunk)].flatMap(messagesIn).flatMap((message) =>
      from === "client" ? this.#fromClient(message, at) : this.#fromServer(message, at)
    );
  }

  /** The calls that were never answered. */
  end(at: number): Observation[] {
    const result = { failed: true, output: "The server ended before it answered." };
    return [...this.#open.keys()].flatMap((id) => this.#close(id, at, result));
  }

  #fromClient({ id, method, params: given }: Fields, at: number): Observation[] {
    const params = fieldsOf(given);
    const client = params.clientInfo ??
      fieldsOf(params._meta)["io.modelcontextprotocol/clientInfo"];
    const clientName = stringOf(fieldsOf(client).name);
    if (clientName) this.#agent = agentOfMcpClient(clientName);
    if (method === "tools/call" && id !== undefined && this.#open.size < MAX_OPEN_CALLS) {
      this.#open.set(id, { at, params });
    }
    if (method !== "notifications/cancelled") return [];
    return this.#close(params.requestId, at, { failed: true, output: "The client cancelled it." });
  }

  #fromServer(message: Fields, at: number): Observation[] {
    // The server's own requests have ids of their own.
    if (message.method !== undefined) return [];
    this.#ownName ??= stringOf(fieldsOf(fieldsOf(message.result).serverInfo).name);
    return this.#open.has(message.id) ? this.#close(message.id, at, resultOf(message)) : [];
  }

  #close(id: unknown, at: number, result: Result): Observation[] {
    const { at: begunAt, params } = this.#open.get(id) ?? {};
    if (!params || !this.#open.delete(id)) return [];
    const { name = this.#ownName ?? this.server.program, cwd } = this.server;
    return [{
      observer: "mcp_proxy",
      agent: this.#agent,
      session: this.#session,
      isStandIn: true,
      cwd,
      title: `MCP server ${name}`,
      at: Math.round(begunAt!),
      status: "idle",
      call: {
        id: callIdIn(params),
        name: `mcp__${name}__${params.name}`,
        input: params.arguments ?? {},
      },
      result: { ...result, durationMs: at - begunAt! },
    }];
  }
}
