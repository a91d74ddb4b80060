import type { HostSettings } from "../../pings/forges/forge.ts";

export type Topic = "checks" | "reviews" | "comments" | "conflicts";

/** `sources.pull_requests` as plain data, with its defaults filled in. */
export interface PullRequestSettings {
  on: Topic[];
  intervalSeconds: number;
  maxRounds: number;
  recipient: string;
  reportTo: string;
  reply: boolean;
  trust: string[];
  hosts: Record<string, HostSettings>;
}
