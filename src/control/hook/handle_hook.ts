// What a hook does for one event: it notes commits, updates the session, hands over pings, and
// records the event. Agents wait for this, so what few events need is loaded only for those.
import { takeInRaw } from "../../activity/journal/raw_spool.ts";
import { spoolHookEvent } from "../../activity/journal/spool.ts";
import type { HookActivity } from "../../agents/activity.ts";
import { readHookEvent } from "../../agents/activity_hooks.ts";
import { summarizeCall } from "../../agents/activity_tools.ts";
import { type HookPayload, type Moment, wakesAt } from "../../agents/dialect.ts";
import { makeFolder } from "../../support/atomic_file.ts";
import { stringOf } from "../../support/json_values.ts";
import { load } from "../../support/own_files.ts";
import { type AgentProcess, isRunning, processWithPid } from "../../support/process.ts";
import { isDue, loadShowPings, type Showing } from "../delivery/due_cache.ts";
import type { Recipient } from "../delivery/ping_text.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import {
  isHeld,
  makeWakeFile,
  needsWaking,
  type SessionKey,
  Sessions,
  type SessionState,
  touchWakeFile,
  wakeFilePath,
} from "../sessions/sessions.ts";
import type { HookCall } from "./hook_call.ts";

export interface DeliveryOptions {
  recipient: Recipient;
  /** Follows the session, and brings it no pings. */
  isWatchOnly: boolean;
}

const PHASE_AFTER: Partial<Record<Moment, SessionState["phase"]>> = {
  start: "idle",
  prompt: "busy",
  tool: "busy",
  stop: "idle",
  interrupt: "idle",
  idle: "idle",
};

const IN_TURN: readonly Moment[] = ["prompt", "tool", "stop"];

/** Loaded late: only a session's start and end need it. */
function loadLiveSessions(): Promise<typeof import("../sessions/live_sessions.ts")> {
  return load<typeof import("../sessions/live_sessions.ts")>(
    "../sessions/live_sessions.ts",
    import.meta.url,
  );
}

/** Loaded late: only a turn that has failed at a rate limit needs it. */
function loadLimitHold(): Promise<typeof import("../sessions/limit_hold.ts")> {
  return load<typeof import("../sessions/limit_hold.ts")>(
    "../sessions/limit_hold.ts",
    import.meta.url,
  );
}

/** Which pings this event may bring, if any. */
function showingAt(
  { dialect, event }: HookCall,
  state: SessionState,
  before?: SessionState,
): Showing | undefined {
  if (dialect.unheardEvents?.includes(event.name)) return undefined;
  if (isHeld(state) && (event.moment === "stop" || wakesAt(event.moment))) return undefined;
  const waking = dialect.wakesByNudge ? "nudge" : "wake";
  switch (event.moment) {
    case "start":
    case "compact":
      return "recap";
    case "prompt":
      return "all";
    case "tool":
      return before?.hasMissedPrompt ? "all" : "urgent";
    case "stop":
      return (before?.continuations ?? 0) < (dialect.maxContinuations ?? Infinity)
        ? "wake"
        : undefined;
    case "idle":
      return waking;
    case "change":
      // A busy session gets its pings from its own hooks, unless an idle one takes them first.
      return !before || needsWaking(before) ? waking : undefined;
  }
}

/** The session's state once this event has happened. */
function stateAfter(
  call: HookCall,
  key: SessionKey,
  isWatchOnly: boolean,
  before?: SessionState,
): SessionState {
  const { dialect, caller, event: { moment } } = call;
  const { wakerVariables } = dialect;
  const now = Date.now();
  const isInBackground = moment === "idle" || moment === "change";
  // Copilot announces a session just after its first prompt.
  const isLateStart = moment === "start" && dialect.startsBesidePrompt;
  const phase = (isLateStart ? undefined : PHASE_AFTER[moment]) ?? before?.phase ?? "idle";
  const isAfresh = moment === "start" || moment === "compact";
  const cwd = call.cwd ?? before?.cwd;
  const variables = wakerVariables?.map((name) => [name, caller.env(name)]);
  return {
    ...before,
    ...key,
    phase,
    since: now,
    usedAt: isInBackground && !dialect.wakesByNudge ? before?.usedAt ?? 0 : now,
    continuations: phase === "busy" ? before?.continuations ?? 0 : 0,
    cwd,
    firstCwd: moment === "start" ? cwd : before?.firstCwd ?? cwd,
    process: (moment === "start" || moment === "prompt" ? undefined : before?.process) ??
      caller.findProcess(),
    isWakeable: variables !== undefined || dialect.watchesFiles?.(caller.env),
    isWatchOnly,
    hasMissedPrompt: moment === "prompt" && dialect.unheardEvents?.includes(call.event.name),
    terminals: moment === "start" ? undefined : before?.terminals,
    client: variables && {
      env: Object.fromEntries(variables),
      log: stringOf(call.payload.transcript_path) ?? before?.client?.log,
    },
    // After a start or a compaction, what it had been given is no longer in its context.
    offered: isAfresh ? undefined : before?.offered,
  };
}

