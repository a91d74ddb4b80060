import type { Settings } from "../../config/settings.ts";
import { isDropFolderWatched, probePort } from "../../pings/sources/probe.ts";
import type { HealthAnswer } from "../../pings/sources/webhook/health.ts";
import { within } from "../../support/delay.ts";
import type { OutgoingWatch } from "./outgoing_watch.ts";

export type CollectorState =
  /** A collector with no port of its own has no `health` to tell. */
  | { state: "running"; health?: HealthAnswer; startedAt?: number }
  /** `blocked`: something else has its port. `unknown`: it has nothing that can be asked. */
  | { state: "stopped" | "blocked" | "unknown" };

const ASK_EVERY_MS = 900;
/** Asking takes the drop folder's lock for an instant, which a starting collector wants too. */
const ASK_FOLDER_EVERY_MS = 5000;
const PAGE_WAITS_MS = 300;

async function ask(
  { listen, dropFolder }: Settings,
  outgoing: OutgoingWatch,
): Promise<CollectorState> {
  if (!listen?.port) {
    const isRunning = dropFolder ? isDropFolderWatched(dropFolder) : outgoing.areServed();
    return { state: isRunning === undefined ? "unknown" : isRunning ? "running" : "stopped" };
  }
  const probe = await probePort(listen);
  if (probe.state !== "collector") {
    return { state: probe.state === "closed" ? "stopped" : "blocked" };
  }
  const { health } = probe;
  return { state: "running", health, startedAt: Date.now() - health.uptime_sec * 1000 };
}

/** The collector's health, asked for no more often than a page can use it. */
export class CollectorWatch {
  latest: CollectorState = { state: "unknown" };
  #asking?: Promise<void>;
  #nextAt = 0;

  constructor(private readonly settings: Settings, private readonly outgoing: OutgoingWatch) {}

  /** Brings `latest` up to date, but does not wait long for a collector that hangs. */
  async update(): Promise<void> {
    if (this.#asking || performance.now() < this.#nextAt) return;
    const pause = this.settings.listen?.port ? ASK_EVERY_MS : ASK_FOLDER_EVERY_MS;
    this.#nextAt = performance.now() + pause;
    this.#asking = ask(this.settings, this.outgoing)
      .catch((): CollectorState => ({ state: "unknown" }))
      .then((state) => void (this.latest = state))
      .finally(() => this.#asking = undefined);
    await within(PAGE_WAITS_MS, this.#asking);
  }

  /** Leaves out the uptime, which the page keeps ticking by itself. */
  stamp(): string {
    const isClock = (key: string): boolean => key === "uptime_sec" || key === "startedAt";
    return JSON.stringify(this.latest, (key, value) => isClock(key) ? undefined : value);
  }
}
