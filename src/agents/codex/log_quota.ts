import type { QuotaWindow } from "../activity.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  percentOf,
  secondsTimeOf,
  stringOf,
} from "../../support/json_values.ts";

/** Early versions say 299 minutes for five hours. */
function wholeHours(minutes: number): number {
  return minutes % 60 === 59 ? minutes + 1 : minutes;
}

/** The windows in the `rate_limits` of a `token_count` that was logged at `at`. */
export function quotaOf(limits: Fields, at: number): QuotaWindow[] {
  const id = stringOf(limits.limit_id) ?? "codex";
  const limit = id === "codex" ? undefined : stringOf(limits.limit_name) ?? id;
  return [limits.primary, limits.secondary].map(fieldsOf).flatMap((window) => {
    const minutes = wholeHours(countOf(window.window_minutes));
    const usedPercent = percentOf(window.used_percent);
    if (!minutes || usedPercent === undefined) return [];
    const seconds = countOf(window.resets_in_seconds);
    const resetsAt = secondsTimeOf(window.resets_at) ?? (seconds ? at + seconds * 1000 : undefined);
    return { limit, minutes, usedPercent, resetsAt };
  });
}