/** What an event changes of a session's rate limit. A subagent's tells nothing of its parent's. */
async function limitChanges(
  { dialect, event: { moment } }: HookCall,
  activity: HookActivity | undefined,
  last?: SessionState,
): Promise<Partial<SessionState>> {
  if (activity?.limit && !activity.parentId) {
    const limit = (await loadLimitHold()).holdFor(activity.limit, last?.limit);
    // What it was offered for this turn is to wake it after the reset.
    return { limit, phase: "idle", offered: undefined };
  }
  const hasEndedWell = dialect.stopsAfterFailure
    ? last?.phase === "busy" && (moment === "stop" || moment === "idle")
    : moment === "stop";
  if (moment === "tool" || hasEndedWell) return { limit: undefined, unproven: undefined };
  const isCutShort = moment === "interrupt" && !last?.limit;
  return { limit: last?.limit, unproven: isCutShort ? undefined : last?.unproven };
}

/** Looked for once, and again if the session has moved to another terminal. */
async function terminalsOf(
  { dialect, session, cwd }: HookCall,
  { process, terminals }: SessionState,
): Promise<AgentProcess[] | undefined> {
  const areKnown = terminals && (terminals.length === 0 || terminals.some(isRunning));
  if (areKnown || !process) return terminals;
  const pids = await dialect.findTerminals?.(process.pid, session, cwd);
  return pids?.flatMap((pid) => processWithPid(pid) ?? []);
}

/** Ends a session and wakes the idle ones, since its pings may now fall to one of them. */
async function end(settings: DeliverySettings, state: SessionState): Promise<void> {
  const { stateDir } = settings;
  (await loadLiveSessions()).endSession(stateDir, state);
  if (!await isDue(settings, state.identity, "wake")) return;
  for (const other of new Sessions(stateDir).list()) {
    if (other.identity === state.identity && needsWaking(other)) touchWakeFile(stateDir, other);
  }
}

