// Claude Code logs no rate limits. It hands them to its status line, and gets them in headers.

import { homeFolder } from "../../support/folders.ts";
import { type Fields, fieldsOf, percentOf, secondsTimeOf } from "../../support/json_values.ts";
import { resolve } from "../../support/paths.ts";
import type { QuotaWindow } from "../activity.ts";

const MINUTES: Record<string, number> = { five_hour: 300, seven_day: 10_080, h: 60, d: 1440 };
const WINDOW_NAME = /^(five_hour|seven_day)(?:_(\w{1,40}))?$/;
const HEADER = /^(anthropic-ratelimit-unified-(\d{1,3})([hd])(?:_(\w{1,40}))?)-utilization$/;

/** The windows in the JSON that a status line is given. Only subscribers have any. */
export function quotaInStatusLine(input: Fields): QuotaWindow[] {
  return Object.entries(fieldsOf(input.rate_limits)).flatMap(([name, value]) => {
    const [, length, limit] = WINDOW_NAME.exec(name) ?? [];
    const { used_percentage, resets_at } = fieldsOf(value);
    const usedPercent = percentOf(used_percentage);
    if (!length || usedPercent === undefined) return [];
    const resetsAt = secondsTimeOf(resets_at);
    return { limit, minutes: MINUTES[length], usedPercent, resetsAt, mayBeOld: true };
  });
}

/** The windows in the headers of an answer from Anthropic's API. */
export function quotaInHeaders(headers: Headers): QuotaWindow[] {
  return [...headers].flatMap(([name, share]) => {
    const [, stem, count, unit, limit] = HEADER.exec(name) ?? [];
    const usedPercent = percentOf(parseFloat(share) * 100);
    if (!stem || usedPercent === undefined) return [];
    const resetsAt = secondsTimeOf(headers.get(`${stem}-reset`));
    return { limit, minutes: Number(count) * MINUTES[unit], usedPercent, resetsAt };
  });
}

/** In a process that Claude Code started: its folder, unless that is the usual one. */
export function currentAccount(): string | undefined {
  const folder = Deno.env.get("CLAUDE_CONFIG_DIR");
  const usual = resolve(homeFolder(), ".claude");
  return folder && resolve(folder) !== usual ? resolve(folder) : undefined;
}
