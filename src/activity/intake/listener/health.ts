// What the listener has taken and refused, for `/health`, `doctor` and the dashboard.
import { counted, formatCount } from "../../../support/format.ts";
import { askHealth, type PortState } from "../../../support/http/ask_health.ts";
import type { Address } from "../../../support/loopback.ts";

/** An exporter that is set up wrongly fails again well within this. */
const RECENT_MS = 3_600_000;

/** What `GET /health` tells of the batches of records and OTLP since the start. */
export interface ListenerHealth {
  taken: number;
  refused: number;
  /** Of a batch that was refused, or taken only in part. */
  last_fault?: { at: string; path: string; error: string };
}

export function probeListener(address: Address): Promise<PortState<ListenerHealth>> {
  return askHealth<ListenerHealth>(address, ["taken", "refused"]);
}

export function describeCounts({ taken, refused }: ListenerHealth): string {
  return `${counted(taken, "request")} taken, ${formatCount(refused)} refused`;
}

export function recentFault({ last_fault: fault }: ListenerHealth): string | undefined {
  const isRecent = fault && Date.now() - Date.parse(fault.at) < RECENT_MS;
  return isRecent ? `${fault.path}: ${fault.error}` : undefined;
}

/** Most exporters keep quiet about a refusal, so `doctor` and the dashboard tell of it. */
export class Tally {
  readonly health: ListenerHealth = { taken: 0, refused: 0 };

  count(path: string, status: number, error?: string): void {
    this.health[status === 200 ? "taken" : "refused"]++;
    if (!error) return;
    this.health.last_fault = { at: new Date().toISOString(), path: path.slice(0, 100), error };
  }
}
