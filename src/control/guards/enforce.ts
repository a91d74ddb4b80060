import { spoolHookEvent } from "../../activity/journal/spool.ts";
import { readHookEvent } from "../../agents/activity_hooks.ts";
import { loadGuardDialect } from "../../agents/guard_dialect.ts";
import { stringOf } from "../../support/json_values.ts";
import { UserError } from "../../support/errors.ts";
import { resolve } from "../../support/paths.ts";
import { withoutExit } from "../../support/user_code.ts";
import type { HookCall } from "../hook/hook_call.ts";
import { guardedCall } from "./call.ts";
import { decide } from "./decide.ts";
import type { Guard, GuardSettings } from "./guard.ts";
import { PLAIN_TIMEOUT_SECONDS } from "./hook_timeout.ts";
import type { Verdict } from "./judge.ts";

interface GuardsInForce {
  settings: GuardSettings;
  guards: readonly Guard[];
}

/** The model may otherwise take a denial for a fault, and look for a way round it. */
function denialOf({ reason }: Verdict): string {
  return `Denied by the user's guards in agent-watcher. ${reason}`;
}

function record(hook: HookCall, settings: GuardSettings, verdict: Verdict): Promise<void> {
  return spoolHookEvent(settings, hook.agent, hook.event.name, hook.payload, verdict)
    .catch((error) => hook.warn(error));
}

async function verdictOn(
  hook: HookCall,
  { settings, guards }: GuardsInForce,
  timeoutSeconds: number,
): Promise<Verdict | undefined> {
  const { agent, event, payload, session } = hook;
  const named = { session_id: session, sessionId: session, trajectory_id: session, ...payload };
  const { call, cwd = "." } = await readHookEvent(agent, event.name, named) ?? {};
  if (!call) return undefined;
  return withoutExit(() =>
    decide(settings, guards, {
      call: { ...guardedCall(agent, call, resolve(cwd)), agent },
      session: stringOf(payload.parent_session_id) ?? session,
      transcript: stringOf(payload.transcript_path),
      timeoutSeconds,
      onAsk: (verdict) => record(hook, settings, verdict),
    })
  );
}

/**
 * Answers the hook before a tool call as the guards say, and records their decision.
 * `timeoutFlag` is what its entry states, if `connect` wrote that for guards.
 */
export async function enforceGuards(
  hook: HookCall,
  inForce: GuardsInForce | undefined,
  timeoutFlag: number | undefined,
): Promise<void> {
  const dialect = await loadGuardDialect(hook.agent);
  if (!dialect) return;
  const timeoutSeconds = dialect.timeoutIn ? dialect.timeoutIn(hook.payload) : timeoutFlag;
  if (inForce && dialect.timeoutIn && timeoutSeconds === undefined) {
    throw new UserError("this hook cannot block, so no guard holds", "Run: agent-watcher connect");
  }
  const verdict = inForce &&
    await verdictOn(hook, inForce, timeoutSeconds ?? PLAIN_TIMEOUT_SECONDS);
  const answer = verdict?.action === "deny"
    ? dialect.deny(denialOf(verdict))
    : (verdict && dialect.allow?.(verdict.reason)) ?? ((verdict || timeoutSeconds) && dialect.pass);
  // A client that has stopped listening must not keep the decision out of the journal.
  const recording = verdict && record(hook, inForce.settings, verdict);
  try {
    if (answer) hook.answer(answer);
  } finally {
    await recording;
  }
}
