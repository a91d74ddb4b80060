import { journalPath } from "../../activity/journal/database.ts";
import type { SqlResult, SqlValue } from "../../activity/reports/read_only_sql.ts";
import { runSqlInTime, SCHEMA_SQL, toRecords } from "../../activity/reports/sql.ts";
import { UsageError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Args, Command } from "../command.ts";
import { currentJournal } from "../journal/current_journal.ts";
import { JOURNAL_OPTIONS } from "../journal/options.ts";
import { type Column, formatTable } from "../table.ts";
import { textArgument } from "../text_argument.ts";

const DEFAULT_ROWS = 10_000;
const MAX_ROWS = 1_000_000;
const DEFAULT_SECONDS = 10;
const MAX_SECONDS = 3600;
const MAX_CELL_WIDTH = 60;
const MAX_LAST_CELL_WIDTH = 400;

function sqlOf(args: Args): string {
  if (args.flag("schema")) return SCHEMA_SQL;
  if (args.positionals.length > 0) return textArgument(args.positionals);
  throw new UsageError("query needs SQL", "For the tables: agent-watcher query --schema");
}

function resultTable({ columns, rows }: SqlResult): string {
  const layout = columns.map((name, i): Column<SqlValue[]> => ({
    title: safeLine(name, MAX_CELL_WIDTH),
    text: (row) => String(row[i] ?? "NULL"),
    align: rows.some((row) => typeof row[i] === "string") ? undefined : "right",
    maxWidth: i === columns.length - 1 ? MAX_LAST_CELL_WIDTH : MAX_CELL_WIDTH,
    style: (row) => row[i] === null ? "dim" : undefined,
  }));
  return formatTable(rows, layout);
}

export default {
  arguments: "[SQL]",
  options: {
    schema: { help: "List the tables and their columns" },
    limit: { value: "N", help: `At most N rows (default: ${DEFAULT_ROWS})` },
    timeout: { value: "SECONDS", help: `Stop it after this long (default: ${DEFAULT_SECONDS})` },
    ...JOURNAL_OPTIONS,
  },
  examples: [
    ["query --schema", "What there is to ask about"],
    [
      `query "SELECT path, count(*) n FROM files_touched GROUP BY 1 ORDER BY n DESC" --since 7d`,
      "The week's busiest files; filters narrow every table",
    ],
    ["query - --json < report.sql", "SQL from stdin"],
  ],
  async run(args): Promise<void> {
    const sql = sqlOf(args);
    const maxRows = args.integer("limit", 1, MAX_ROWS) ?? DEFAULT_ROWS;
    const seconds = args.integer("timeout", 1, MAX_SECONDS) ?? DEFAULT_SECONDS;
    using journal = await currentJournal(args, { search: /\bsearch\b/i.test(sql) });
    const request = { path: journalPath(journal.settings), sql, filter: journal.filter, maxRows };
    const result = await runSqlInTime(request, seconds);
    if (args.flag("json")) printJson(toRecords(result));
    else if (result.rows.length > 0) print(resultTable(result));
    else if (!result.isCut) printNote("No rows.");
    if (result.isCut) {
      const why = result.rows.length === maxRows
        ? "a higher --limit gives more"
        : "they are too large";
      printNote(`Cut after ${counted(result.rows.length, "row")}: ${why}.`);
    }
  },
} satisfies Command;
