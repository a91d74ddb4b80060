import type { Settings } from "../../config/settings.ts";
import { currentRuns, type Run } from "../../control/launch/run_history.ts";
import { statusOrFault } from "../../control/pull_requests/report.ts";
import type { PullRequestStatus } from "../../control/pull_requests/status.ts";
import { type ExportStatus, exportStatus } from "../../control/traces/export_cursor.ts";
import { type FleetStatus, fleetStatus } from "../../pings/fleet/status.ts";
import type { SetAside } from "../../pings/sinks/cursor.ts";
import type { SinkName, SinkStatus } from "../../pings/sinks/sink.ts";
import { listSetAside, sinkStatus } from "../../pings/sinks/status.ts";
import { messageOf } from "../../support/errors.ts";
import { type Health, readHealth } from "../../support/health.ts";

const LOOK_EVERY_MS = 900;
const SET_ASIDE_SHOWN = 3;
const MOVING_TIMES = ["heard_at", "retry_at", "polled_at"];
const HAS_OWN_CARD = /^(sink |export |fleet$)/;

export type SinkReport = SinkStatus & { latestSetAside: SetAside[] };

interface Reports {
  sinks: SinkReport[];
  exports: ExportStatus[];
  runs: Run[];
  fleet?: FleetStatus;
  pullRequests?: PullRequestStatus;
  /** The parts of the collector that have no card of their own. */
  parts: Health[];
}

/** What a person has to mend, and the card that says more. */
export interface Trouble {
  card: "sinks" | "exports" | "fleet" | "collector";
  text: string;
}

function sinkReport(settings: Settings, sink: SinkName): SinkReport {
  const status = sinkStatus(settings, sink);
  const latestSetAside = status.set_aside > 0 ? listSetAside(settings, sink, SET_ASIDE_SHOWN) : [];
  return { ...status, latestSetAside };
}

function fleetReport(settings: Settings): FleetStatus {
  try {
    return fleetStatus(settings, settings.agent);
  } catch (error) {
    // Every page asks, and none may fail for it.
    const fix = "agent-watcher doctor may name the fix.";
    const faults = [{ part: "state", error: messageOf(error), fix }];
    return { isKept: false, server: null, faults, hosts: [] };
  }
}

/** Where the collector passes things on to, read no more often than a page can use it. */
export class OutgoingWatch {
  #latest?: Reports;
  #nextAt = 0;

  constructor(private readonly settings: Settings) {}

  reports(): Reports {
    if (this.#latest && performance.now() < this.#nextAt) return this.#latest;
    this.#nextAt = performance.now() + LOOK_EVERY_MS;
    const { settings } = this;
    const { stateDir, sinks = [], traceExports = [], isInFleet } = settings;
    return this.#latest = {
      sinks: sinks.map((sink) => sinkReport(settings, sink)),
      exports: traceExports.map((name) => exportStatus(stateDir, name)),
      runs: currentRuns(stateDir),
      fleet: isInFleet ? fleetReport(settings) : undefined,
      pullRequests: settings.pullRequests && statusOrFault(settings),
      parts: readHealth(stateDir).filter(({ part }) => !HAS_OWN_CARD.test(part)),
    };
  }

  /** After a change that the page must show at once. */
  forget(): void {
    this.#latest = undefined;
  }

  /** Leaves out the times that move while all is well. */
  stamp(): string {
    return JSON.stringify(
      this.reports(),
      (key, value) => MOVING_TIMES.includes(key) ? undefined : value,
    );
  }

  /** Whether a collector serves them. Undefined where there is none to tell by. */
  areServed(): boolean | undefined {
    const { sinks, exports, fleet, parts } = this.reports();
    if (parts.length > 0) return true;
    const signs = [...sinks, ...exports].map(({ state }) => state !== "stopped");
    if (fleet) signs.push(fleet.isKept);
    return signs.length > 0 ? signs.includes(true) : undefined;
  }

  /** For each inbox that lives on another host, that host. */
  remoteInboxes(): Map<string, string> {
    const hosts = this.reports().fleet?.hosts ?? [];
    const own = hosts.find(({ is_this }) => is_this)?.inboxes ?? [];
    return new Map(
      hosts.flatMap(({ host, inboxes }) =>
        inboxes.filter((name) => !own.includes(name)).map((name) => [name, host] as const)
      ),
    );
  }

  /** A silent host is none: laptops sleep. */
  troubles(): Trouble[] {
    const { sinks, exports, fleet, parts } = this.reports();
    const found: Trouble[] = [];
    for (const { name, state, set_aside } of sinks) {
      const what = state === "failing" ? "is failing" : set_aside > 0 && "has set pings aside";
      if (what) found.push({ card: "sinks", text: `The sink ${name} ${what}` });
    }
    for (const { name } of exports.filter(({ state }) => state === "failing")) {
      found.push({ card: "exports", text: `The export ${name} is failing` });
    }
    if (fleet?.faults.length) found.push({ card: "fleet", text: "The fleet has a fault" });
    for (const { part } of parts.filter(({ state }) => state === "failing")) {
      found.push({ card: "collector", text: `The collector's ${part} is failing` });
    }
    return found;
  }
}
