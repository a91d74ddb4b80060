import { listPlans } from "../../activity/reports/plans.ts";
import { MAX_SEARCH_LENGTH } from "../../activity/reports/search.ts";
import { linkTo } from "../links.ts";
import { ordinalOf, type PageBuilder } from "../page.tsx";
import { type Choice, Filters } from "../views/filters.tsx";
import { JournalNotice, Pager } from "../views/parts.tsx";
import { PlanList } from "../views/plans.tsx";
import { filterOf } from "./filter.ts";

const PAGE_SIZE = 20;
const PERIODS: Choice[] = [["", "Any time"], ["today", "Today"], ["7d", "Past 7 days"], [
  "30d",
  "Past 30 days",
]];

export const plansPage: PageBuilder = (c) => {
  const { journal } = c.var.tools.machine;
  const { filter, form } = filterOf(c, journal.db);
  const q = c.req.query("q") ?? "";
  const number = ordinalOf(c, "page") ?? 1;
  const offset = (number - 1) * PAGE_SIZE;
  const found = listPlans(journal.db, { ...filter, text: q, offset, limit: PAGE_SIZE + 1 });
  const pageLink = (page: number): string => linkTo("plans", { q, ...form.chosen, page });
  const pager = (
    <Pager
      back={[["Newer", number > 1 ? pageLink(number - 1) : undefined]]}
      on={[["Older", found.length > PAGE_SIZE ? pageLink(number + 1) : undefined]]}
    />
  );
  const box = (
    <input
      type="search"
      name="q"
      value={q}
      maxlength={MAX_SEARCH_LENGTH}
      placeholder="Search plans"
      aria-label="Search plans"
      aria-keyshortcuts="/"
    />
  );
  const content = (
    <div class="stack reading">
      <JournalNotice journal={journal} />
      <Filters action="plans" form={form} periods={PERIODS} before={box} />
      <PlanList plans={found.slice(0, PAGE_SIZE)} pager={pager} />
    </div>
  );
  return { title: "Plans", view: "plans", content };
};
