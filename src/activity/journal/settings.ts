import type { KnownAgent } from "../../agents/names.ts";
import type { Address } from "../../support/loopback.ts";
import type { ShellSettings } from "../intake/own_work/history_files.ts";
import type { ReaderSettings } from "../intake/readers/reader.ts";

/** US dollars for a million tokens. */
export interface ModelPrice {
  input: number;
  output: number;
  /** @default the `input` price */
  cache_read?: number;
  /** @default the `input` price */
  cache_write?: number;
  /** @default the `cache_write` price */
  cache_write_1h?: number;
}

/** What the journal needs of a config. */
export interface JournalSettings {
  stateDir: string;
  activity: {
    /** Whether the config has `activity`, so that the collector reads session logs. */
    enabled: boolean;
    capture: "full" | "metadata";
    /** Absolute folders or globs, or bare project names, which hold no slash. */
    exclude: string[];
    /** By agent, its own folders to read besides the usual ones. Absolute. */
    folders?: Partial<Record<KnownAgent, string[]>>;
    /** Where the collector takes records, OTLP and requests to proxy. */
    listen?: Address;
    /** By name, where the API proxy may go besides, or in place of, the built-in ones. */
    upstreams?: Record<string, string>;
    /** Never empty. */
    readers?: ReaderSettings[];
    shell?: ShellSettings;
    git?: true;
    prices: Record<string, ModelPrice>;
  };
}
