import { queuePrompt } from "../../agents/codex/queue.ts";
import { isAbandoned } from "../../agents/codex/terminals.ts";
import { isDue } from "./due_cache.ts";
import { isSameSession, needsWaking, Sessions, type SessionState } from "../sessions/sessions.ts";
import { makeFolder } from "../../support/atomic_file.ts";
import { delay } from "../../support/delay.ts";
import { messageOf } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { load } from "../../support/own_files.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import { endSession, livenessTest } from "../sessions/live_sessions.ts";
import type { DeliverySettings } from "./settings.ts";

/** Inboxes are polled, and only while a session lives: watching them would slow a flood of pings. */
const LOOK_EVERY_MS = 1000;
const POLL_SESSIONS_MS = 10_000;
/** Lets a burst end, and lets a session that needs no nudge take the pings first. */
const SETTLE_MS = 1000;

/** Most recently used first. */
function liveSessions(sessions: Sessions): SessionState[] {
  const states = sessions.list("codex").filter(({ process, isWatchOnly }) =>
    process && !isWatchOnly
  );
  return states.filter(livenessTest(states));
}

function loadNudge(): Promise<typeof import("./show_pings.ts")> {
  return load<typeof import("./show_pings.ts")>("./show_pings.ts", import.meta.url);
}

function loadMailbox(): Promise<typeof import("../../pings/inbox/mailbox.ts")> {
  return load("../../pings/inbox/mailbox.ts", import.meta.url);
}

async function wake(
  settings: DeliverySettings,
  state: SessionState,
  signal: AbortSignal,
): Promise<void> {
  const { session, identity, client, process } = state;
  const sessions = new Sessions(settings.stateDir);
  const { nudge } = await loadNudge();
  try {
    const hasWoken = await nudge(settings, state, async (text) => {
      // Also keeps a session that cannot be reached from being tried every second.
      sessions.update(state, { phase: "nudged" });
      if (await isAbandoned(process!.pid)) {
        endSession(settings.stateDir, state);
        throw new Error("its terminal was closed");
      }
      await queuePrompt(session, text, client!.env, signal);
    });
    if (hasWoken) log.info("woke a Codex session", { session, inbox: identity });
  } catch (error) {
    if (signal.aborted) return;
    log.warn("cannot wake a Codex session", { session, inbox: identity, error: messageOf(error) });
  }
}

/** Wakes an idle Codex session when its inbox has new pings, until `signal` aborts. */
export async function runCodexWaker(
  settings: DeliverySettings,
  signal: AbortSignal,
): Promise<void> {
  const sessions = new Sessions(settings.stateDir);
  makeFolder(sessions.folder, 0o700);
  let live: SessionState[] = [];
  const ticks = watchFolder(sessions.folder, {
    signal,
    pollMs: POLL_SESSIONS_MS,
    recheckMs: POLL_SESSIONS_MS,
    matches: (name) => name.startsWith("codex-"),
    dueInMs: () => live.length > 0 ? LOOK_EVERY_MS : undefined,
  });
  for await (const _ of ticks) {
    live = liveSessions(sessions);
    for (const [name, states] of Map.groupBy(live.filter(needsWaking), (it) => it.identity)) {
      const catchUp = async (): Promise<boolean> => {
        using mailbox = new (await loadMailbox()).Mailbox(settings, name);
        return await mailbox.catchUp(signal);
      };
      if (!await isDue(settings, name, "nudge", catchUp)) continue;
      const due = await (await loadNudge()).sessionsToWake(settings, name, states);
      if (due.length > 0) await delay(SETTLE_MS, signal);
      for (const state of liveSessions(sessions).filter(needsWaking)) {
        const isWanted = state.identity === name && due.some((it) => isSameSession(it, state));
        if (isWanted && !signal.aborted) await wake(settings, state, signal);
      }
    }
  }
}
