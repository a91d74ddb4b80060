import type { Format } from "../../activity/reports/export/document.ts";
import { sessionDocument } from "../../activity/reports/export/session_document.ts";
import { findSession } from "../../activity/reports/sessions.ts";
import { timelineWithPings } from "../../control/delivery/session_pings.ts";
import { formatCount } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import type { Args, Command } from "../command.ts";
import { currentJournal } from "./current_journal.ts";
import { JOURNAL_OPTIONS } from "./options.ts";
import { FORMAT_OPTION, formatOf, printDocument } from "./print_document.ts";
import { timelineHeading, timelineLines } from "./timeline_text.ts";

/** What `timeline` and its short form `export` both take. */
export const SESSION_USAGE = {
  arguments: "SESSION",
  argumentChoices: ["last"],
  options: {
    full: { help: "Whole messages and commands, and the tools' output" },
    limit: { value: "N", help: "Only the last N steps" },
    ...FORMAT_OPTION,
    ...JOURNAL_OPTIONS,
  },
} satisfies Partial<Command>;

export async function printSession(args: Args, defaultFormat?: Format): Promise<void> {
  const format = formatOf(args) as Format | undefined ?? defaultFormat;
  const [limit, isFull] = [args.integer("limit", 1), args.flag("full")];
  using journal = await currentJournal(args);
  const { db, settings, filter } = journal;
  const session = findSession(db, args.positionals[0], filter);
  const timeline = timelineWithPings(db, settings, session, { ...filter, offset: limit && -limit });
  const { steps, total } = timeline;
  if (args.flag("json")) return printJson(steps);
  if (format) return await printDocument(sessionDocument(db, session, timeline, isFull), format);

  print(timelineHeading(session));
  for (const line of timelineLines(db, session, steps, isFull)) print(line);
  if (total === 0) printNote("No steps.");
  if (total > steps.length) printNote(`The last ${steps.length} of ${formatCount(total)} steps.`);
}
