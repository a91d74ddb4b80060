import type { AgentName } from "../../agents/names.ts";
import { withDeadline } from "../../support/delay.ts";
import { messageOf } from "../../support/errors.ts";
import { load } from "../../support/own_files.ts";
import type { GuardedCall } from "./call.ts";
import type { Guard, GuardSettings } from "./guard.ts";
import { answerBy, stopWaitingBy } from "./hook_timeout.ts";
import { judge, type Verdict } from "./judge.ts";
import type { GuardedSession } from "./public_types.ts";

/** A call that a client holds until its hook has answered. */
export interface HeldCall {
  call: GuardedCall & { agent: AgentName };
  session: string;
  transcript?: string;
  /** After this many seconds from the hook's start, the client runs the tool. */
  timeoutSeconds: number;
  /** Told when a person is about to be asked. */
  onAsk(verdict: Verdict): Promise<void>;
}

async function sessionOf(settings: GuardSettings, held: HeldCall): Promise<GuardedSession> {
  const { readSession } = await load<typeof import("./read_session.ts")>(
    "./read_session.ts",
    import.meta.url,
  );
  const { call: { agent }, session: id, transcript } = held;
  return readSession({ settings, agent, id, transcript });
}

async function judgeAndAsk(
  settings: GuardSettings,
  guards: readonly Guard[],
  held: HeldCall,
): Promise<Verdict | undefined> {
  const { call, session, timeoutSeconds } = held;
  const verdict = await judge(guards, call, () => sessionOf(settings, held));
  if (verdict?.action !== "ask") return verdict;
  await held.onAsk(verdict);
  const { askPerson } = await load<typeof import("../approvals/ask_person.ts")>(
    "../approvals/ask_person.ts",
    import.meta.url,
  );
  const { question, reason: why } = verdict.guard!;
  const { recipient, timeoutSeconds: wanted } = question!;
  const left = stopWaitingBy(timeoutSeconds) - performance.now() / 1000;
  const seconds = Math.max(0, Math.min(wanted, left));
  const request = { call, session, recipient, seconds, reason: why };
  const { outcome, reason } = await askPerson(settings, request);
  const hint = outcome === "timed out" && seconds < wanted
    ? " The hook has no more time; agent-watcher doctor says why."
    : "";
  return { action: outcome === "allowed" ? "allow" : "deny", reason: reason + hint };
}

/** `allow`, `deny`, or undefined to leave it to the client. It is always in time, and never throws. */
export function decide(
  settings: GuardSettings,
  guards: readonly Guard[],
  held: HeldCall,
): Promise<Verdict | undefined> {
  const leftMs = Math.max(0, Math.floor(answerBy(held.timeoutSeconds) * 1000 - performance.now()));
  const tooSlow = new Error("the hook's time ran out");
  return withDeadline(judgeAndAsk(settings, guards, held), leftMs, tooSlow)
    .catch((error) => ({ action: "deny", reason: `The guards failed: ${messageOf(error)}` }));
}
