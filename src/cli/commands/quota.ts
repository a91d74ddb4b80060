import {
  listQuota,
  type Quota,
  quotaLevel,
  resetText,
  windowName,
} from "../../activity/reports/quota.ts";
import { tildePath } from "../../support/folders.ts";
import { formatDuration } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import type { Command } from "../command.ts";
import { screenWidth } from "../journal/columns.ts";
import { currentJournal } from "../journal/current_journal.ts";
import { JOURNAL_OPTIONS } from "../journal/options.ts";
import { type Column, formatTable } from "../table.ts";

const BAR_WIDTH = 20;
const STYLES = { low: "green", high: "yellow", critical: "red" } as const;

function bar({ used_percent }: Quota): string {
  const filled = Math.round(Math.min(100, used_percent) / 100 * BAR_WIDTH);
  return "█".repeat(filled).padEnd(BAR_WIDTH, "░");
}

const COLUMNS: Column<Quota>[] = [
  {
    title: "AGENT",
    text: ({ agent, account }) => account ? `${agent} ${tildePath(account)}` : agent,
  },
  { title: "WINDOW", text: windowName },
  {
    title: "USED",
    text: (it) => `${it.estimated ? "~" : ""}${Math.floor(it.used_percent)}%`,
    align: "right",
  },
  { title: "", text: bar, style: (it) => STYLES[quotaLevel(it)] },
  { title: "RESET", text: (it) => resetText(it) },
  {
    title: "REPORTED",
    text: ({ seen_at }) => `${formatDuration((Date.now() - Date.parse(seen_at)) / 1000)} ago`,
    style: () => "dim",
  },
];

export default {
  options: { agent: JOURNAL_OPTIONS.agent, json: JOURNAL_OPTIONS.json },
  examples: [
    ["quota", "How much of each rate-limit window is used, and when it resets"],
    ["quota --agent codex --json", "For a script"],
  ],
  async run(args): Promise<void> {
    using journal = await currentJournal(args);
    const windows = listQuota(journal.db, journal.filter);
    if (args.flag("json")) return printJson(windows);
    if (windows.length === 0) {
      printNote("No client has reported a rate limit.");
      return printNote(
        "  On a subscription, Codex logs its limits, and Claude Code tells its status line.",
      );
    }
    print(formatTable(windows, COLUMNS, screenWidth()));
    if (windows.some(({ estimated }) => estimated)) {
      printNote("~ An estimate: that window has reset since the client last reported it.");
    }
  },
} satisfies Command;
