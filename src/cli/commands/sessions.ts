import type { DatabaseSync } from "node:sqlite";
import {
  countSessions,
  listSessions,
  type Session,
  STATUSES,
} from "../../activity/reports/sessions.ts";
import type { Status } from "../../agents/activity.ts";
import { localMinute } from "../../support/calendar.ts";
import { formatCount, formatTokens } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import type { Command } from "../command.ts";
import { AGENT, COST, idColumn, PROJECT, screenWidth, STATUS, TITLE } from "../journal/columns.ts";
import { currentJournal, noteNothing } from "../journal/current_journal.ts";
import { JOURNAL_OPTIONS } from "../journal/options.ts";
import { type Column, formatTable } from "../table.ts";

const ON_A_SCREEN = 30;
/** A narrower screen has room for the title only without the status and the tokens. */
const WIDE_SCREEN = 110;

const LAST_ACTIVE: Column<Session> = {
  title: "LAST ACTIVE",
  text: ({ last_at }) => localMinute(Date.parse(last_at)),
  style: () => "dim",
};

const TOKENS: Column<Session> = {
  title: "TOKENS",
  text: ({ total_tokens }) => total_tokens > 0 ? formatTokens(total_tokens) : "-",
  align: "right",
};

function sessionsTable(db: DatabaseSync, sessions: Session[]): string {
  const width = screenWidth();
  const details = width >= WIDE_SCREEN ? [STATUS, TOKENS] : [];
  const columns = [idColumn(db), LAST_ACTIVE, AGENT, PROJECT, ...details, COST, TITLE];
  return formatTable<Session>(sessions, columns, width);
}

export default {
  options: {
    status: { value: "STATE", choices: STATUSES, help: "Only those in this state" },
    subagents: { help: "List subagents too; otherwise they count towards their session" },
    limit: { value: "N", help: `The latest N (default: ${ON_A_SCREEN} on a terminal, else all)` },
    all: { help: "All of them, on a terminal too" },
    ...JOURNAL_OPTIONS,
  },
  examples: [
    ["sessions", "The latest sessions of every agent"],
    ["sessions --project . --since 7d", "The past week in this folder"],
    ["sessions --agent codex --json", "Every Codex session, with all its figures"],
  ],
  async run(args): Promise<void> {
    const isShort = Deno.stdout.isTerminal() && !args.flag("json") && !args.flag("all");
    const limit = args.integer("limit", 1) ?? (isShort ? ON_A_SCREEN : undefined);
    using journal = await currentJournal(args);
    const { db } = journal;
    const filter = {
      ...journal.filter,
      status: args.text("status") as Status | undefined,
      subagents: args.flag("subagents"),
    };
    const sessions = listSessions(db, { ...filter, limit });
    if (args.flag("json")) return printJson(sessions);
    if (sessions.length === 0) return noteNothing(journal, "No sessions.");

    print(sessionsTable(db, sessions));
    const total = countSessions(db, filter);
    if (total > sessions.length) {
      printNote(`The latest ${sessions.length} of ${formatCount(total)}; --all lists the rest.`);
    }
  },
} satisfies Command;
