import { moduleUrl } from "../../support/own_files.ts";
import { runOnOwnThread } from "../../support/part_thread.ts";
import type { Part } from "../../support/supervise.ts";
import type { Progress } from "./catch_up.ts";
import type { JournalSettings } from "./settings.ts";
import type { work } from "./updater_worker.ts";

/**
 * Keeps the journal current on a thread of its own, until the part is stopped. It takes in hook
 * events, and reads session logs only where `settings.activity.enabled`.
 * `onNews` hears "caught up" after each round, so at least every few seconds.
 */
export function keepJournalCurrent(
  part: Part,
  settings: JournalSettings,
  onNews: (news: Progress | "caught up") => void = () => {},
): Promise<void> {
  const url = moduleUrl("./updater_worker.ts", import.meta.url);
  return runOnOwnThread<typeof work>(part, url, settings, onNews);
}
