import type { DatabaseSync } from "node:sqlite";
import { filesUnder } from "../../../agents/log_files.ts";
import { fingerprint } from "../../../support/hash.ts";
import { basename } from "../../../support/paths.ts";
import { inTransaction, rowsOf } from "../../../support/store/database.ts";
import { readMeta, writeMeta } from "../database.ts";
import { quotaFolder, readQuotaNote, SAME_RESET_MS } from "../note_quota.ts";
import type { QuotaReading } from "../scan/batch.ts";
import type { JournalSettings } from "../settings.ts";

const MAX_LIMIT_NAME = 100;
const OF_LIMIT = "agent = ?1 AND account = ?2 AND limit_name = ?3";

/** Keeps the latest reading of each limit. A window that it lacks is one that the plan has lost. */
export function storeQuota(db: DatabaseSync, agent: string, reading: QuotaReading): void {
  for (
    const [limit, windows] of Map.groupBy(
      reading.windows,
      ({ limit }) => limit?.slice(0, MAX_LIMIT_NAME) ?? "",
    )
  ) {
    const key = [agent, reading.account ?? "", limit];
    const known = rowsOf<{ window_minutes: number; resets_at: number | null; seen_at: number }>(
      db,
      `SELECT window_minutes, resets_at, seen_at FROM quota WHERE ${OF_LIMIT}`,
      key,
    );
    if (known.some(({ seen_at }) => seen_at > reading.at)) continue;
    rowsOf(db, `DELETE FROM quota WHERE ${OF_LIMIT}`, key);
    for (const { minutes, usedPercent, resetsAt = null } of windows) {
      const before = known.find(({ window_minutes }) => window_minutes === minutes)?.resets_at;
      // A key's limit refills all the time, so its reset does move.
      const isSame = minutes > 1 && before && resetsAt &&
        Math.abs(before - resetsAt) < SAME_RESET_MS;
      const figures = [minutes, usedPercent, isSame ? before : resetsAt, reading.at];
      rowsOf(db, "REPLACE INTO quota VALUES (?, ?, ?, ?, ?, ?, ?)", [...key, ...figures]);
    }
  }
}

/** Takes in what `noteQuota` has written since the last time. */
export function takeInQuota(db: DatabaseSync, settings: Pick<JournalSettings, "stateDir">): void {
  for (const path of filesUnder(quotaFolder(settings), 1)) {
    const note = path.endsWith(".json") ? readQuotaNote(path) : undefined;
    const mark = `quota ${basename(path)}`;
    const stamp = note && fingerprint(JSON.stringify(note));
    if (!note || readMeta(db, mark) === stamp) continue;
    inTransaction(db, () => {
      storeQuota(db, note.agent, note);
      writeMeta(db, mark, stamp!);
    });
  }
}
