import { spoolHookEvent } from "../../activity/journal/spool.ts";
import { readHookEvent } from "../../agents/activity_hooks.ts";
import { type GuardDialect, loadGuardDialect } from "../../agents/dialect.ts";
import { stringOf } from "../../support/json_values.ts";
import { UserError } from "../../support/errors.ts";
import { resolve } from "../../support/paths.ts";
import { withoutExit } from "../../support/user_code.ts";
import type { HookCall } from "../hook/hook_call.ts";
import { type CallContext, guardedCall } from "./call.ts";
import { decide } from "./decide.ts";
import type { Guard, GuardSettings } from "./guard.ts";
import { PLAIN_TIMEOUT_SECONDS } from "./hook_timeout.ts";
import type { Verdict } from "./judge.ts";

interface GuardsInForce {
  settings: GuardSettings;
  guards: readonly Guard[];
  /** Why these guards hold, where they are not those of today's config. */
  note?: string;
}

/** The model may otherwise take a denial for a fault, and look for a way round it. */
function denialOf({ reason }: Verdict, note?: string): string {
  return `Denied by the user's guards in agent-watcher. ${reason}${note ? ` ${note}` : ""}`;
}

function record(hook: HookCall, settings: GuardSettings, verdict: Verdict): Promise<void> {
  return spoolHookEvent(settings, hook.agent, hook.event.name, hook.payload, verdict)
    .catch((error) => hook.warn(error));
}

/** Most clients tell their hooks where the session began. */
const PROJECT_VARIABLES = ["CLAUDE", "GEMINI", "COPILOT", "CURSOR", "FACTORY"]
  .map((client) => `${client}_PROJECT_DIR`);

function contextOf(
  { payload, caller }: HookCall,
  dialect: GuardDialect,
  name: string,
): CallContext {
  const isFolder = (it: unknown): it is string => typeof it === "string" && it.startsWith("/");
  const projects = [
    ...PROJECT_VARIABLES.map((it) => caller.env(it)),
    ...dialect.projectsIn?.(payload) ?? [],
  ];
  return {
    isMcp: dialect.isMcpTool?.(name, payload),
    editsByWriting: dialect.editsByWriting,
    shellFolder: isFolder(payload.cwd) ? payload.cwd : undefined,
    projects: projects.filter(isFolder).map((it) => resolve(it)),
  };
}

async function verdictOn(
  hook: HookCall,
  dialect: GuardDialect,
  { settings, guards }: GuardsInForce,
  timeoutSeconds: number,
): Promise<Verdict | undefined> {
  const { agent, event, payload, session } = hook;
  const named = { session_id: session, sessionId: session, trajectory_id: session, ...payload };
  const { call, cwd = "." } = await readHookEvent(agent, event.name, named) ?? {};
  if (!call) return undefined;
  const context = contextOf(hook, dialect, call.name);
  return withoutExit(() =>
    decide(settings, guards, {
      call: { ...guardedCall(agent, call, resolve(cwd), context), agent },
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
    await verdictOn(hook, dialect, inForce, timeoutSeconds ?? PLAIN_TIMEOUT_SECONDS);
  const answer = verdict?.action === "deny"
    ? dialect.deny(denialOf(verdict, inForce?.note))
    : (verdict && dialect.allow?.(verdict.reason)) ?? ((verdict || timeoutSeconds) && dialect.pass);
  // A client that has stopped listening must not keep the decision out of the journal.
  const recording = verdict && record(hook, inForce.settings, verdict);
  try {
    if (answer) hook.answer(answer);
  } finally {
    await recording;
  }
}
