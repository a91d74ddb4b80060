import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp";
import * as z from "zod";
import { describePing, QUOTE_WARNING, safeField } from "../control/delivery/ping_text.ts";
import type { ServerPlace } from "../control/sessions/sessions.ts";
import type { Mailbox } from "../pings/inbox/mailbox.ts";
import { PRIORITIES } from "../pings/inbox/ping.ts";
import { askAndWait, type Asked } from "../pings/questions/ask.ts";
import { MAX_CHOICES } from "../pings/questions/choices.ts";
import { HARMLESS, resultOf, sourceOfCaller } from "./ping_tools.ts";

/** Some clients give up on a tool after a minute, and need not tell us. */
const SURE_WAIT_SECONDS = 50;
const MAX_WAIT_SECONDS = 3600;
const MAX_ANSWER_BYTES = 16_000;
const PROGRESS_EVERY_MS = 10_000;

function describeAsked({ ping, state, answer = "", reply }: Asked): string {
  const who = safeField(ping.to);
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
  { name, folders }: Mailbox,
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
        const source = sourceOfCaller(folders, name, place);
        return describeAsked(
          await askAndWait(folders, { ...question, from: name, type: "NEEDS-RESPONSE", source }, {
            timeoutMs: wait_seconds * 1000,
            signal: AbortSignal.any([signal, ended]),
            closesReplyForMs: (SURE_WAIT_SECONDS + 1) * 1000,
          }),
        );
      } finally {
        clearInterval(reports);
      }
    }));
}
