import { counted, formatCost, formatDuration } from "../../support/format.ts";
import { basename } from "../../support/paths.ts";
import type { LineFigures, QuotaFigure } from "./line_figures.ts";
import type { Waiting } from "./waiting.ts";

const MAX_NAMES = 3;
const MAX_NAME_LENGTH = 24;

/** tmux and shells obey signs in what they show, so only letters and digits pass. */
function plain(name: string): string {
  return [...name].slice(0, MAX_NAME_LENGTH)
    .map((char) => /[\w.-]/.test(char) || char > "\x7f" && isLetter(char) ? char : "_").join("");
}

/** Compiled only when it is needed, which takes a millisecond. */
function isLetter(char: string): boolean {
  return new RegExp("[\\p{L}\\p{M}\\p{N}]", "u").test(char);
}

function waitingText(waiting: Waiting[]): string {
  const names = [...new Set(waiting.map(({ project, agent }) => plain(project ?? agent)))];
  const shown = names.length > MAX_NAMES ? [...names.slice(0, MAX_NAMES), "…"] : names;
  return `${waiting.length} waiting: ${shown.join(", ")}`;
}

function quotaTexts(quota: QuotaFigure[]): string[] {
  const ownerOf = ({ agent, account }: QuotaFigure): string =>
    plain(account ? basename(account).replace(/^\./, "") : agent);
  const windowText = ({ window_minutes, limit, used_percent }: QuotaFigure): string =>
    [formatDuration(window_minutes * 60), limit && plain(limit), `${Math.round(used_percent)}%`]
      .filter(Boolean).join(" ");
  return [...Map.groupBy(quota, ownerOf)]
    .map(([owner, windows]) => `${owner} ${windows.map(windowText).join(", ")}`);
}

/** `1 waiting: api · 2 pings · $4.12 today · claude 5h 42%, 7d 13%` */
export function lineText({ waiting, open_pings, today, quota }: LineFigures): string {
  const hasSpent = today.cost_usd !== null || today.unpriced_tokens > 0;
  return [
    ...waiting.length > 0 ? [waitingText(waiting)] : [],
    ...open_pings > 0 ? [counted(open_pings, "ping")] : [],
    `${hasSpent ? formatCost(today) : "$0.00"} today`,
    ...quotaTexts(quota),
  ].join(" · ");
}
