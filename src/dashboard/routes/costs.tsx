import { addDays, spanAround, type Unit } from "../../journal/queries/calendar.ts";
import { costs } from "../../journal/queries/costs.ts";
import { toChart } from "../chart.ts";
import { choiceOf, type PageBuilder } from "../page.tsx";
import { CostFilters, CostReport } from "../views/costs.tsx";
import { JournalNotice } from "../views/parts.tsx";
import { filterOf } from "./filter.ts";

const DEFAULT_DAYS = 30;
const DAY_MS = 24 * 3600_000;

/** The smallest unit whose bars are still wide enough to see. */
function unitFor(days: number): Unit {
  if (days <= 125) return "day";
  return days <= 800 ? "week" : "month";
}

export const costsPage: PageBuilder = (c) => {
  const { journal } = c.var.tools.machine;
  const { db } = journal;
  const { filter, form } = filterOf(c, db);
  const stack = choiceOf(c, "stack", ["agent", "model"]);
  const measure = choiceOf(c, "measure", ["dollars", "tokens"]);
  const until = filter.until ?? spanAround(Date.now(), "day").until;
  // Whole days, so that the first bar is as full as the others.
  const since = spanAround(filter.since ?? addDays(until, -DEFAULT_DAYS), "day").since;
  const unit = unitFor((until - since) / DAY_MS);
  const byTime = costs(db, { ...filter, since, until, by: unit, stack: stack ?? "agent" });
  const content = (
    <div class="stack">
      <JournalNotice journal={journal} />
      <CostFilters form={form} stack={stack} measure={measure} />
      <CostReport
        chart={toChart(byTime.rows, { since, until }, unit, measure ?? "dollars")}
        byProject={costs(db, { ...filter, since, until, by: "project" })}
        chosen={form.chosen}
      />
    </div>
  );
  return { title: "Costs", view: "costs", content };
};
