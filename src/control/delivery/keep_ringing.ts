import { delay } from "../../support/delay.ts";
import { messageOf } from "../../support/errors.ts";
import { pathStamp } from "../../support/file_stamp.ts";
import { log } from "../../support/log.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import { ringBell } from "./bells.ts";
import { isDue } from "./due_cache.ts";
import { sessionsToWake } from "./nudge.ts";
import { isSameProcess } from "../sessions/readers.ts";
import { needsWaking, type ServerPlace, Sessions } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";

/** Nothing tells of another session's death, so while pings wait it is looked for this often. */
const POLL_MS = 2000;
/** A burst is over once the inbox has been still for this long. A stream is cut after a few. */
const STILL_MS = 125;
const MAX_STILL_WAITS = 4;

async function letBurstEnd(inboxPath: string, signal: AbortSignal): Promise<void> {
  for (let waits = 0; waits < MAX_STILL_WAITS; waits++) {
    const before = pathStamp(inboxPath);
    await delay(STILL_MS, signal);
    if (pathStamp(inboxPath) === before) return;
  }
}

/** Ticks when an inbox changes, and often enough to see a ping fall to another session. */
export function inboxTicks(
  { inboxDir }: DeliverySettings,
  inbox: string,
  signal: AbortSignal,
): AsyncGenerator<void> {
  const matches = (name: string): boolean => name.startsWith(`${inbox}.`);
  return watchFolder(inboxDir, { signal, pollMs: POLL_MS, recheckMs: POLL_MS, matches });
}

/**
 * Rings the bell of an idle session whenever a ping should wake it, until `signal` aborts. It runs
 * in the MCP server that the session's client started, so it needs no collector.
 */
export async function keepRinging(
  settings: DeliverySettings,
  inbox: string,
  { session, client }: ServerPlace,
  signal: AbortSignal,
): Promise<void> {
  const sessions = new Sessions(settings.stateDir);
  let rungAt = -Infinity;
  let lastFault: string | undefined;
  for await (const _ of inboxTicks(settings, inbox, signal)) {
    await delay(Math.max(0, rungAt + POLL_MS / 2 - performance.now()), signal);
    try {
      if (signal.aborted || !await isDue(settings, inbox, "wake")) continue;
      await letBurstEnd(`${settings.inboxDir}/${inbox}.inbox`, signal);
      const idle = sessions.list().filter((state) =>
        state.identity === inbox && state.isWakeable && !state.client && needsWaking(state) &&
        (state.session === session || isSameProcess(state.process, client))
      );
      for (const state of idle.length > 0 ? await sessionsToWake(settings, inbox, idle) : []) {
        ringBell(settings.stateDir, state);
        rungAt = performance.now();
      }
    } catch (error) {
      if (lastFault === messageOf(error)) continue;
      log.warn("cannot look for pings", { error: lastFault = messageOf(error) });
    }
  }
}
