import { type AgentProcess, isRunning, processWithPid } from "../../support/process.ts";
import type { Moment } from "../../agents/dialect.ts";
import { makeFolder } from "../../support/atomic_file.ts";
import { load } from "../../support/own_files.ts";
import { bellPath, makeBell, ringBell } from "./bells.ts";
import { isDue, loadShowPings, type Showing } from "./due_cache.ts";
import type { HookCall } from "../hook/hook_call.ts";
import type { Reader } from "./ping_text.ts";
import { needsWaking, type SessionKey, Sessions, type SessionState } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";

export interface DeliveryOptions {
  reader: Reader;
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
function loadReaders(): Promise<typeof import("../sessions/readers.ts")> {
  return load<typeof import("../sessions/readers.ts")>("../sessions/readers.ts", import.meta.url);
}

function showingAt({ dialect, event }: HookCall, before?: SessionState): Showing | undefined {
  if (dialect.unheardEvents?.includes(event.name)) return undefined;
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

/** The session once this event has happened. */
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
    client: variables && { env: Object.fromEntries(variables) },
    // Whatever it had been given is no longer in its context.
    offered: isAfresh ? undefined : before?.offered,
  };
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

/** Its pings may be another's now, and no file has changed to tell that one so. */
async function end(settings: DeliverySettings, state: SessionState): Promise<void> {
  const { stateDir } = settings;
  (await loadReaders()).endSession(stateDir, state);
  if (!await isDue(settings, state.identity, "wake")) return;
  for (const other of new Sessions(stateDir).list()) {
    if (other.identity === state.identity && needsWaking(other)) ringBell(stateDir, other);
  }
}

/** Does what one hook event calls for. */
export async function deliver(
  settings: DeliverySettings,
  call: HookCall,
  { reader, isWatchOnly }: DeliveryOptions,
): Promise<void> {
  const { stateDir, inboxDir } = settings;
  const { dialect, agent, session, event } = call;
  const { moment } = event;
  const key = { agent, session, identity: reader.name };
  /** A ping still comes where `state_dir` cannot be written. */
  const tolerating = async (action: () => unknown): Promise<void> => {
    try {
      await action();
    } catch (error) {
      call.warn(error);
    }
  };
  if (!isWatchOnly && dialect.watchesFiles?.(call.caller.env)) {
    event.inboxPath = `${inboxDir}/${reader.name}.inbox`;
    event.bellPath = bellPath(stateDir, key);
  }
  if (moment === "watch" || moment === "before tool") return;

  const sessions = new Sessions(stateDir);
  const before = sessions.read(key);
  const ended = before ? undefined : sessions.readEnded(key);
  // A hook in the background may run after its session's end.
  if (ended && moment !== "start" && moment !== "prompt") return;
  const state = stateAfter(call, key, isWatchOnly, before);
  if (moment === "end") return await end(settings, { ...state, usedAt: before?.usedAt ?? 0 });
  if (moment === "start") {
    // A client can watch a file that is not there yet, but not in a folder that is not.
    if (!isWatchOnly) makeFolder(inboxDir);
    await tolerating(async () => (await loadReaders()).endDeadSessions(stateDir));
  }
  // Idle is noted before the inbox is read: a ping that lands in between then wakes the session.
  await tolerating(async () => {
    if (moment === "change" && before) return;
    if (moment === "start" || moment === "prompt") state.terminals = await terminalsOf(call, state);
    sessions.write(state);
    if (ended) sessions.forgetEnd(key);
    if (!event.bellPath || (before && moment !== "start")) return;
    makeBell(stateDir, key, dialect.hearsRemovalsFirst);
  });
  if (isWatchOnly) return;

  if (moment === "interrupt" && await isDue(settings, reader.name, "wake")) ringBell(stateDir, key);
  const showing = showingAt(call, before);
  const isInTurn = IN_TURN.includes(moment) || (moment === "start" && !!dialect.startsBesidePrompt);
  const hasReadOffer = isInTurn && state.offered;
  if (!hasReadOffer && !(showing && await isDue(settings, reader.name, showing))) return;
  await (await loadShowPings()).showPings({
    settings,
    reader,
    session: state,
    showing,
    isInTurn,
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
