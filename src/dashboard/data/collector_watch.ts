// Asks the collector and its listener how they are.
import { type ListenerHealth, probeListener } from "../../activity/intake/listener/health.ts";
import type { Settings } from "../../config/settings.ts";
import { isDropFolderWatched, probePort } from "../../pings/sources/probe.ts";
import type { HealthAnswer } from "../../pings/sources/webhook/health.ts";
import { within } from "../../support/delay.ts";
import type { PortState } from "../../support/http/ask_health.ts";
import type { Address } from "../../support/loopback.ts";
import type { OutgoingWatch } from "./outgoing_watch.ts";

export type CollectorState =
  /** A collector with no port of its own has no `health` to tell. */
  | { state: "running"; health?: HealthAnswer; startedAt?: number }
  /** `blocked`: something else has its port. `unknown`: it has nothing that can be asked. */
  | { state: "stopped" | "blocked" | "unknown" };

const ASK_EVERY_MS = 900;
/** Asking takes the drop folder's lock for an instant, which a starting collector wants too. */
const ASK_FOLDER_EVERY_MS = 5000;
const ASK_LISTENER_EVERY_MS = 2000;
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

/** The latest answer to a question that is asked no more often than a page can use it. */
export class Asked<Answer> {
  #isAsking = false;
  #nextAt = 0;

  constructor(
    public latest: Answer,
    private readonly everyMs: number,
    private readonly ask: () => Promise<Answer>,
  ) {}

  /** Brings `latest` up to date, but does not wait long for a collector that hangs. */
  async update(): Promise<void> {
    if (this.#isAsking || performance.now() < this.#nextAt) return;
    this.#isAsking = true;
    this.#nextAt = performance.now() + this.everyMs;
    const asking = this.ask().then((answer) => this.latest = answer);
    await within(PAGE_WAITS_MS, asking.finally(() => this.#isAsking = false));
  }

  /** Leaves out the uptime, which the page ticks by itself, and the parts, which it reads apart. */
  stamp(): string | undefined {
    const moves = (key: string): boolean => ["uptime_sec", "startedAt", "parts"].includes(key);
    return JSON.stringify(this.latest, (key, value) => moves(key) ? undefined : value);
  }
}

export function watchCollector(settings: Settings, outgoing: OutgoingWatch): Asked<CollectorState> {
  const unknown: CollectorState = { state: "unknown" };
  const everyMs = settings.listen?.port ? ASK_EVERY_MS : ASK_FOLDER_EVERY_MS;
  return new Asked<CollectorState>(
    unknown,
    everyMs,
    () => ask(settings, outgoing).catch(() => unknown),
  );
}

/** Undefined where `activity.listen` has no fixed port to ask. */
export type ListenerState = PortState<ListenerHealth> | undefined;

export function watchListener(address: Address | undefined): Asked<ListenerState> {
  const probe = async (): Promise<ListenerState> =>
    address?.port ? await probeListener(address) : undefined;
  return new Asked(undefined, ASK_LISTENER_EVERY_MS, probe);
}
