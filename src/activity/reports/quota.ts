import type { DatabaseSync } from "node:sqlite";
import { isoTime } from "../../support/calendar.ts";
import { formatDuration } from "../../support/format.ts";
import { rowsOf } from "../../support/store/database.ts";
import type { Filter } from "./filter.ts";

/** One rate-limit window, as its client last reported it. Times are ISO 8601, in UTC. */
export interface Quota {
  agent: string;
  window_minutes: number;
  used_percent: number;
  resets_at: string | null;
  /** Which limit, where it is not the plan's main one. */
  limit: string | null;
  /** The agent's folder, where it is not the usual one. */
  account: string | null;
  seen_at: string;
  /** The window has reset since it was seen, so `used_percent` is taken to be 0. */
  estimated: boolean;
}

type Row = Omit<Quota, "resets_at" | "seen_at" | "estimated"> & {
  resets_at: number | null;
  seen_at: number;
};

/** By agent and account, the shortest window first. */
export function listQuota(
  db: DatabaseSync,
  { agent }: Pick<Filter, "agent"> = {},
  now = Date.now(),
): Quota[] {
  return rowsOf<Row>(
    db,
    `SELECT agent, window_minutes, used_percent, resets_at, nullif(limit_name, '') AS "limit",
       nullif(account, '') AS account, seen_at
     FROM quota WHERE agent = coalesce(?, agent) ORDER BY agent, account, limit_name, window_minutes`,
    [agent ?? null],
  ).map((row) => {
    const estimated = (row.resets_at ?? row.seen_at + row.window_minutes * 60_000) <= now;
    return {
      ...row,
      used_percent: estimated ? 0 : row.used_percent,
      resets_at: row.resets_at === null ? null : isoTime(row.resets_at),
      seen_at: isoTime(row.seen_at),
      estimated,
    };
  });
}

/** `5h`, or `7d opus` */
export function windowName({ window_minutes, limit }: Quota): string {
  return [formatDuration(window_minutes * 60), limit].filter(Boolean).join(" ");
}

/** `in 2h 5m`, or `3d 1h ago` */
export function resetText({ resets_at }: Quota, now = Date.now()): string {
  if (resets_at === null) return "unknown";
  const minutes = Math.round((Date.parse(resets_at) - now) / 60_000);
  const length = formatDuration(Math.max(1, Math.abs(minutes)) * 60);
  return Date.parse(resets_at) > now ? `in ${length}` : `${length} ago`;
}

/** How near to its limit a window is. */
export function quotaLevel({ used_percent }: Quota): "low" | "high" | "critical" {
  return used_percent >= 90 ? "critical" : used_percent >= 70 ? "high" : "low";
}
