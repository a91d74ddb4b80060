// The Codex waker's thread: it queues a prompt for each idle session that a ping is for.
import { limitAtEndOf } from "../../agents/codex/log.ts";
import { queuePrompt } from "../../agents/codex/queue.ts";
import { isAbandoned } from "../../agents/codex/terminals.ts";
import { delay } from "../../support/delay.ts";
import { log } from "../../support/log.ts";
import { servePart } from "../../support/part_thread.ts";
import type { Part } from "../../support/supervise.ts";
import { holdFor } from "../sessions/limit_hold.ts";
import { endSession, liveSessionsOfAgent } from "../sessions/live_sessions.ts";
import {
  isHeld,
  isSameSession,
  needsWaking,
  Sessions,
  type SessionState,
} from "../sessions/sessions.ts";
import { isDue } from "./due_cache.ts";
import type { DeliverySettings } from "./settings.ts";
import { nudge, sessionsToWake } from "./show_pings.ts";

/** Inboxes are polled: watching them would slow a flood of pings. */
const LOOK_EVERY_MS = 1000;
/** Lets a burst end, and lets a session that needs no nudge take the pings first. */
const SETTLE_MS = 1000;

const inboxItem = (inbox: string): string => `inbox ${inbox}`;
const sessionItem = ({ session }: SessionState): string => `session ${session}`;

async function wake(
  settings: DeliverySettings,
  state: SessionState,
  signal: AbortSignal,
): Promise<void> {
  const { session, identity, client, process } = state;
  if (await isAbandoned(process!.pid)) return endSession(settings.stateDir, state);
  const hasWoken = await nudge(settings, state, async (text) => {
    // This also keeps a session that cannot be reached from being tried again for a while.
    new Sessions(settings.stateDir).update(state, { phase: "nudged" });
    await queuePrompt(session, text, client!.env, signal);
  });
  if (hasWoken) log.info("woke a Codex session", { session, inbox: identity });
}

/** The session as it is once its log has been asked whether it has stopped at a rate limit. */
function withLimitFromLog({ stateDir }: DeliverySettings, state: SessionState): SessionState {
  const limit = state.client?.log && limitAtEndOf(state.client.log);
  if (!limit || limit.at === state.limit?.at) return state;
  const changes = {
    limit: holdFor(limit, state.limit),
    phase: "idle",
    offered: undefined,
  } as const;
  new Sessions(stateDir).update(state, changes);
  return { ...state, ...changes };
}

async function wakeForInbox(
  part: Part,
  settings: DeliverySettings,
  inbox: string,
  live: SessionState[],
): Promise<void> {
  if (!live.some(({ unproven }) => unproven) && !await isDue(settings, inbox, "nudge")) return;
  const idle = live.map((state) => withLimitFromLog(settings, state))
    .filter((state) => needsWaking(state) && !isHeld(state));
  const due = idle.length > 0 ? await sessionsToWake(settings, inbox, idle) : [];
  if (due.length === 0) return;
  await delay(SETTLE_MS, part.signal);
  const stillIdle = liveSessionsOfAgent(settings.stateDir, "codex").filter((state) =>
    needsWaking(state) && state.identity === inbox && due.some((it) => isSameSession(it, state))
  );
  await part.each(stillIdle, sessionItem, (state) => wake(settings, state, part.signal));
}

/** Ends once no Codex session lives. */
export const wakeCodexSessions = servePart((part: Part, settings: DeliverySettings) => {
  let live: SessionState[] = [];
  async function* whileAnyLives(): AsyncGenerator<void> {
    while ((live = liveSessionsOfAgent(settings.stateDir, "codex")).length > 0) yield;
  }
  return part.repeat(async () => {
    // A session that could not be woken is no fault once it has had a turn, or has ended.
    const current = live.flatMap((it) =>
      it.phase === "nudged" ? [inboxItem(it.identity), sessionItem(it)] : inboxItem(it.identity)
    );
    part.forgetFaults((item) => !current.includes(item));
    await part.each(
      Map.groupBy(live, ({ identity }) => identity),
      ([inbox]) => inboxItem(inbox),
      ([inbox, states]) => wakeForInbox(part, settings, inbox, states),
    );
  }, { on: whileAnyLives(), everyMs: LOOK_EVERY_MS, restFactor: 2 });
});
