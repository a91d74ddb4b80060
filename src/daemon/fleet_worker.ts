import { KeptJournal } from "../activity/journal/kept_journal.ts";
import type { Settings } from "../config/settings.ts";
import { announcedSessions } from "../control/sessions/announced_sessions.ts";
import { type Fleet, readFleetSecret } from "../pings/fleet/fleet.ts";
import { runFleet } from "../pings/fleet/run_fleet.ts";
import { serveJob } from "../support/thread_job.ts";

serveJob<{ settings: Settings; fleet: Fleet }>(async ({ settings, fleet }, signal) => {
  using journal = new KeptJournal(settings);
  const { login } = readFleetSecret(fleet);
  const sessions = (): ReturnType<typeof announcedSessions> => announcedSessions(journal);
  await runFleet(fleet, { folders: settings, login, sessions, signal });
});
