import { fingerprint } from "../../support/hash.ts";
import { load } from "../../support/own_files.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import { stampOf } from "../delivery/due_cache.ts";
import type { DeliverySettings } from "../delivery/settings.ts";

/** While no file of the inbox has changed, none is opened. */
export async function countOpenPings(
  settings: Pick<DeliverySettings, "inboxDir" | "stateDir">,
  name: string,
): Promise<number> {
  const { inboxDir, stateDir } = settings;
  const stamp = stampOf(inboxDir, name);
  if (stamp === "") return 0;
  const path = `${stateDir}/status-line/${fingerprint(`${inboxDir}/${name}`)}.json`;
  const known = readState<{ stamp: string; count: number }>(path);
  if (known?.stamp === stamp) return known.count;
  const { Mailbox } = await load<typeof import("../../pings/inbox/mailbox.ts")>(
    "../../pings/inbox/mailbox.ts",
    import.meta.url,
  );
  using mailbox = new Mailbox(settings, name);
  const count = mailbox.count({ only: "open" });
  try {
    writeState(path, { stamp, count });
  } catch { /* only slower without it */ }
  return count;
}
