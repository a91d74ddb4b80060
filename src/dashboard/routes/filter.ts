import type { Context } from "hono";
import type { DatabaseSync } from "node:sqlite";
import type { Filter } from "../../activity/reports/filter.ts";
import { parseFilter } from "../../activity/reports/parse_filter.ts";
import { namesInUse } from "../../activity/reports/sessions.ts";
import type { FilterForm } from "../views/filters.tsx";

/** The filter in an address, which takes what the command line's options of those names take. */
export function filterOf(c: Context, db: DatabaseSync): { filter: Filter; form: FilterForm } {
  const [agent, project, since, until] = ["agent", "project", "since", "until"]
    .map((name) => c.req.query(name) || undefined);
  const chosen = { agent, project, since, until };
  return {
    filter: parseFilter(chosen),
    form: {
      chosen,
      agents: namesInUse(db, "agent").sort(),
      projects: namesInUse(db, "project"),
    },
  };
}
