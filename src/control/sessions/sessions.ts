// What is remembered of each session between two of its hooks, and the file that wakes it.
import type { Limit } from "../../agents/activity.ts";
import { unlessMissing } from "../../support/errors.ts";
import { listFolder } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import type { AgentProcess } from "../../support/process.ts";
import { readState, writeState } from "../../support/store/state_file.ts";

export interface SessionName {
  agent: string;
  session: string;
}

/** One session reading one inbox. */
export interface SessionKey extends SessionName {
  identity: string;
}

/** What delivery remembers of a session between two of its hooks. */
export interface SessionState extends SessionKey {
  /** `nudged` is idle, with a wake-up on its way. */
  phase: "idle" | "busy" | "nudged";
  /** When it was last heard from, or nudged. */
  since: number;
  /** When it last began, or had a turn. */
  usedAt: number;
  /** Turn ends in a row that our answer made carry on. */
  continuations: number;
  /** Where it works now, and where it began. */
  cwd?: string;
  firstCwd?: string;
  process?: AgentProcess;
  /** For a client whose process outlives its terminal: those that may be this session's. */
  terminals?: AgentProcess[];
  isWakeable?: boolean;
  /** Its latest event was a prompt that can bring no pings, so the next tool call brings them. */
  hasMissedPrompt?: boolean;
  /** Its hooks bring no pings, so it reads the inbox only through a channel. */
  isWatchOnly?: boolean;
  /** How to reach it from outside, for an agent that the collector wakes. */
  client?: { env: Record<string, string>; log?: string };
  /** Set from a turn that failed at a rate limit until the next good one. */
  limit?: LimitHold;
  /** Keys of the pings that it was shown since the model last did anything. */
  unproven?: string[];
  /** The latest ping that it has read of each subject, which is kept as a hash. */
  read?: { key: string; subject: string }[];
  /**
   * Keys of the new pings that it was given at its start, or after a rate limit. They count as shown
   * once it has a good turn.
   */
  offered?: string[];
  /** Keys of the pings that are about something, and that it has with no receipt to say so. */
  kept?: string[];
  /** Set for a channel: how to find its session, and the keys of all that it has pushed. */
  channel?: { server: ServerPlace; pushed: string[] };
}

export interface LimitHold extends Limit {
  /** Nothing starts a turn before this. */
  until: number;
  /** How many holds in a row this makes. */
  tries: number;
}

/** Whether a turn that began now would only fail at a rate limit. */
export function isHeld({ limit }: { limit?: LimitHold }): boolean {
  return limit !== undefined && Date.now() < limit.until;
}

/** Keys of the pings that came with a turn which then failed at a limit, before the model read them. */
export function missedBy({ limit, unproven }: Partial<SessionState>): string[] {
  return limit && unproven || [];
}

/** What a process that a client started, such as our MCP server, can tell of its session. */
export interface ServerPlace {
  /** The id in its environment, which may have gone stale. */
  session?: string;
  client?: AgentProcess;
  cwd?: string;
}

/** A client does not report every way in which a turn can end, and a nudge can get lost. */
const DOUBT_AFTER_MS = 10 * 60_000;

const MAX_ENDED = 500;
const ENDED_AFTER_TRIM = 400;

/** Whether a ping must wake this session, since no hook of its own is about to bring it. */
export function needsWaking(state: SessionState): boolean {
  return state.phase === "idle" || Date.now() - state.since > DOUBT_AFTER_MS;
}

export function isSameSession(
  one: { agent?: string; session?: string },
  other: { agent?: string; session?: string },
): boolean {
  return one.session === other.session && one.agent === other.agent;
}

export function nameOfKey({ agent, session, identity }: SessionKey): string {
  return `${agent}-${fingerprint(`${session}\n${identity}`)}`;
}

function stateAt(path: string): SessionState | undefined {
  const state = readState<SessionState & { client?: { process?: AgentProcess } }>(path);
  // The first release had no `usedAt`, and kept the process under `client`.
  return state && {
    ...state,
    usedAt: state.usedAt ?? state.since,
    process: state.process ?? state.client?.process,
  };
}

/** No session can have been noted in a `state_dir` that cannot be used, and pings must still pass. */
function entriesIn(folder: string): Deno.DirEntry[] {
  try {
    return listFolder(folder);
  } catch (error) {
    const { NotADirectory, PermissionDenied } = Deno.errors;
    if (error instanceof NotADirectory || error instanceof PermissionDenied) return [];
    throw error;
  }
}

