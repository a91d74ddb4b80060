import { withDeadline } from "../../support/delay.ts";
import { unlessMissing } from "../../support/errors.ts";
import { ownExecutable } from "../../support/self.ts";
import { writeState } from "../../support/store/state_file.ts";
import type { LineSettings } from "./line_settings.ts";

const REFRESH_EVERY_MS = 15_000;
/** With no journal at all there is nothing true to show, and that is worth a wait. */
const FIRST_WAIT_MS = 3000;

function changedAt(path: string): number | undefined {
  return unlessMissing(() => Deno.statSync(path))?.mtime?.getTime();
}

/** Has another process bring the journal up to date, unless that was done a moment ago. */
export async function refreshInBackground(settings: LineSettings): Promise<void> {
  const mark = `${settings.stateDir}/status-line/refreshed.json`;
  try {
    const journalAt = changedAt(`${settings.stateDir}/journal.db`);
    if (Math.abs(Date.now() - (changedAt(mark) ?? journalAt ?? 0)) < REFRESH_EVERY_MS) return;
    writeState(mark, {});
    const { status } = new Deno.Command(ownExecutable(), {
      args: ["status", "--json", ...settings.configFile ? ["--config", settings.configFile] : []],
      cwd: "/",
      stdin: "null",
      stdout: "null",
      stderr: "null",
      // A client kills its status line's process group when the next one is due.
      detached: true,
    }).spawn();
    if (journalAt === undefined) await withDeadline(status, FIRST_WAIT_MS, new Error("not yet"));
  } catch { /* the line is only older for it */ }
}
