import { liveStatus } from "../../control/delivery/session_pings.ts";
import { load } from "../../support/own_files.ts";
import { print, printJson } from "../../support/stdio.ts";
import type { Args } from "../command.ts";
import { currentJournal, noteNothing } from "./current_journal.ts";
import { keepLineSettings } from "./line_settings.ts";
import { printCurrentRuns, printRuns, statusTable } from "./status_table.ts";

/** `status`, in every form but the one line. */
export async function printStatus(args: Args): Promise<void> {
  if (args.flag("runs")) return await printRuns(args);
  using journal = await currentJournal(args);
  keepLineSettings(args, journal.settings);
  if (args.flag("watch")) {
    const { watchStatus } = await load<typeof import("./watch_status.ts")>(
      "./watch_status.ts",
      import.meta.url,
    );
    return await watchStatus(journal, args.flag("json"));
  }
  const sessions = await liveStatus(journal.db, journal.settings, journal.filter);
  if (args.flag("json")) printJson(sessions);
  else if (sessions.length > 0) print(statusTable(journal.db, sessions));
  else noteNothing(journal, "No live sessions.", "For earlier ones: agent-watcher sessions");
  if (!args.flag("json")) printCurrentRuns(journal);
}
