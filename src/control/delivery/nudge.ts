import { Mailbox } from "../../pings/inbox/mailbox.ts";
import { Addressees } from "./addressees.ts";
import { NUDGE } from "./ping_text.ts";
import type { SessionState } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";
import { Share } from "./share.ts";
import { WakeLedger } from "./wake_ledger.ts";

/** Those of one inbox's idle sessions that a ping should wake now. */
export async function sessionsToWake(
  settings: DeliverySettings,
  inbox: string,
  idle: readonly SessionState[],
): Promise<SessionState[]> {
  using mailbox = new Mailbox(settings, inbox);
  using addressees = new Addressees(settings, inbox);
  const ledger = new WakeLedger(settings, mailbox);
  // What a session was given at its start waits for a prompt, there or elsewhere.
  const { readers } = addressees;
  const offered = readers.all.flatMap((it) => it.offered && readers.isLive(it) ? it.offered : []);
  const due: SessionState[] = [];
  for (const state of idle) {
    if (ledger.dueFor(await Share.of(mailbox, addressees, state, offered))) due.push(state);
  }
  return due;
}

/**
 * Wakes a session from outside through `send`, if a ping calls for it, and returns whether it did.
 * A `send` that throws costs no wake-up, so that another session may still get one.
 */
export async function nudge(
  settings: DeliverySettings,
  state: SessionState,
  send: (text: string) => Promise<void>,
): Promise<boolean> {
  using mailbox = new Mailbox(settings, state.identity);
  using addressees = new Addressees(settings, state.identity);
  const ledger = new WakeLedger(settings, mailbox);
  const due = ledger.dueFor(await Share.of(mailbox, addressees, state, state.offered));
  if (!due) return false;
  // Outside the lock, which the woken session's hook will need.
  await send(NUDGE);
  await mailbox.exclusively(() => ledger.spend(due));
  return true;
}
