import type { Format } from "../../activity/reports/export/document.ts";
import { summaryDocument } from "../../activity/reports/export/summary_document.ts";
import { parsePeriod } from "../../activity/reports/parse_filter.ts";
import { summarize } from "../../activity/reports/summary.ts";
import { formatPeriod } from "../../support/format.ts";
import { print, printJson } from "../../support/stdio.ts";
import type { Command } from "../command.ts";
import { currentJournal, noteNothing } from "../journal/current_journal.ts";
import { filterOf, JOURNAL_OPTIONS } from "../journal/options.ts";
import { FORMAT_OPTION, formatOf, printDocument } from "../journal/print_document.ts";
import { summaryText } from "../journal/summary_text.ts";

export default {
  arguments: "[PERIOD...]",
  argumentChoices: ["today", "yesterday", "week", "last-week", "month", "last-month"],
  options: {
    compare: { help: "Set it against the period before" },
    ...FORMAT_OPTION,
    ...JOURNAL_OPTIONS,
  },
  examples: [
    ["summary", "Today, project by project"],
    ["summary yesterday", "For the stand-up; a weekday, a date or 7d will do too"],
    ["summary week --compare", "This week against the last"],
    ["summary last-week --format html > week.html", "A digest with charts, fit to mail"],
  ],
  async run(args): Promise<void> {
    const span = parsePeriod(args.positionals.join(" ") || undefined, filterOf(args));
    const format = formatOf(args) as Format | undefined;
    using journal = await currentJournal(args);
    const filter = { ...journal.filter, ...span };
    if (format) {
      return printDocument(summaryDocument(journal.db, filter, args.flag("compare")), format);
    }
    const summary = summarize(journal.db, filter, args.flag("compare"));
    if (args.flag("json")) printJson(summary);
    else if (summary.projects.length > 0 || summary.you || summary.previous) {
      print(summaryText(journal.db, summary));
    } else {
      const next = "For the latest work: agent-watcher sessions";
      noteNothing(journal, `${formatPeriod(summary)}: no sessions.`, next);
    }
  },
} satisfies Command;
