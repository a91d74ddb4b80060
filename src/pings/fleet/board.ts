import { join } from "../../support/paths.ts";
import { messageOf } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import type { Folders } from "../inbox/inbox_index.ts";
import type { Fault } from "./faults.ts";
import { type Host, Roster } from "./roster.ts";
import { fleetFolder } from "./traffic.ts";

const SAVE_WITHIN_MS = 500;

/** What the collector knows of the fleet, for commands that have no link and no secret. */
export interface Posted {
  /** Null with no link. */
  server: string | null;
  /** By what has it: `link`, `name`, `from HOST`, `to HOST`, `inbox NAME`. */
  faults: Record<string, Fault & { since: number }>;
  hosts: Host[];
}

function boardPath(folders: Folders): string {
  return join(fleetFolder(folders), "hosts.json");
}

export function readBoard(folders: Folders): Posted {
  return readState<Posted>(boardPath(folders)) ?? { server: null, faults: {}, hosts: [] };
}

/** Keeps `Posted` on disk, and logs each fault once. */
export class Board implements Disposable {
  readonly roster: Roster;
  #server: string | null = null;
  #faults: Posted["faults"] = {};
  #timer?: ReturnType<typeof setTimeout>;

  constructor(private readonly folders: Folders) {
    this.roster = new Roster(readBoard(folders).hosts);
    this.#save();
  }

  linked(server: string | null): void {
    if (server !== null) log.info("joined the fleet", { server });
    this.#server = server;
    this.changed();
  }

  noteFault(part: string, fault: Fault): void {
    const known = this.#faults[part];
    if (known?.error === fault.error) return;
    log.warn("the fleet has a fault", { part, ...fault });
    this.#faults[part] = { ...fault, since: known?.since ?? Date.now() };
    this.changed();
  }

  clearFault(part: string): void {
    if (!this.#faults[part]) return;
    delete this.#faults[part];
    this.changed();
  }

  changed(): void {
    this.#timer ??= setTimeout(() => this.#save(), SAVE_WITHIN_MS);
  }

  #save(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const posted: Posted = { server: this.#server, faults: this.#faults, hosts: this.roster.hosts };
    try {
      writeState(boardPath(this.folders), posted);
    } catch (error) {
      log.warn("cannot keep the list of hosts", { error: messageOf(error) });
    }
  }

  [Symbol.dispose](): void {
    this.#server = null;
    this.#save();
  }
}
