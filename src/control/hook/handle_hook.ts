import { takeInRaw } from "../../activity/journal/raw_spool.ts";
import { spoolHookEvent } from "../../activity/journal/spool.ts";
import { readHookEvent } from "../../agents/activity_hooks.ts";
import { summarizeCall } from "../../agents/activity_tools.ts";
import { type HookPayload, wakesAt } from "../../agents/dialect.ts";
import { load } from "../../support/own_files.ts";
import { deliver, type DeliveryOptions } from "../delivery/deliver.ts";
import type { HookCall } from "./hook_call.ts";
import type { DeliverySettings } from "../delivery/settings.ts";

/** The payload, with what only we know of the event. */
function asRecorded({ payload, event, hasSpoken }: HookCall, identity: string): HookPayload {
  const continued = hasSpoken && (event.moment === "stop" || wakesAt(event.moment));
  return {
    ...payload,
    agent_watcher_as: identity,
    ...continued && { agent_watcher_continued: true },
  };
}

async function lookForCommits(settings: DeliverySettings, call: HookCall): Promise<void> {
  const activity = await readHookEvent(call.agent, call.event.name, call.payload);
  const summary = activity?.call && !activity.asksApproval && summarizeCall(activity.call);
  if (!summary || summary.tool !== "shell") return;
  const { watchShellCall } = await load<
    typeof import("../../activity/commits/watch_shell_call.ts")
  >(
    "../../activity/commits/watch_shell_call.ts",
    import.meta.url,
  );
  watchShellCall(settings, call.agent, activity, summary);
}

/** Does all that one event calls for. A step that fails does not keep the others from theirs. */
export async function handleHook(
  settings: DeliverySettings,
  call: HookCall,
  options: DeliveryOptions,
): Promise<void> {
  const { agent, event } = call;
  const warn = (error: unknown): void => call.warn(error);
  // A session's start also clears what one that was killed has left.
  await takeInRaw(settings, event.moment === "start" ? undefined : call.session).catch(warn);
  await lookForCommits(settings, call).catch(warn);
  await deliver(settings, call, options).catch(warn);
  // That the inbox changed says nothing about the session.
  if (event.moment === "change" && !call.hasSpoken) return;
  const recorded = asRecorded(call, options.reader.name);
  await spoolHookEvent(settings, agent, event.name, recorded).catch(warn);
  if (!settings.checkpoints) return;
  await load<typeof import("../../activity/checkpoints/capture/on_hook.ts")>(
    "../../activity/checkpoints/capture/on_hook.ts",
    import.meta.url,
  ).then(({ checkpointHook }) => checkpointHook(settings, agent, event.name, recorded)).catch(warn);
}
