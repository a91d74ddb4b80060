import type { DatabaseSync } from "node:sqlite";
import { listPlans, type Plan, planState } from "../../activity/reports/plans.ts";
import { findSession, shortId } from "../../activity/reports/sessions.ts";
import { localMinute } from "../../support/calendar.ts";
import { counted } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { paint, safeLine, safeText } from "../../support/terminal.ts";
import type { Command } from "../command.ts";
import { currentJournal, noteNothing } from "../journal/current_journal.ts";
import { JOURNAL_OPTIONS } from "../journal/options.ts";

const USUAL_LIMIT = 10;
const SHORT_LINES = 12;

function formatPlan(db: DatabaseSync, plan: Plan, isFull: boolean): string {
  const facts = [localMinute(Date.parse(plan.at)), plan.agent, plan.project, planState(plan)];
  const id = paint("cyan", safeLine(shortId(db, plan.session_id)));
  const lines = safeText(plan.text).split("\n");
  const shown = isFull ? lines : lines.slice(0, SHORT_LINES);
  const rest = lines.length - shown.length;
  return [
    `${id}  ${paint("dim", safeLine(facts.filter(Boolean).join(" · ")))}`,
    ...plan.kind === "todo" && plan.title ? [`  ${paint("bold", safeLine(plan.title))}`] : [],
    ...shown.map((line) => `  ${line}`.trimEnd()),
    ...rest > 0 ? [paint("dim", `  … and ${counted(rest, "line")}; --full shows them`)] : [],
  ].join("\n");
}

export default {
  arguments: "[TEXT...]",
  options: {
    session: { value: "ID", help: "Only this session's, whole; the start of an id, or last" },
    full: { help: "Every line of each" },
    limit: { value: "N", help: `The latest N (default: ${USUAL_LIMIT}, and all with --json)` },
    ...JOURNAL_OPTIONS,
  },
  examples: [
    ["plans --project .", "The latest plans and to-do lists in this folder"],
    ["plans migration --full", "Those that hold this word, whole"],
    ["plans --session last", "What the latest session set out to do, and how far it is"],
  ],
  async run(args): Promise<void> {
    const limit = args.integer("limit", 1) ?? (args.flag("json") ? Infinity : USUAL_LIMIT);
    using journal = await currentJournal(args);
    const { db, filter, settings } = journal;
    const reference = args.text("session");
    const session = reference === undefined ? undefined : findSession(db, reference, filter).id;
    const text = args.positionals.join(" ");
    const found = listPlans(db, { ...filter, session, text, limit: limit + 1 });
    const plans = found.slice(0, limit);
    if (args.flag("json")) return printJson(plans);
    if (plans.length === 0) {
      const isTextless = settings.activity.capture === "metadata";
      const why = isTextless ? `With capture: "metadata", no text is stored.` : undefined;
      return noteNothing(journal, text ? `No plan holds ${safeLine(text, 80)}` : "No plans.", why);
    }
    const isFull = args.flag("full") || session !== undefined;
    print(plans.map((plan) => formatPlan(db, plan, isFull)).join("\n\n"));
    if (found.length > limit) printNote(`\nThe latest ${limit}; --limit N shows more.`);
  },
} satisfies Command;
