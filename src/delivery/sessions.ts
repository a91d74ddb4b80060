import { unlessMissing } from "../support/errors.ts";
import { fingerprint } from "../support/hash.ts";
import { readState, writeState } from "./state_file.ts";

/** One session reading one inbox. */
export interface SessionKey {
  agent: string;
  session: string;
  identity: string;
}

/** What delivery remembers of a session between two of its hooks. */
export interface SessionState extends SessionKey {
  /** `nudged` is idle, with a wake-up on its way. */
  phase: "idle" | "busy" | "nudged";
  since: number;
  /** Turn ends in a row that our answer made carry on. */
  continuations: number;
  /** How to reach it from outside, for an agent that the collector wakes. */
  client?: { pid: number; env: Record<string, string> };
}

/** A killed session never says that it has ended. */
const FORGET_AFTER_MS = 30 * 24 * 3600_000;

/** A file for each live session, so that hooks of different sessions never contend. */
export class Sessions {
  readonly folder: string;

  constructor(stateDir: string) {
    this.folder = `${stateDir}/delivery/sessions`;
  }

  read(key: SessionKey): SessionState | undefined {
    return readState(this.#pathOf(key));
  }

  write(state: Omit<SessionState, "since">): void {
    writeState(this.#pathOf(state), { ...state, since: Date.now() });
  }

  forget(key: SessionKey): void {
    unlessMissing(() => Deno.removeSync(this.#pathOf(key)));
  }

  /** The sessions of one agent. Those silent for a month are forgotten on the way. */
  list(agent: string): SessionState[] {
    const files = unlessMissing(() => [...Deno.readDirSync(this.folder)]) ?? [];
    const states = files.filter(({ name }) => name.startsWith(`${agent}-`))
      .flatMap(({ name }) => readState<SessionState>(`${this.folder}/${name}`) ?? []);
    const isStale = ({ since }: SessionState): boolean => since < Date.now() - FORGET_AFTER_MS;
    for (const state of states.filter(isStale)) this.forget(state);
    return states.filter((state) => !isStale(state));
  }

  #pathOf({ agent, session, identity }: SessionKey): string {
    return `${this.folder}/${agent}-${fingerprint(`${session}\n${identity}`)}.json`;
  }
}