function pathsIn(folder: string, prefix = ""): string[] {
  const files = entriesIn(folder);
  return files.filter(({ name }) => name.startsWith(prefix) && name.endsWith(".json"))
    .map(({ name }) => `${folder}/${name}`);
}

/** Most recently used first. */
function statesIn(folder: string, prefix?: string): SessionState[] {
  return pathsIn(folder, prefix).flatMap((path) => stateAt(path) ?? [])
    .sort((a, b) => b.usedAt - a.usedAt);
}

/** A file for each session, so that hooks of different sessions never contend. */
export class Sessions {
  /** Of those that have not said that they ended. A killed one never does. */
  readonly folder: string;
  readonly #ended: string;

  constructor(stateDir: string) {
    this.folder = `${stateDir}/delivery/sessions`;
    this.#ended = `${stateDir}/delivery/ended`;
  }

  read(key: SessionKey): SessionState | undefined {
    return stateAt(`${this.folder}/${nameOfKey(key)}.json`);
  }

  write(state: Omit<SessionState, "since">): void {
    writeState(`${this.folder}/${nameOfKey(state)}.json`, { ...state, since: Date.now() });
  }

  /** Changes a session as it is now, which another of its hooks may just have written. */
  update(key: SessionKey, changes: Partial<SessionState>): void {
    const state = this.read(key);
    if (state) this.write({ ...state, ...changes });
  }

  forget(key: SessionKey): void {
    unlessMissing(() => Deno.removeSync(`${this.folder}/${nameOfKey(key)}.json`));
  }

  list(agent?: string): SessionState[] {
    return statesIn(this.folder, agent && `${agent}-`);
  }

  /** Keeps what tells a late event from a live session's, and what it takes to resume it. */
  end({ agent, session, identity, usedAt, cwd, firstCwd, limit, read }: SessionState): void {
    const key = { agent, session, identity };
    const state = { ...key, since: Date.now(), usedAt, cwd, firstCwd, limit, read };
    writeState(`${this.#ended}/${nameOfKey(key)}.json`, state);
    this.forget(key);
    if (pathsIn(this.#ended).length <= MAX_ENDED) return;
    const latestFirst = this.listEnded().sort((a, b) => b.since - a.since);
    for (const old of latestFirst.slice(ENDED_AFTER_TRIM)) this.forgetEnd(old);
  }

  readEnded(key: SessionKey): SessionState | undefined {
    return stateAt(`${this.#ended}/${nameOfKey(key)}.json`);
  }

  listEnded(): SessionState[] {
    return statesIn(this.#ended);
  }

  forgetEnd(key: SessionKey): void {
    unlessMissing(() => Deno.removeSync(`${this.#ended}/${nameOfKey(key)}.json`));
  }
}

/**
 * A client that wakes when a file changes watches its inbox, and this file of the session's own. A
 * ping can become a session's with no change to the inbox, as when another session ends, and to
 * touch the inbox then would make conflicts in a synced folder.
 */
export function wakeFilePath(stateDir: string, key: SessionKey): string {
  return `${stateDir}/delivery/bells/${nameOfKey(key)}`;
}

/**
 * Makes a file to write to, or a folder whose one file is to be renamed. One that is already there
 * is left alone, since a change would wake the session.
 */
export function makeWakeFile(stateDir: string, key: SessionKey, isFolder = false): void {
  const path = wakeFilePath(stateDir, key);
  if (unlessMissing(() => Deno.statSync(path))) return;
  Deno.mkdirSync(isFolder ? path : `${stateDir}/delivery/bells`, { recursive: true, mode: 0o700 });
  Deno.writeTextFileSync(isFolder ? `${path}/0` : path, "", { mode: 0o600 });
}

/** Does nothing for a session that has no wake file. */
export function touchWakeFile(stateDir: string, key: SessionKey): void {
  const path = wakeFilePath(stateDir, key);
  const time = `${Date.now()}`;
  unlessMissing(() => {
    if (Deno.statSync(path).isFile) return Deno.writeTextFileSync(path, time, { create: false });
    const [file] = Deno.readDirSync(path);
    if (file) Deno.renameSync(`${path}/${file.name}`, `${path}/${time}`);
  });
}

export function removeWakeFile(stateDir: string, key: SessionKey): void {
  unlessMissing(() => Deno.removeSync(wakeFilePath(stateDir, key), { recursive: true }));
}
