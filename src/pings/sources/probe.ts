import { openIfFolder } from "../../support/files.ts";
import { askHealth, type PortState } from "../../support/http/ask_health.ts";
import type { Address } from "../../support/loopback.ts";
import type { HealthAnswer } from "./webhook/health.ts";

export function probePort(address: Address): Promise<PortState<HealthAnswer>> {
  return askHealth<HealthAnswer>(address, ["emitted", "uptime_sec"]);
}

/** Whether a collector holds the folder's claim. Asking takes the lock for an instant. */
export function isDropFolderWatched(path: string): boolean {
  using folder = openIfFolder(path);
  return folder !== undefined && !folder.tryLockSync(false);
}
