import type { ModelPrice } from "../../config/agent-watcher.d.ts";

/** The plain-data part of a config, with defaults filled in and paths made absolute. */
export interface Settings {
  /** As the user named it, symlink and all. Absent where the starter config runs. */
  configFile?: string;
  agent: string;
  inboxDir: string;
  stateDir: string;
  /** Where the webhook source listens, if there is one. */
  listen?: { hostname: string; port: number };
  dropFolder?: string;
  delivery: { maxWakesPerHour: number };
  activity: {
    /** Whether the config has `activity`, so that the collector reads session logs. */
    enabled: boolean;
    capture: "full" | "metadata";
    /** Absolute folders or globs, or bare project names, which hold no slash. */
    exclude: string[];
    prices: Record<string, ModelPrice>;
  };
}