/** Updates what is known of the session, and hands it the pings that are due at this event. */
async function deliver(
  settings: DeliverySettings,
  call: HookCall,
  activity: HookActivity | undefined,
  { recipient, isWatchOnly }: DeliveryOptions,
): Promise<void> {
  const { stateDir, inboxDir } = settings;
  const { dialect, agent, session, event } = call;
  const { moment } = event;
  const key = { agent, session, identity: recipient.name };
  /** A ping still comes where `state_dir` cannot be written. */
  const tolerating = async (action: () => unknown): Promise<void> => {
    try {
      await action();
    } catch (error) {
      call.warn(error);
    }
  };
  if (!isWatchOnly && dialect.watchesFiles?.(call.caller.env)) {
    event.inboxPath = `${inboxDir}/${recipient.name}.inbox`;
    event.wakePath = wakeFilePath(stateDir, key);
  }
  const isAtLimit = activity?.limit && !activity.parentId;
  if ((moment === "watch" && !isAtLimit) || moment === "before tool") return;

  const sessions = new Sessions(stateDir);
  const before = sessions.read(key);
  const ended = before ? undefined : sessions.readEnded(key);
  // A hook in the background may run after its session's end.
  if (ended && moment !== "start" && moment !== "prompt") return;
  const state: SessionState = {
    read: ended?.read,
    ...stateAfter(call, key, isWatchOnly, before),
    ...await limitChanges(call, activity, before ?? ended),
  };
  if (moment === "end") return await end(settings, { ...state, usedAt: before?.usedAt ?? 0 });
  if (moment === "start") {
    // A client can watch a file that is not there yet, but not in a folder that is not.
    if (!isWatchOnly) makeFolder(inboxDir);
    await tolerating(async () => (await loadLiveSessions()).endDeadSessions(stateDir));
  }
  // Idle is noted before the inbox is read: a ping that lands in between then wakes the session.
  await tolerating(async () => {
    if (moment === "change" && before) return;
    if (moment === "start" || moment === "prompt") state.terminals = await terminalsOf(call, state);
    sessions.write(state);
    if (ended) sessions.forgetEnd(key);
    if (!event.wakePath || (before && moment !== "start")) return;
    makeWakeFile(stateDir, key, dialect.hearsRemovalsFirst);
  });
  if (isWatchOnly) return;

  if (moment === "interrupt" && !isAtLimit && await isDue(settings, recipient.name, "wake")) {
    touchWakeFile(stateDir, key);
  }
  const showing = showingAt(call, state, before);
  // After a limit, a turn that begins may well fail before the model has read anything.
  const isInTurn = !state.limit &&
    (IN_TURN.includes(moment) || (moment === "start" && !!dialect.startsBesidePrompt));
  const hasReadOffer = isInTurn && state.offered;
  if (!hasReadOffer && !(showing && await isDue(settings, recipient.name, showing, state))) return;
  await (await loadShowPings()).showPings({
    settings,
    recipient,
    session: state,
    showing,
    isInTurn,
    endsOwnTurn: moment === "stop" && !before?.continuations,
    via: event.name,
    knowsItsOwn: dialect.startsBesidePrompt,
    write: (text) => call.say(text),
    remember: (changes) => sessions.update(key, changes),
  });
  if (!call.hasSpoken) return;
  const continuations = (before?.continuations ?? 0) + 1;
  if (moment === "stop") sessions.update(key, { phase: "busy", continuations });
  if (showing === "nudge") sessions.update(key, { phase: "nudged" });
}

/** The payload, with what only we know of the event. */
function asRecorded(
  { payload, event, hasSpoken }: HookCall,
  identity: string,
  activity: HookActivity | undefined,
): HookPayload {
  const continued = hasSpoken && (event.moment === "stop" || wakesAt(event.moment));
  return {
    ...payload,
    agent_watcher_as: identity,
    agent_watcher_limit: activity?.limit,
    ...continued && { agent_watcher_continued: true },
  };
}

async function activityOf(
  { stateDir }: DeliverySettings,
  { agent, event, payload }: HookCall,
): Promise<HookActivity | undefined> {
  const activity = await readHookEvent(agent, event.name, payload);
  if (!activity?.limit) return activity;
  return {
    ...activity,
    limit: (await loadLimitHold()).withNotedReset(stateDir, agent, activity.limit),
  };
}

async function lookForCommits(
  settings: DeliverySettings,
  call: HookCall,
  activity: HookActivity | undefined,
): Promise<void> {
  const summary = activity?.call && !activity.asksApproval && summarizeCall(activity.call);
  if (!summary || summary.tool !== "shell") return;
  const { watchShellCall } = await load<
    typeof import("../../activity/commits/watch_shell_call.ts")
  >(
    "../../activity/commits/watch_shell_call.ts",
    import.meta.url,
  );
  await watchShellCall(settings, call.agent, activity, summary);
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
  const activity = await activityOf(settings, call).catch(warn) ?? undefined;
  await lookForCommits(settings, call, activity).catch(warn);
  await deliver(settings, call, activity, options).catch(warn);
  // That the inbox changed says nothing about the session.
  if (event.moment === "change" && !call.hasSpoken) return;
  const recorded = asRecorded(call, options.recipient.name, activity);
  await spoolHookEvent(settings, agent, event.name, recorded).catch(warn);
  if (!settings.checkpoints) return;
  await load<typeof import("../../activity/checkpoints/capture/on_hook.ts")>(
    "../../activity/checkpoints/capture/on_hook.ts",
    import.meta.url,
  ).then(({ checkpointHook }) => checkpointHook(settings, agent, event.name, recorded)).catch(warn);
}
