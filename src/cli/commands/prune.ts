import { pruneCheckpoints } from "../../activity/checkpoints/forget.ts";
import { prune } from "../../activity/journal/prune.ts";
import { parseTime } from "../../activity/reports/parse_filter.ts";
import { localMinute } from "../../support/calendar.ts";
import { UsageError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { print, printJson } from "../../support/stdio.ts";
import type { Args, Command } from "../command.ts";
import { currentJournal } from "../journal/current_journal.ts";
import { JOURNAL_OPTIONS } from "../journal/options.ts";

function cutoffOf(args: Args): number {
  const text = args.text("older-than");
  if (text === undefined) {
    throw new UsageError("prune needs --older-than", "Try: agent-watcher prune --older-than 90d");
  }
  // Six months taken for six minutes would empty the journal.
  if (/^\s*\d+ ?m\s*$/i.test(text)) {
    throw new UsageError(`--older-than ${text} could be minutes or months`, "Write min or mo.");
  }
  const before = parseTime("--older-than", text).since;
  if (before > Date.now()) throw new UsageError(`--older-than ${text} is in the future`);
  return before;
}

export default {
  options: {
    "older-than": { value: "AGE", help: "Sessions last active before this: 90d, 6mo, 2026-01-01" },
    "dry-run": { help: "Only say what would go" },
    ...JOURNAL_OPTIONS,
  },
  examples: [
    ["prune --older-than 90d --dry-run", "See what would go"],
    ["prune --older-than 90d", "Delete it, costs and all; the agents' own logs stay"],
    ["prune --older-than 0d --project client-x", "Forget one project"],
  ],
  async run(args): Promise<void> {
    const before = cutoffOf(args);
    const dryRun = args.flag("dry-run");
    using journal = await currentJournal(args);
    const options = { before, dryRun, filter: journal.filter };
    const pruned = prune(journal.db, options);
    const checkpoints = await pruneCheckpoints(journal.settings, options) || undefined;
    if (args.flag("json")) {
      return printJson([{ before: new Date(before), dry_run: dryRun, ...pruned, checkpoints }]);
    }
    const when = `last active before ${localMinute(before)}`;
    const verb = dryRun ? "Would delete" : "Deleted";
    if (checkpoints) print(`${verb} ${counted(checkpoints, "checkpoint")}.`);
    if (pruned.sessions === 0) return print(`No session was ${when}.`);
    print(
      `${verb} ${counted(pruned.sessions, "session")} ${when}, ` +
        `with ${counted(pruned.events, "step")} and ${counted(pruned.requests, "model request")}.`,
    );
  },
} satisfies Command;
