import { listFolder, pathStamp } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import { load } from "../../support/own_files.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import type { DeliverySettings } from "./settings.ts";

/**
 * - `all`: whatever is new, in a turn that happens anyway.
 * - `recap`: the same, and those that still want an answer.
 * - `urgent`: only those.
 * - `wake`: whatever is new, if it is worth a turn and the hour has one left.
 * - `nudge`: like `wake`, but only says that there are pings.
 */
export type Showing = "all" | "recap" | "urgent" | "wake" | "nudge";

/** What the inbox held when its files last looked like `stamp`. */
interface DueAtStamp {
  stamp: string;
  due: Showing[];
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
): Promise<boolean> {
  const { inboxDir, stateDir } = settings;
  const stamp = stampOf(inboxDir, name);
  if (stamp === "") return false;
  const path = `${stateDir}/delivery/due/${fingerprint(`${inboxDir}/${name}`)}.json`;
  const known = readState<DueAtStamp>(path);
  if (known?.stamp === stamp) return known.due.includes(showing);
  const due = (await loadShowPings()).dueShowings(settings, name);
  try {
    writeState(path, { stamp, due });
  } catch { /* only slower without it */ }
  return due.includes(showing);
}
