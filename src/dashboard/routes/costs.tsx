import type { Context } from "hono";
import type { DatabaseSync } from "node:sqlite";
import { describeAge, pricesAge } from "../../activity/journal/price_list.ts";
import { costs } from "../../activity/reports/costs.ts";
import type { Filter } from "../../activity/reports/filter.ts";
import { parseTime } from "../../activity/reports/parse_filter.ts";
import { countSessions } from "../../activity/reports/sessions.ts";
import { addDays, type Span, spanAround, type Unit } from "../../support/calendar.ts";
import { toChart } from "../chart.ts";
import { linkTo } from "../links.ts";
import { choiceOf, type Env, type PageBuilder } from "../page.tsx";
import { CostFilters, CostReport } from "../views/costs.tsx";
import { JournalNotice, SaveAs } from "../views/parts.tsx";
import { filterOf } from "./filter.ts";

const DEFAULT_DAYS = 30;
const DAY_MS = 24 * 3600_000;

/** The smallest unit whose bars are still wide enough to see. */
function unitFor({ since, until }: Span): Unit {
  const days = (until - since) / DAY_MS;
  if (days <= 125) return "day";
  return days <= 800 ? "week" : "month";
}

/** Whole days, so that the first bar is as full as the others. */
function spanOf(db: DatabaseSync, filter: Filter): Span {
  const until = filter.until ?? spanAround(Date.now(), "day").until;
  const { since } = spanAround(filter.since ?? addDays(until, -DEFAULT_DAYS), "day");
  if (unitFor({ since, until }) !== "month") return { since, until };
  // Years of empty bars would leave no room for the rest.
  const [first] = costs(db, { ...filter, by: "month" }).rows;
  return { since: Math.max(since, first ? parseTime("month", first.key).since : since), until };
}

/** What the page's form chose, with its period filled in. */
export function costsFilterOf(c: Context<Env>, db: DatabaseSync): Filter & Span {
  const { filter } = filterOf(c, db);
  return { ...filter, ...spanOf(db, filter) };
}

export const costsPage: PageBuilder = (c) => {
  const { journal, settings } = c.var.tools.machine;
  const { db } = journal;
  const { filter, form } = filterOf(c, db);
  const stack = choiceOf(c, "stack", ["agent", "model"]);
  const measure = choiceOf(c, "measure", ["dollars", "tokens"]);
  const { since, until } = spanOf(db, filter);
  const unit = unitFor({ since, until });
  const within = { ...filter, since, until };
  const byTime = costs(db, { ...within, by: unit, stack: stack ?? "agent" });
  const content = (
    <div class="stack">
      <JournalNotice journal={journal} />
      <CostFilters form={form} stack={stack} measure={measure} />
      <CostReport
        chart={toChart(byTime.rows, { since, until }, unit, measure ?? "dollars")}
        byProject={costs(db, { ...within, by: "project" })}
        chosen={form.chosen}
        incomplete={countSessions(db, { ...within, usageIncomplete: true })}
      />
      <div class="ends wrapping">
        <p class="muted">
          {describeAge(pricesAge(settings.stateDir))} For the latest:{" "}
          <code>agent-watcher prices --refresh</code>
        </p>
        <SaveAs
          files={{
            Markdown: linkTo("costs/digest", form.chosen),
            HTML: linkTo("costs/digest", { ...form.chosen, format: "html" }),
            CSV: linkTo("costs/csv", form.chosen),
          }}
        />
      </div>
    </div>
  );
  return { title: "Costs", view: "costs", content };
};
