import { keepJournalCurrent } from "../../activity/journal/updater.ts";
import { keepReadersRunning } from "../../config/run_readers.ts";
import { type LiveSession, liveStatus } from "../../control/delivery/session_pings.ts";
import { localClock } from "../../support/calendar.ts";
import { delay } from "../../support/delay.ts";
import { print, writeAllSync } from "../../support/stdio.ts";
import { stopSignal } from "../../support/stop_signal.ts";
import { Part } from "../../support/supervise.ts";
import { paint, safeText } from "../../support/terminal.ts";
import type { Journal } from "./current_journal.ts";
import { statusTable } from "./status_table.ts";

const REFRESH_MS = 500;
const NONE = "No live sessions.";

// The other screen, no cursor, and no wrapping of long lines; and back.
const ENTER_SCREEN = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE_SCREEN = "\x1b[?7h\x1b[?25h\x1b[?1049l";

type Updates = AsyncIterable<LiveSession[]>;

async function* updatesOf(journal: Journal): Updates {
  const { settings, filter } = journal;
  const signal = stopSignal();
  const activity = { ...settings.activity, enabled: true };
  const updater = Promise.all([
    keepJournalCurrent(new Part("journal", signal), { ...settings, activity }),
    keepReadersRunning(settings, signal),
  ]);
  while (!signal.aborted) {
    yield await liveStatus(journal.db, settings, filter);
    await Promise.race([updater, delay(REFRESH_MS, signal)]);
  }
  await updater;
}

function frameOf({ db }: Journal, sessions: LiveSession[]): string[] {
  const waiting = sessions.filter(({ status }) => status === "awaiting_input").length;
  const live = sessions.filter(({ status }) => status !== "ended").length;
  const heading = `${localClock(Date.now())}  ${live} live, ${waiting} waiting for you`;
  const lines = sessions.length > 0 ? statusTable(db, sessions).split("\n") : [NONE];
  const room = Math.max(2, (Deno.consoleSize().rows || Infinity) - 4);
  const more = lines.length > room ? [paint("dim", `and ${lines.length - room} more`)] : [];
  return [`${heading}  ${paint("dim", "Ctrl-C ends")}`, "", ...lines.slice(0, room), ...more];
}

async function drawOnScreen(journal: Journal, updates: Updates): Promise<void> {
  writeAllSync(Deno.stdout, ENTER_SCREEN);
  try {
    for await (const sessions of updates) {
      // Line by line over the last frame, since clearing the whole screen would flicker.
      const lines = frameOf(journal, sessions).map((line) => `\x1b[K${line}\n`);
      writeAllSync(Deno.stdout, `\x1b[H${lines.join("")}\x1b[J`);
    }
  } finally {
    writeAllSync(Deno.stdout, LEAVE_SCREEN);
  }
}

async function printChanges(
  updates: Updates,
  format: (sessions: LiveSession[]) => string,
): Promise<void> {
  let last: string | undefined;
  for await (const sessions of updates) {
    const state = JSON.stringify(
      sessions.map((
        it,
      ) => [
        it.id,
        it.status,
        it.status_since,
        it.current_tool,
        it.open_pings,
        it.branch,
        it.resets_at,
      ]),
    );
    if (state !== last) print(format(sessions));
    last = state;
  }
}

/** Until Ctrl-C. A terminal is redrawn in place; a pipe gets the list each time it changes. */
export function watchStatus(journal: Journal, asJson: boolean): Promise<void> {
  const updates = updatesOf(journal);
  if (asJson) return printChanges(updates, (all) => safeText(JSON.stringify(all)));
  const isScreen = Deno.stdout.isTerminal() && Deno.env.get("TERM") !== "dumb";
  if (isScreen) return drawOnScreen(journal, updates);
  return printChanges(updates, (all) => `${all.length ? statusTable(journal.db, all) : NONE}\n`);
}
