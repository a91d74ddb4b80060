import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types";
import * as z from "zod";
import type { Settings } from "../config/settings.ts";
import { callingSession } from "../control/sessions/calling_session.ts";
import { ownPings } from "../control/delivery/own_pings.ts";
import { describeList, describePart } from "../control/delivery/ping_text.ts";
import { refuseAnyAgent } from "../control/guards/answerers.ts";
import type { ServerPlace } from "../control/sessions/sessions.ts";
import { answerPing, type AnswerRequest, describeOutcome } from "../pings/inbox/answer.ts";
import { sendPing } from "../pings/inbox/inbox_writer.ts";
import type { Mailbox } from "../pings/inbox/mailbox.ts";
import { PING_TYPES, PRIORITIES, sessionSource } from "../pings/inbox/ping.ts";
import { messageOf, UserError } from "../support/errors.ts";

const PAGE_SIZE = 20;

const id = z.string().describe("The ping's id, such as ping-1a2b3c4d");

/** Clients ask the user before a tool that may destroy something or reach the network. */
export const HARMLESS = { destructiveHint: false, openWorldHint: false };

const ANSWERING = {
  annotations: { ...HARMLESS, idempotentHint: true },
  // Claude Code would otherwise spend a request on looking the tool up.
  _meta: { "anthropic/alwaysLoad": true },
};

export async function resultOf(action: () => string | Promise<string>): Promise<CallToolResult> {
  try {
    return { content: [{ type: "text", text: await action() }] };
  } catch (error) {
    const hint = error instanceof UserError && error.hint ? `\n${error.hint}` : "";
    return { content: [{ type: "text", text: messageOf(error) + hint }], isError: true };
  }
}

function registerAnswers(server: McpServer, mailbox: Mailbox): void {
  const answer = (id: string, request: AnswerRequest): Promise<CallToolResult> =>
    resultOf(async () => {
      refuseAnyAgent(mailbox.find(id).ping);
      return describeOutcome(await answerPing(mailbox, id, { ...request, via: "mcp" }));
    });

  server.registerTool("ack", {
    description: "Acknowledge a ping. The sender of an ACK-REQUEST is told.",
    inputSchema: { id },
    ...ANSWERING,
  }, ({ id }) => answer(id, { state: "acked" }));

  server.registerTool("respond", {
    description: "Answer a ping. The answer goes to its sender, and the ping is closed.",
    inputSchema: { id, payload: z.string().describe("The answer, complete in itself") },
    ...ANSWERING,
  }, ({ id, payload }) => answer(id, { state: "responded", answer: payload }));

  server.registerTool("mark_handled", {
    description: "Close a ping with no reply.",
    inputSchema: { id },
    ...ANSWERING,
  }, ({ id }) => answer(id, { state: "handled" }));
}

/** With this `source`, an answer comes back to this very session. */
export function sourceOfCaller(
  folders: Mailbox["folders"],
  name: string,
  place: ServerPlace,
): string | undefined {
  const session = callingSession(folders, name, place)?.session ?? place.session;
  return session && sessionSource(session);
}

function registerSend(server: McpServer, { name, folders }: Mailbox, place: ServerPlace): void {
  server.registerTool("send", {
    description: "Send a new ping to another agent, which may wake it. To answer one, use respond.",
    inputSchema: {
      to: z.string().describe("The recipient's name"),
      payload: z.string().regex(/\S/, "is empty").describe("The message, complete in itself"),
      type: z.enum(PING_TYPES).default("INFO").describe("Any answer comes back as a ping"),
      priority: z.enum(PRIORITIES).default("normal").describe("urgent interrupts a working agent"),
      sentinel: z.string().optional().describe("The absolute path of a file with more"),
      about: z.strictObject({
        session: z.string().describe("A session's id"),
        commit: z.string().describe("A commit's id"),
        repo: z.string().describe("owner/name, or a remote's address"),
        branch: z.string(),
        path: z.string().describe("The absolute path of a folder or file"),
      }).partial().optional().describe("Picks which of the recipient's sessions gets it"),
    },
    annotations: HARMLESS,
  }, (pingRequest) =>
    resultOf(async () => {
      const source = sourceOfCaller(folders, name, place);
      const ping = await sendPing(folders.inboxDir, { ...pingRequest, from: name, source });
      return `sent ${ping.id} to ${ping.to}`;
    }));
}

function registerInbox(
  server: McpServer,
  settings: Settings,
  mailbox: Mailbox,
  place: ServerPlace,
): void {
  server.registerTool("inbox", {
    description: "List your open pings, urgent first, or show one in full. Looking closes nothing.",
    inputSchema: {
      id: id.optional().describe("Show only this ping, with its whole payload"),
      all: z.boolean().default(false).describe(
        "Settled pings and other sessions' too, newest first",
      ),
      offset: z.int().nonnegative().default(0).describe("Pings to skip; with id, characters"),
    },
    annotations: { readOnlyHint: true, openWorldHint: false },
  }, ({ id, all, offset }) =>
    resultOf(async () => {
      if (id) return describePart(mailbox.find(id), offset);
      const range = { limit: PAGE_SIZE, offset };
      if (all) {
        const page = mailbox.list({ only: "all", order: "newest", ...range });
        return describeList(page, offset, mailbox.count({ only: "all" }));
      }
      const { page, total, others } = await ownPings(settings, mailbox, place, range);
      const rest = others > 0 ? `\n\nOpen pings that are for other sessions: ${others}.` : "";
      return describeList(page, offset, total) + rest;
    }));
}

export function registerPingTools(
  server: McpServer,
  settings: Settings,
  mailbox: Mailbox,
  place: ServerPlace,
): void {
  registerAnswers(server, mailbox);
  registerSend(server, mailbox, place);
  registerInbox(server, settings, mailbox, place);
}
