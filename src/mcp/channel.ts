import type { Server } from "@modelcontextprotocol/sdk/server";
import type { Settings } from "../config/settings.ts";
import { ChannelReader } from "../control/delivery/channel_reader.ts";
import { inboxTicks } from "../control/delivery/keep_ringing.ts";
import { describePing, safeField } from "../control/delivery/ping_text.ts";
import type { ServerPlace } from "../control/sessions/sessions.ts";
import type { Mailbox } from "../pings/inbox/mailbox.ts";
import type { Ping } from "../pings/inbox/ping.ts";
import { delay } from "../support/delay.ts";
import { messageOf } from "../support/errors.ts";
import { log } from "../support/log.ts";

export const CHANNEL_CAPABILITY = { "claude/channel": {} };

const RETRY_MS = 30_000;

function push(server: Server, ping: Ping): Promise<void> {
  const { id, from, type, priority } = ping;
  // These become attributes of a tag that the model reads.
  const meta = { id, from: safeField(from).replace(/["<>]/g, ""), type, priority };
  return server.notification({
    method: "notifications/claude/channel",
    params: { content: describePing(ping), meta },
  });
}

/** Pushes the open pings that are for this session, then each new one. */
export async function pushPings(
  server: Server,
  settings: Settings,
  mailbox: Mailbox,
  place: ServerPlace,
  signal: AbortSignal,
): Promise<void> {
  const wakes = server.getClientVersion()?.name === "claude-code";
  while (!signal.aborted) {
    try {
      using reader = new ChannelReader(settings, mailbox, place, wakes);
      for await (const _ of inboxTicks(settings, mailbox.name, signal)) {
        for (let due; (due = await reader.claim()).length > 0;) {
          for (const { ping } of due) await push(server, ping);
        }
      }
    } catch (error) {
      log.error("cannot push pings, and will try again", { error: messageOf(error) });
    }
    await delay(RETRY_MS, signal);
  }
}
