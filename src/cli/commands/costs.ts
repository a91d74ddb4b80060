import { describeAge, pricesAge } from "../../activity/journal/price_list.ts";
import {
  type CostRow,
  type Costs,
  costs,
  type Grouping,
  GROUPINGS,
  namedRows,
} from "../../activity/reports/costs.ts";
import { countSessions, getSession, shortId } from "../../activity/reports/sessions.ts";
import { counted, formatCount } from "../../support/format.ts";
import { load } from "../../support/own_files.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Command } from "../command.ts";
import { COST, screenWidth } from "../journal/columns.ts";
import { currentJournal, type Journal, noteNothing } from "../journal/current_journal.ts";
import { JOURNAL_OPTIONS } from "../journal/options.ts";
import { formatOf } from "../journal/print_document.ts";
import { type Column, formatTable } from "../table.ts";

const TOKEN_COLUMNS = ([
  ["INPUT", "input_tokens"],
  ["OUTPUT", "output_tokens"],
  ["CACHE READ", "cache_read_tokens"],
  ["CACHE WRITE", "cache_write_tokens"],
  ["TOKENS", "total_tokens"],
] as const).map(([title, key]): Column<CostRow> => ({
  title,
  text: (row) => formatCount(row[key]),
  align: "right",
}));

/** `claude-haiku-4-5-20251001` reads as `haiku-4-5`. */
function shortModel(model: string): string {
  return model.replace(/^claude-|-\d{8}$/g, "");
}

function costsTable({ db }: Journal, by: Grouping, { rows, totals }: Costs): string {
  const total: CostRow = { key: "Total", models: [], ...totals };
  const isSession = (row: CostRow): boolean => by === "session" && row !== total;
  const name: Column<CostRow> = {
    title: by.toUpperCase(),
    text: (row) => isSession(row) ? shortId(db, row.key) : row.key,
    maxWidth: 48,
  };
  const about: Column<CostRow> = {
    title: by === "session" ? "TITLE" : by === "model" ? "" : "MODELS",
    text: (row) => {
      if (isSession(row)) return getSession(db, row.key)?.title ?? "";
      return by === "model" ? "" : [...new Set(row.models.map(shortModel))].join(", ");
    },
    style: () => "dim",
  };
  const project: Column<CostRow> = {
    title: "PROJECT",
    text: (row) => row.project ?? "",
    maxWidth: 32,
  };
  const names = by === "branch" ? [name, project] : [name];
  const figures = [...names, ...TOKEN_COLUMNS, COST].map((column): Column<CostRow> => ({
    ...column,
    style: (row) => row === total ? "bold" : column.style?.(row),
  }));
  return formatTable([...rows, total], [...figures, about], screenWidth());
}

/** Says what the total leaves out. */
function noteGaps({ db, filter }: Journal, { totals, unpriced_models }: Costs): void {
  if (unpriced_models.length > 0) {
    // With no price at all, the table has no sum to mark with a +.
    const sum = totals.cost_usd ? "+" : "The cost";
    printNote(
      `\n${sum} leaves out ${counted(totals.unpriced_tokens, "token")} of unpriced models: ` +
        `${safeLine(unpriced_models.join(", "), 300)}\n` +
        "  To price them, refresh the prices, or set activity.prices in the config.",
    );
  }
  const incomplete = countSessions(db, { ...filter, usageIncomplete: true });
  if (incomplete > 0) {
    printNote(`\nNot all tokens are logged yet for ${counted(incomplete, "session")}.`);
  }
}

export default {
  options: {
    by: { value: "KEY", choices: GROUPINGS, help: "What a row is (default: day)" },
    format: { value: "FORMAT", choices: ["csv"], help: "For a spreadsheet" },
    ...JOURNAL_OPTIONS,
  },
  examples: [
    ["costs", "Day by day, estimated at list prices"],
    ["costs --by project --since month", "Where this month's money went"],
    ["costs --by branch --project .", "What each branch here has cost"],
    ["costs --by model --agent claude --json", "For a script"],
    ["costs --by project --format csv > costs.csv", "For a spreadsheet"],
  ],
  async run(args): Promise<void> {
    const by = args.text("by") as Grouping | undefined ?? "day";
    const format = formatOf(args);
    using journal = await currentJournal(args, { skims: true });
    const report = costs(journal.db, { ...journal.filter, by });
    const prices = pricesAge(journal.settings.stateDir);
    if (args.flag("json")) return printJson({ ...report, rows: namedRows(report, by), prices });
    if (format) {
      const { costsCsv } = await load<typeof import("../../activity/reports/export/costs_csv.ts")>(
        "../../activity/reports/export/costs_csv.ts",
        import.meta.url,
      );
      return print(costsCsv(report, by).slice(0, -1));
    }
    if (report.rows.length === 0) return noteNothing(journal, "No tokens were used.");
    print(costsTable(journal, by, report));
    noteGaps(journal, report);
    printNote(`\n${describeAge(prices)} For the latest: agent-watcher prices --refresh`);
  },
} satisfies Command;
