// The MCP tools for pings: to list, answer and send them, and to ask and wait.
import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types";
import * as z from "zod";
import type { Settings } from "../config/settings.ts";
import { refuseAnyAgent } from "../control/approvals/answerers.ts";
import { unreadInboxWarning, withFullSessionId } from "../control/delivery/check_address.ts";
import { ownPings, standInId } from "../control/delivery/mcp_session.ts";
import {
  describeList,
  describePart,
  describePing,
  QUOTE_WARNING,
  safeField,
} from "../control/delivery/ping_text.ts";
import { callingSession } from "../control/sessions/live_sessions.ts";
import type { ServerPlace } from "../control/sessions/sessions.ts";
import {
  answerPing,
  type AnswerRequest,
  describeOutcome,
  refuseIfLate,
} from "../pings/inbox/answer.ts";
import { sendPing, toExpires } from "../pings/inbox/inbox_writer.ts";
import type { Mailbox } from "../pings/inbox/mailbox.ts";
import { PING_TYPES, PRIORITIES, sessionSource } from "../pings/inbox/ping.ts";
import { askAndWait, type Asked, whyClosed } from "../pings/questions/ask.ts";
import { MAX_CHOICES } from "../pings/questions/choices.ts";
import { messageOf, UserError } from "../support/errors.ts";

const PAGE_SIZE = 20;

const id = z.string().describe("The ping's id, such as ping-1a2b3c4d");

/** Clients ask the user before a tool that may destroy something or reach the network. */
const HARMLESS = { destructiveHint: false, openWorldHint: false };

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
      const entry = mailbox.find(id);
      refuseIfLate(mailbox, entry, request);
      refuseAnyAgent(entry.ping);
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
function sourceOfCaller(
  folders: Mailbox["folders"],
  name: string,
  place: ServerPlace,
): string {
  return sessionSource(callingSession(folders, name, place)?.session ?? standInId(place));
}

function registerSend(
  server: McpServer,
  settings: Settings,
  name: string,
  place: ServerPlace,
): void {
  server.registerTool("send", {
    description: "Send a new ping to another agent, which may wake it. To answer one, use respond.",
    inputSchema: {
      to: z.string().describe("The recipient's name"),
      payload: z.string().regex(/\S/, "is empty").describe("The message, complete in itself"),
      type: z.enum(PING_TYPES).default("INFO").describe("Any answer comes back as a ping"),
      priority: z.enum(PRIORITIES).default("normal").describe("urgent interrupts a working agent"),
      sentinel: z.string().optional().describe("The absolute path of a file with more"),
      about: z.strictObject({
        session: z.string().describe("A session's id, or its start"),
        commit: z.string().describe("A commit's id"),
        repo: z.string().describe("owner/name, or a remote's address"),
        branch: z.string(),
        path: z.string().describe("The absolute path of a folder or file"),
      }).partial().optional().describe("Picks which of the recipient's sessions gets it"),
      subject: z.string().optional().describe("Replaces the open pings with this subject"),
      expires: z.string().optional().describe("When it is void: such as 2h, or an ISO time"),
    },
    annotations: HARMLESS,
  }, (pingRequest) =>
    resultOf(async () => {
      const warnings: (string | undefined)[] = [];
      const checked = await withFullSessionId(settings, pingRequest, (it) => warnings.push(it));
      const source = sourceOfCaller(settings, name, place);
      const expires = toExpires(checked.expires);
      const ping = await sendPing(settings.inboxDir, { ...checked, from: name, source, expires });
      warnings.push(await unreadInboxWarning(settings, ping.to));
      return [`sent ${ping.id} to ${ping.to}`, ...warnings].filter(Boolean).join("\n");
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
  registerSend(server, settings, mailbox.name, place);
  registerInbox(server, settings, mailbox, place);
}

/** Some clients give up on a tool after a minute, and need not tell us. */
const SURE_WAIT_SECONDS = 50;
const MAX_WAIT_SECONDS = 3600;
const MAX_ANSWER_BYTES = 16_000;
const PROGRESS_EVERY_MS = 10_000;

function describeAsked(asked: Asked): string {
  const { ping, state, answer = "", reply } = asked;
  const who = safeField(ping.to);
  const closed = whyClosed(asked);
  if (closed) return `${ping.id} ${closed} before ${who} answered. That is no yes.`;
  if (state === "handled") return `${who} closed ${ping.id} with no answer.`;
  if (state !== "responded") {
    return `${who} has not answered ${ping.id} yet. That is no yes. Do not ask again: ` +
      "the question stays open, and its answer will come to you as a ping.";
  }
  const quoted = describePing(
    reply ?? { ...ping, from: ping.to, type: "INFO", payload: answer },
    MAX_ANSWER_BYTES,
  );
  return `${QUOTE_WARNING}\n\n${who} answered ${ping.id}:\n${quoted}`;
}

export function registerAskTool(
  server: McpServer,
  settings: Settings,
  name: string,
  place: ServerPlace,
  ended: AbortSignal,
): void {
  server.registerTool("ask", {
    description: "Ask a person or another agent, and wait for the answer. It may ring a phone.",
    inputSchema: {
      to: z.string().describe("The inbox of whoever is to answer"),
      payload: z.string().regex(/\S/, "is empty").describe("The question, complete in itself"),
      choices: z.array(z.string()).min(1).max(MAX_CHOICES).optional()
        .describe("Short answers that get a button; yes and no by default"),
      priority: z.enum(PRIORITIES).default("normal"),
      wait_seconds: z.int().min(1).max(MAX_WAIT_SECONDS).default(SURE_WAIT_SECONDS)
        .describe("A later answer comes as a ping"),
    },
    annotations: HARMLESS,
  }, ({ wait_seconds, ...question }, { signal, sendNotification, _meta }) =>
    resultOf(async () => {
      const progressToken = _meta?.progressToken;
      let progress = 0;
      // A client that asks for progress may start its timeout again at each report.
      const reports = setInterval(() => {
        if (progressToken === undefined) return;
        const params = { progressToken, progress: ++progress };
        sendNotification({ method: "notifications/progress", params }).catch(() => {});
      }, PROGRESS_EVERY_MS);
      try {
        const source = sourceOfCaller(settings, name, place);
        const asked = await askAndWait(settings, {
          ...question,
          from: name,
          type: "NEEDS-RESPONSE",
          source,
        }, {
          timeoutMs: wait_seconds * 1000,
          signal: AbortSignal.any([signal, ended]),
          closesReplyForMs: (SURE_WAIT_SECONDS + 1) * 1000,
        });
        const warning = asked.state === "new" && await unreadInboxWarning(settings, question.to);
        return [describeAsked(asked), warning].filter(Boolean).join("\n");
      } finally {
        clearInterval(reports);
      }
    }));
}
