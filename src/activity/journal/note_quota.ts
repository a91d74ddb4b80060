// A status line runs several times a second, so this opens no database and seldom writes. Each
// account has one small file, which whoever next brings the journal up to date takes in.

import type { QuotaWindow } from "../../agents/activity.ts";
import type { AgentName } from "../../agents/names.ts";
import { makeFolder, writeFileAtomic } from "../../support/atomic_file.ts";
import { readRegularText } from "../../support/files.ts";
import { fingerprint } from "../../support/hash.ts";
import type { QuotaReading } from "./scan/batch.ts";
import type { JournalSettings } from "./settings.ts";

const VERSION = 1;
/** A reset that is given as "in so many seconds" comes out a little different each time. */
export const SAME_RESET_MS = 2 * 60_000;

interface QuotaNote extends QuotaReading {
  version: typeof VERSION;
  agent: AgentName;
}

type Settings = Pick<JournalSettings, "stateDir">;

export function quotaFolder(settings: Settings): string {
  return `${settings.stateDir}/quota`;
}

export function quotaNotePath(settings: Settings, agent: string, account?: string): string {
  return `${quotaFolder(settings)}/${agent}-${fingerprint(account ?? "")}.json`;
}

/** Undefined for a file that is missing, damaged or of another version. */
export function readQuotaNote(path: string): QuotaNote | undefined {
  try {
    const note: QuotaNote = JSON.parse(readRegularText(path));
    const figures = note.windows.flatMap(({ minutes, usedPercent }) => [minutes, usedPercent]);
    const isSound = typeof note.agent === "string" && [note.at, ...figures].every(Number.isFinite);
    return note.version === VERSION && isSound ? note : undefined;
  } catch {
    return undefined;
  }
}

/** Within one window use only grows, so a lower figure that may be old is. */
function isNews(next: QuotaWindow, known: QuotaWindow | undefined): boolean {
  if (!known) return true;
  const later = (next.resetsAt ?? 0) - (known.resetsAt ?? 0);
  const isSameWindow = Math.abs(later) < SAME_RESET_MS;
  if (!next.mayBeOld || !next.resetsAt) {
    return !isSameWindow || next.usedPercent !== known.usedPercent;
  }
  return isSameWindow ? next.usedPercent > known.usedPercent : later > 0;
}

/** Stores what a client has said of its limits. `account` is its folder, unless that is the usual one. */
export function noteQuota(
  settings: Settings,
  agent: AgentName,
  windows: QuotaWindow[],
  account?: string,
): void {
  const path = quotaNotePath(settings, agent, account);
  const nameOf = ({ limit, minutes }: QuotaWindow): string => `${minutes} ${limit}`;
  const all = new Map(readQuotaNote(path)?.windows.map((it) => [nameOf(it), it]));
  const news = windows.filter((it) => isNews(it, all.get(nameOf(it))));
  if (news.length === 0) return;
  for (const window of news) all.set(nameOf(window), window);
  const note: QuotaNote = {
    version: VERSION,
    agent,
    account,
    at: Date.now(),
    windows: [...all.values()],
  };
  makeFolder(settings.stateDir, 0o700);
  makeFolder(quotaFolder(settings), 0o700);
  writeFileAtomic(path, JSON.stringify(note), { mode: 0o600, durable: false });
}
