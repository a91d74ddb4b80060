// Which sessions read an inbox, which of them still live, and which one started this process.
import { realPath } from "../../support/git.ts";
import { type AgentProcess, findAgentProcess, isRunning } from "../../support/process.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import {
  isSameSession,
  removeWakeFile,
  type ServerPlace,
  Sessions,
  type SessionState,
} from "./sessions.ts";

/** How long a session counts as live where no process can vouch for it. */
const SILENCE_MS = 2 * 3600_000;
/** By then even a process that runs has long forgotten the session. */
const FORGET_AFTER_MS = 30 * 24 * 3600_000;

export function isSameProcess(one?: AgentProcess, other?: AgentProcess): boolean {
  return one !== undefined && one.pid === other?.pid && one.started === other.started;
}

/** The session that a server belongs to, among some with the last used first. */
export function sessionOfServer(
  states: readonly SessionState[],
  { session, client, cwd }: ServerPlace,
): SessionState | undefined {
  const isThere = (folder?: string): boolean =>
    !folder || !cwd || realPath(folder) === realPath(cwd);
  const hooked = states.filter(({ channel }) => !channel);
  return hooked.find((state) => state.session === session) ??
    hooked.find((state) => isSameProcess(state.process, client) && isThere(state.firstCwd));
}

/** Of the terminals that a session may be in, not those that are known to be another's. */
function likelyTerminals(
  { terminals = [] }: SessionState,
  states: readonly SessionState[],
): AgentProcess[] {
  if (terminals.length < 2) return terminals;
  const taken = states.flatMap((other) => other.terminals?.length === 1 ? other.terminals : []);
  const free = terminals.filter((terminal) => !taken.some((it) => isSameProcess(it, terminal)));
  return free.length > 0 ? free : terminals;
}

/** Asks after each process once, and only when it must: on macOS that takes a run of `ps`. */
export function livenessTest(states: readonly SessionState[]): (state: SessionState) => boolean {
  const known = new Map<string, boolean | undefined>();
  const runs = (process: AgentProcess): boolean | undefined => {
    const name = `${process.pid} ${process.started}`;
    if (!known.has(name)) known.set(name, isRunning(process));
    return known.get(name);
  };
  return (state) => {
    const { process, isWakeable, since, usedAt } = state;
    const terminals = likelyTerminals(state, states);
    const isUp = process && runs(process);
    const isClosed = terminals.length > 0 && terminals.every((it) => runs(it) === false);
    if (isUp === false || isClosed) return false;
    if (Date.now() - since < SILENCE_MS) return true;
    // An editor's one process outlives many sessions, so it vouches only for the latest.
    const hasLater = states.some((it) => isSameProcess(it.process, process) && it.usedAt > usedAt);
    return isUp === true && (isWakeable === true || !hasLater);
  };
}

/** The sessions of one inbox at one moment. A channel and the session that it serves are one. */
export class InboxSessions {
  /** Most recently used first. Some may have died. */
  readonly all: SessionState[];
  readonly #isLive: (state: SessionState) => boolean;

  /** `asker` is live and is counted, whatever its file says. */
  constructor(stateDir: string, inbox: string, private readonly asker?: SessionState) {
    const states = new Sessions(stateDir).list()
      .filter((state) => state.identity === inbox && !(asker && isSameSession(state, asker)));
    if (asker) states.push({ ...asker });
    states.sort((a, b) => b.usedAt - a.usedAt);
    this.#isLive = livenessTest(states);
    const joined = new Set<SessionState>();
    for (const state of states.filter((it) => it.channel && this.isLive(it))) {
      const session = sessionOfServer(states, state.channel!.server);
      if (!session || !this.isLive(session)) continue;
      const kept = [...session.kept ?? [], ...state.kept ?? []];
      Object.assign(session, { kept, channel: state.channel, isWakeable: true });
      joined.add(state);
    }
    this.all = states.filter((state) =>
      !joined.has(state) && (!state.isWatchOnly || state.channel)
    );
  }

  isLive(state: SessionState): boolean {
    return (this.asker !== undefined && isSameSession(state, this.asker)) || this.#isLive(state);
  }

  live(): SessionState[] {
    return this.all.filter((state) => this.isLive(state));
  }
}

/** Most recently used first. */
export function liveSessionsOf({ stateDir }: DeliverySettings, inbox: string): SessionState[] {
  return new InboxSessions(stateDir, inbox).live();
}

export function endSession(stateDir: string, state: SessionState): void {
  const sessions = new Sessions(stateDir);
  if (state.channel) sessions.forget(state);
  else sessions.end(state);
  removeWakeFile(stateDir, state);
}

/** Ends the sessions that have long been silent and whose process is gone. */
export function endDeadSessions(stateDir: string): void {
  for (const state of new Sessions(stateDir).list()) {
    const silence = Date.now() - state.since;
    if (silence < SILENCE_MS) continue;
    const isDead = state.process && isRunning(state.process) === false;
    if (isDead || silence > FORGET_AFTER_MS) endSession(stateDir, state);
  }
}

/** Where clients name their session, for the commands and servers that it starts. */
const SESSION_VARIABLES = [
  "CLAUDE_CODE_SESSION_ID",
  "CODEX_THREAD_ID",
  "QWEN_CODE_SESSION_ID",
  "COPILOT_AGENT_SESSION_ID",
  "GEMINI_SESSION_ID",
];

function workingFolder(): string | undefined {
  try {
    return Deno.cwd();
  } catch {
    return undefined;
  }
}

/** What this process can tell of the session that started it. */
export function ownPlace(): ServerPlace {
  return {
    session: SESSION_VARIABLES.map((name) => Deno.env.get(name)).find(Boolean),
    client: findAgentProcess(),
    cwd: workingFolder(),
  };
}

/** The session of `inbox` that started this process, if its hooks have told of it. */
export function callingSession(
  { stateDir }: { stateDir: string },
  inbox: string,
  place?: ServerPlace,
): SessionState | undefined {
  const states = new Sessions(stateDir).list().filter(({ identity }) => identity === inbox);
  return states.length > 0 ? sessionOfServer(states, place ?? ownPlace()) : undefined;
}

/** The live sessions of one agent that take pings, in any inbox. Most recently used first. */
export function liveSessionsOfAgent(stateDir: string, agent: string): SessionState[] {
  const states = new Sessions(stateDir).list(agent).filter((it) => it.process && !it.isWatchOnly);
  return states.filter(livenessTest(states));
}
