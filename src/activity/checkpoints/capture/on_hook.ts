import type { HookActivity } from "../../../agents/activity.ts";
import { readHookEvent } from "../../../agents/activity_hooks.ts";
import { type Fields, stringOf } from "../../../support/json_values.ts";
import type { AgentName } from "../../../agents/names.ts";
import { isAbsolute } from "../../../support/paths.ts";
import { exclusionTest, safeMessage, safeName } from "../../journal/privacy.ts";
import { expireIfDue } from "../forget.ts";
import type { CheckpointSettings } from "../settings.ts";
import { Store } from "../store/store.ts";
import { SessionRecorder } from "./session_recorder.ts";

type Step = "start" | "end" | "late end";

function stepOf(activity: HookActivity, eventName: string, payload: Fields): Step | undefined {
  const { parentId, message, status, isReminder } = activity;
  if (parentId) return undefined;
  // A wake-up is a prompt that nobody typed.
  const isWakeUp = eventName === "UserPromptSubmit" && stringOf(payload.prompt) !== undefined;
  if (message?.kind === "prompt" || isWakeUp) return "start";
  if (status === "ended" || isReminder) return "late end";
  return status === "idle" || status === "error" ? "end" : undefined;
}

/** Takes the snapshots that a hook's event calls for. If one fails, it throws after the rest. */
export async function checkpointHook(
  settings: CheckpointSettings,
  agent: AgentName,
  eventName: string,
  payload: Fields,
  at = Date.now(),
): Promise<void> {
  const activity = await readHookEvent(agent, eventName, payload);
  if (!activity || !settings.checkpoints || activity.asksApproval) return;
  const { call, result, message } = activity;
  const step = stepOf(activity, eventName, payload);
  const cwd = activity.cwd && isAbsolute(activity.cwd) ? activity.cwd : Deno.cwd();
  const isExcluded = exclusionTest(settings.activity);
  if (!step && !call || [cwd, Deno.env.get("CLAUDE_PROJECT_DIR")].some(isExcluded)) return;

  using store = Store.open(settings);
  const session = { agent, id: safeName(activity.parentId ?? activity.id) };
  const recorder = new SessionRecorder(store, session, safeName(cwd), at);
  if (call) await recorder.call(call, result);
  if (step) await recorder.endTurns(step === "end");
  if (step === "start") {
    const prompt = message && safeMessage(settings.activity, "prompt", message.text).text;
    await recorder.startTurn(prompt ?? null);
  }
  if (recorder.failure) throw recorder.failure;
  if (step === "end") await expireIfDue(store, recorder.signal);
}
