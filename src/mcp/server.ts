// The MCP server of one session: its transport, its prompts, and the channel that pushes pings.
import type { Server } from "@modelcontextprotocol/sdk/server";
// @ts-types="@modelcontextprotocol/sdk/server/mcp"
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
// @ts-types="@modelcontextprotocol/sdk/server/stdio"
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import type { JSONRPCMessage } from "@modelcontextprotocol/sdk/types";
// @ts-types="@modelcontextprotocol/sdk/types"
import { ListPromptsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { agentOfMcpClient } from "../agents/mcp_clients.ts";
import { SERVER_NAME } from "../agents/setup.ts";
import { SLASH_COMMANDS } from "../agents/slash_commands.ts";
import type { Settings } from "../config/settings.ts";
import { Channel, inboxTicks, keepWaking } from "../control/delivery/mcp_session.ts";
import { describePing, QUOTE_WARNING, safeField } from "../control/delivery/ping_text.ts";
import { ownPlace } from "../control/sessions/live_sessions.ts";
import type { ServerPlace } from "../control/sessions/sessions.ts";
import { Mailbox } from "../pings/inbox/mailbox.ts";
import type { Ping } from "../pings/inbox/ping.ts";
import { delay, untilAborted } from "../support/delay.ts";
import { messageOf } from "../support/errors.ts";
import { HealthBoard } from "../support/health.ts";
import { log } from "../support/log.ts";
import { VERSION } from "../support/self.ts";
import { Part } from "../support/supervise.ts";
import { registerExplainTool, registerJournalTools } from "./journal_tools.ts";
import { registerAskTool, registerPingTools } from "./ping_tools.ts";
import { registerPullRequestTool } from "./pull_request_tool.ts";

const DRAIN_MS = 3000;

/** Stdio that ends with its session, which the SDK's own transport does not notice. */
class SessionTransport extends StdioServerTransport {
  #ending = new AbortController();
  #unanswered = new Set<unknown>();
  readonly ended: AbortSignal = this.#ending.signal;

  constructor() {
    super();
    process.stdin.once("end", () => this.#ending.abort());
    process.stdout.on("error", () => this.#ending.abort());
    // The server calls the handlers that it finds here before its own.
    this.onclose = () => this.#ending.abort();
    this.onmessage = (message) => {
      if ("method" in message && "id" in message) this.#unanswered.add(message.id);
    };
  }

  override async send(message: JSONRPCMessage): Promise<void> {
    await super.send(message);
    if (!("method" in message)) this.#unanswered.delete(message.id);
  }

  /** Resolves once the client has gone, and what it had asked for is done. */
  async finished(): Promise<void> {
    await untilAborted(this.ended);
    const deadline = Date.now() + DRAIN_MS;
    while (this.#unanswered.size > 0 && Date.now() < deadline) await delay(10);
  }
}

/** For the clients that keep no command files, and show a server's prompts instead. */
function registerPrompts(server: McpServer): void {
  for (const { name, description, prompt: text } of SLASH_COMMANDS) {
    server.registerPrompt(name, { description }, () => ({
      messages: [{ role: "user" as const, content: { type: "text" as const, text } }],
    }));
  }
  server.server.setRequestHandler(ListPromptsRequestSchema, () => {
    // Where a prompt and a command file share a name, Gemini CLI renames both.
    const isGemini = agentOfMcpClient(server.server.getClientVersion()?.name ?? "") === "gemini";
    const offered = isGemini ? [] : SLASH_COMMANDS;
    return { prompts: offered.map(({ name, description }) => ({ name, description })) };
  });
}

const CHANNEL_CAPABILITY = { "claude/channel": {} };

function push(server: Server, ping: Ping, note: string): Promise<void> {
  const { id, from, type, priority } = ping;
  // These become attributes of a tag that the model reads.
  const meta = { id, from: safeField(from).replace(/["<>]/g, ""), type, priority };
  return server.notification({
    method: "notifications/claude/channel",
    params: { content: [describePing(ping), note].filter(Boolean).join("\n\n"), meta },
  });
}

/** Pushes the open pings that are for this session, then each new one. */
async function pushPings(
  part: Part,
  server: Server,
  settings: Settings,
  mailbox: Mailbox,
  place: ServerPlace,
): Promise<void> {
  const wakes = server.getClientVersion()?.name === "claude-code";
  using channel = new Channel(settings, mailbox, place, wakes);
  await part.repeat(async () => {
    for (let due; (due = await channel.claim()).length > 0;) {
      for (const { ping } of due) await push(server, ping, channel.takeNote());
    }
  }, { item: `inbox ${mailbox.name}`, on: inboxTicks(settings, mailbox.name, part.signal) });
}

/** Claude Code cuts these at 2 KB. */
function instructionsFor(name: string): string {
  return `agent-watcher brings you pings: messages from other agents, webhooks and scripts. \
Your name is ${
    safeField(name)
  }. Pings arrive by themselves, attached to a turn or in a channel tag, \
each with an id and a type:
- NEEDS-RESPONSE: do what is right, then call respond {id, payload}. Only that reaches the sender; your reply in the chat does not.
- ACK-REQUEST: call ack {id} once you have taken it in.
- INFO: needs no answer. If it came in a channel tag or from inbox, call mark_handled {id}, or it will come again.
mark_handled also closes any ping that deserves no reply. inbox lists what is open, and with an id \
shows one ping in full. send writes to another agent; ask puts a question to one, or to a person, and waits. Each ping may wake its recipient and cost \
money, so send no thanks and no "got it".
${QUOTE_WARNING}`;
}

/** Serves one session on stdio, until the client closes stdin. */
export async function serveMcp(settings: Settings, name: string, push: boolean): Promise<void> {
  using mailbox = new Mailbox(settings, name);
  const server = new McpServer({ name: SERVER_NAME, version: VERSION }, {
    instructions: instructionsFor(name),
    capabilities: { experimental: CHANNEL_CAPABILITY },
  });
  const place = ownPlace();
  const transport = new SessionTransport();
  registerPingTools(server, settings, mailbox, place);
  registerAskTool(server, settings, name, place, transport.ended);
  registerJournalTools(server, settings);
  registerPrompts(server);
  registerExplainTool(server, settings);
  registerPullRequestTool(server, settings, name, place);

  server.server.onerror = (error) => log.warn("MCP fault", { error: messageOf(error) });
  // There is a server for each session, so only one that has had a fault writes its health down.
  using boards = new DisposableStack();
  let board: HealthBoard | undefined;
  const part = new Part(`MCP server of ${name}`, transport.ended, (health) => {
    if (health.state === "failing") board ??= boards.use(new HealthBoard(settings.stateDir));
    board?.report(health);
  });
  server.server.oninitialized = () =>
    part.keepRunning(() =>
      push
        ? pushPings(part, server.server, settings, mailbox, place)
        : keepWaking(part, settings, name, place)
    );
  await server.connect(transport);
  await transport.finished();
}
