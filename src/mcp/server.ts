// @ts-types="@modelcontextprotocol/sdk/server/mcp"
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { SERVER_NAME } from "../agents/setup.ts";
import type { Settings } from "../config/settings.ts";
import { ownPlace } from "../control/sessions/calling_session.ts";
import { keepRinging } from "../control/delivery/keep_ringing.ts";
import { QUOTE_WARNING, safeField } from "../control/delivery/ping_text.ts";
import { Mailbox } from "../pings/inbox/mailbox.ts";
import { messageOf } from "../support/errors.ts";
import { log } from "../support/log.ts";
import { VERSION } from "../support/self.ts";
import { registerAskTool } from "./ask_tool.ts";
import { CHANNEL_CAPABILITY, pushPings } from "./channel.ts";
import { registerExplainTool } from "./explain_tool.ts";
import { registerJournalTools } from "./journal_tools.ts";
import { registerPingTools } from "./ping_tools.ts";
import { registerPrompts } from "./prompts.ts";
import { SessionTransport } from "./transport.ts";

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
  registerAskTool(server, mailbox, place, transport.ended);
  registerJournalTools(server, settings);
  registerPrompts(server);
  registerExplainTool(server, settings);

  server.server.onerror = (error) => log.warn("MCP fault", { error: messageOf(error) });
  server.server.oninitialized = () => {
    if (push) pushPings(server.server, settings, mailbox, place, transport.ended);
    else keepRinging(settings, name, place, transport.ended);
  };
  await server.connect(transport);
  await transport.finished();
}
