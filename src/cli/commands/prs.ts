import { shortId } from "../../activity/reports/sessions.ts";
import { briefOf, type PricedBranch, withSpend } from "../../control/pull_requests/report.ts";
import { type PullRequestStatus, pullRequestStatus } from "../../control/pull_requests/status.ts";
import type { Folders } from "../../pings/inbox/inbox_index.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import type { Ping } from "../../pings/inbox/ping.ts";
import { counted, formatCost } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { paint, safeLine, type Style } from "../../support/terminal.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";
import { screenWidth } from "../journal/columns.ts";
import { currentJournal, type Journal } from "../journal/current_journal.ts";
import { type Column, formatTable } from "../table.ts";

const STYLES: Record<string, Style> = {
  failed: "red",
  conflict: "red",
  pending: "yellow",
  changes_requested: "yellow",
  passed: "green",
  approved: "green",
};

/** `acme/api#7`, or for a branch with no pull request `acme/api`. */
function nameOf({ repo, number }: PricedBranch): string {
  return repo.slice(repo.indexOf("/") + 1) + (number === null ? "" : `#${number}`);
}

function wordColumn(title: string, word: (row: PricedBranch) => string): Column<PricedBranch> {
  return {
    title,
    text: (row) => word(row).replace("none", "-"),
    style: (row) => STYLES[word(row)],
  };
}

function table({ db }: Journal, rows: PricedBranch[]): string {
  const sessionsOf = ({ sessions: [first, ...rest] }: PricedBranch): string =>
    first === undefined ? "-" : shortId(db, first) + (rest.length > 0 ? ` +${rest.length}` : "");
  return formatTable<PricedBranch>(rows, [
    { title: "PULL REQUEST", text: nameOf, maxWidth: 48, style: () => "cyan" },
    { title: "BRANCH", text: ({ branch }) => branch, maxWidth: 30 },
    wordColumn("STATE", ({ draft, state }) => draft && state === "open" ? "draft" : state),
    wordColumn("CHECKS", ({ checks }) => checks),
    wordColumn("REVIEW", ({ review }) => review),
    wordColumn("MERGE", (it) => it.mergeable === null ? "-" : it.mergeable ? "clean" : "conflict"),
    { title: "SESSION", text: sessionsOf },
    {
      title: "COST",
      text: ({ spend }) => spend.total_tokens > 0 ? formatCost(spend) : "-",
      align: "right",
    },
    { title: "TITLE", text: ({ title }) => title ?? "" },
  ], screenWidth());
}

/** The pings from forges that no session has been shown, as where the one that pushed has ended. */
function waitingPings(folders: Folders, inbox: string): Ping[] {
  using mailbox = new Mailbox(folders, inbox);
  return mailbox.list({ about: ({ repo }) => repo !== undefined })
    .filter(({ ping, state }) => state === "new" && ping.source?.startsWith("forge:"))
    .map(({ ping }) => ping);
}

/** What no agent will see to. */
function printLeftToYou(row: PricedBranch, waiting: Ping[]): void {
  const own = waiting.filter(({ about }) =>
    about?.repo === row.head_repo && about.branch === row.local_branch
  );
  const lines = [
    ...own.length === 0 ? [] : [
      `No session has seen ${counted(own.length, "ping")} yet. ` +
      "Start one on this branch, or let delivery.launch do it.",
    ],
    ...row.given_up.map((name) =>
      `${safeLine(name, 100)} keeps failing, so its agent is left alone.`
    ),
    ...row.untrusted.map(({ author, text, url }) =>
      `From ${safeLine(author, 60)}, who is not trusted, so no agent saw it: ` +
      `${paint("dim", safeLine(url, 300))}\n  | ${safeLine(text, 300)}`
    ),
  ];
  if (lines.length === 0) return;
  print(
    `\n${paint("bold", safeLine(`${nameOf(row)} ${row.branch}`, 100))}\n  ${lines.join("\n  ")}`,
  );
}

function noteFaults({ is_polling, faults }: PullRequestStatus): void {
  if (!is_polling) {
    printNote("No collector is polling, so this may be out of date. Start one: agent-watcher");
  }
  for (const { repo, error, fix } of faults) {
    printNote(safeLine(repo && !error.includes(repo) ? `${repo}: ${error}` : error, 500));
    if (fix) printNote(`  ${safeLine(fix, 500)}`);
  }
}

export default {
  options: {
    all: { help: "Also pushed branches with no pull request, and what ended in the last day" },
    ...JSON_OPTION,
  },
  examples: [
    ["prs", "The open pull requests of your sessions, and what each waits for"],
    ["prs --all", "Every branch that is followed"],
    ["prs --json", "For a script"],
  ],
  async run(args): Promise<void> {
    const settings = await settingsOf(args);
    if (!settings.pullRequests) {
      if (args.flag("json")) printJson([]);
      return printNote(
        "No pull request is followed.\n  Add this to the config: sources: { pull_requests: {} }",
      );
    }
    using journal = await currentJournal(args, { skims: true });
    const status = pullRequestStatus(settings);
    const all = [...status.followed, ...status.ended];
    const shown = args.flag("all") ? all : status.followed.filter(({ number }) => number !== null);
    const rows = withSpend(journal.db, shown);
    if (args.flag("json")) {
      printJson(rows.map((row) => (
        { ...briefOf(row), sessions: row.sessions, cost_usd: row.spend.cost_usd }
      )));
    } else {
      if (rows.length > 0) print(table(journal, rows));
      else printNote("No open pull request is followed. One shows once a session's branch has it.");
      const waiting = waitingPings(settings, settings.pullRequests.recipient);
      for (const row of rows) printLeftToYou(row, waiting);
      const others = all.length - rows.length;
      if (others > 0) printNote(`${others} more, pushed or ended: agent-watcher prs --all`);
    }
    noteFaults(status);
  },
} satisfies Command;
