// The hook before a tool call: it judges the call, asks a person if need be, and answers in time.
import { spoolHookEvent } from "../../activity/journal/spool.ts";
import { readHookEvent } from "../../agents/activity_hooks.ts";
import { type GuardDialect, loadGuardDialect } from "../../agents/dialect.ts";
import type { AgentName } from "../../agents/names.ts";
import { withDeadline } from "../../support/delay.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { stringOf } from "../../support/json_values.ts";
import { load } from "../../support/own_files.ts";
import { resolve } from "../../support/paths.ts";
import { withoutExit } from "../../support/user_code.ts";
import type { HookCall } from "../hook/hook_call.ts";
import { type CallContext, type GuardedCall, guardedCall } from "./call.ts";
import {
  answerBy,
  type Guard,
  type GuardSettings,
  PLAIN_TIMEOUT_SECONDS,
  stopWaitingBy,
} from "./guard.ts";
import { judge, type Verdict } from "./judge.ts";
import type { GuardedSession } from "./public_types.ts";

/** A call that a client holds until its hook has answered. */
interface HeldCall {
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
function decide(
  settings: GuardSettings,
  guards: readonly Guard[],
  held: HeldCall,
): Promise<Verdict | undefined> {
  const leftMs = Math.max(0, Math.floor(answerBy(held.timeoutSeconds) * 1000 - performance.now()));
  const tooSlow = new Error("the hook's time ran out");
  return withDeadline(judgeAndAsk(settings, guards, held), leftMs, tooSlow)
    .catch((error) => ({ action: "deny", reason: `The guards failed: ${messageOf(error)}` }));
}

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
