import type { QuotaWindow } from "../../../agents/activity.ts";
import { quotaInHeaders } from "../../../agents/claude/quota.ts";
import { countOf, percentOf, secondsTimeOf, timeOf } from "../../../support/json_values.ts";

const ANTHROPIC_LIMIT = /^(anthropic-ratelimit-(requests|(?:input-|output-)?tokens))-limit$/;
const OPENAI_LIMIT = /^x-ratelimit-limit-(requests|tokens)$/;
const CHATGPT_WINDOW = /^(x-(codex(?:-[\w-]{1,40})?)-(?:primary|secondary))-used-percent$/;

const UNIT_MS: Record<string, number> = { h: 3600_000, m: 60_000, s: 1000, ms: 1 };
const DAY_MINUTES = 1440;

type Header = (name: string) => string | null;

/** As Go prints one: `6m0s`, `120ms`. */
function durationMsOf(text: string | null): number | undefined {
  const parts = [...text?.slice(0, 40).matchAll(/(\d+(?:\.\d+)?)(ms|[hms])/g) ?? []];
  const total = parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNIT_MS[unit], 0);
  return parts.length > 0 ? total : undefined;
}

function usedPercentOf(limit: string | null, remaining: string | null): number | undefined {
  return percentOf(100 - 100 * parseFloat(remaining ?? "") / parseFloat(limit ?? ""));
}

function anthropicKey(name: string, header: Header): QuotaWindow | undefined {
  const [, stem, kind] = ANTHROPIC_LIMIT.exec(name) ?? [];
  if (!stem) return undefined;
  const usedPercent = usedPercentOf(header(name), header(`${stem}-remaining`));
  if (usedPercent === undefined) return undefined;
  const resetsAt = timeOf(header(`${stem}-reset`));
  return { limit: kind.replace("-", " "), minutes: 1, usedPercent, resetsAt };
}

function openaiKey(name: string, header: Header, at: number): QuotaWindow | undefined {
  const [, limit] = OPENAI_LIMIT.exec(name) ?? [];
  if (!limit) return undefined;
  const usedPercent = usedPercentOf(header(name), header(`x-ratelimit-remaining-${limit}`));
  if (usedPercent === undefined) return undefined;
  const refillMs = durationMsOf(header(`x-ratelimit-reset-${limit}`));
  // Some servers give a day's limit in the same headers. Only its slow refill tells.
  const isDaily = (refillMs ?? 0) / Math.max(usedPercent / 100, 0.001) > UNIT_MS.h;
  const resetsAt = refillMs === undefined ? undefined : timeOf(at + refillMs);
  return { limit, minutes: isDaily ? DAY_MINUTES : 1, usedPercent, resetsAt };
}

function chatgptPlan(name: string, header: Header): QuotaWindow | undefined {
  const [, stem, id] = CHATGPT_WINDOW.exec(name) ?? [];
  if (!stem) return undefined;
  const minutes = countOf(header(`${stem}-window-minutes`));
  const usedPercent = percentOf(parseFloat(header(name)!));
  if (!minutes || usedPercent === undefined) return undefined;
  const limit = id === "codex"
    ? undefined
    : header(`x-${id}-limit-name`) || id.replaceAll("-", "_");
  return { limit, minutes, usedPercent, resetsAt: secondsTimeOf(header(`${stem}-reset-at`)) };
}

/** The windows of a subscription, or the limits of a key, in an answer that came at `at`. */
export function rateLimitsIn(headers: Headers, at: number): QuotaWindow[] {
  const header: Header = (name) => headers.get(name);
  const others = [...headers.keys()].flatMap((name) =>
    anthropicKey(name, header) ?? openaiKey(name, header, at) ?? chatgptPlan(name, header) ?? []
  );
  return [...quotaInHeaders(headers), ...others];
}
