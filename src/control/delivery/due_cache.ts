import { listFolder, pathStamp } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { load } from "../../support/own_files.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import { missedBy, type SessionState } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";

/**
 * - `all`: whatever is new, in a turn that happens anyway.
 * - `recap`: the same, and those that still want an answer.
 * - `urgent`: only those.
 * - `wake`: whatever is new, if it is worth a turn and the hour has one left.
 * - `nudge`: like `wake`, but only says that there are pings.
 */
export type Showing = "all" | "recap" | "urgent" | "wake" | "nudge";

/** Whether it neither starts a turn nor breaks into one. */
export function costsNoTurn(showing: Showing | undefined): boolean {
  return showing === "all" || showing === "recap";
}

/** What an inbox holds for its sessions. */
export interface Due {
  due: Showing[];
  /** Keys of the pings that a session has read, and that were then withdrawn. */
  takenBack?: string[];
  /** When a ping expires, which changes no file. */
  until?: number;
}

/** Loaded late, since the inbox's reader and SQLite would be most of a hook's own time. */
export function loadShowPings(): Promise<typeof import("./show_pings.ts")> {
  return load<typeof import("./show_pings.ts")>("./show_pings.ts", import.meta.url);
}

/** Covers the inbox, its receipts and their conflict copies. Empty where there are none. */
export function stampOf(inboxDir: string, recipient: string): string {
  const files = listFolder(inboxDir);
  return files.filter(({ name }) => name.startsWith(`${recipient}.`))
    .map(({ name }) => `${name}:${pathStamp(`${inboxDir}/${name}`)}`).join();
}

/** Whether any session may have a ping for this showing. While no file has changed, none is opened. */
export async function isDue(
  settings: DeliverySettings,
  name: string,
  showing: Showing,
  session: Partial<SessionState> = {},
): Promise<boolean> {
  if (missedBy(session).length > 0) return true;
  const { inboxDir, stateDir } = settings;
  const stamp = stampOf(inboxDir, name);
  if (stamp === "") return false;
  const path = `${stateDir}/delivery/due/${fingerprint(`${inboxDir}/${name}`)}.json`;
  let known = readState<Due & { stamp: string }>(path);
  if (known?.stamp !== stamp || Date.now() >= (known.until ?? Infinity)) {
    known = { stamp, ...(await loadShowPings()).whatIsDue(settings, name) };
    try {
      writeState(path, known);
    } catch { /* only slower without it */ }
  }
  const { due, takenBack = [] } = known;
  return due.includes(showing) ||
    (costsNoTurn(showing) && !!session.read?.some(({ key }) => takenBack.includes(key)));
}
