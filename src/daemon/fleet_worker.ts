import { KeptJournal } from "../activity/journal/kept_journal.ts";
import type { Settings } from "../config/settings.ts";
import { announcedSessions } from "../control/sessions/announced_sessions.ts";
import { type Fleet, readFleetSecret } from "../pings/fleet/fleet.ts";
import { runFleet } from "../pings/fleet/run_fleet.ts";
import { UserError } from "../support/errors.ts";
import { servePart } from "../support/part_thread.ts";

export const work = servePart(async (part, settings: Settings, fleet: Fleet) => {
  const { login, problems: [problem] } = readFleetSecret(fleet);
  if (problem) throw new UserError(problem, "Write the file, or set the variable.");
  using journal = new KeptJournal(settings);
  await runFleet(part, fleet, {
    folders: settings,
    login,
    sessions: () => announcedSessions(journal),
  });
});
