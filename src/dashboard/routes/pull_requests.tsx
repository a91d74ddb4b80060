import type { DatabaseSync } from "node:sqlite";
import { statusOrFault, withSpend } from "../../control/pull_requests/report.ts";
import { rowsOf } from "../../support/store/database.ts";
import type { PageBuilder } from "../page.tsx";
import { JournalNotice } from "../views/parts.tsx";
import { NotFollowing, PullRequests, type SessionNames } from "../views/pull_requests.tsx";

function sessionNames(db: DatabaseSync): SessionNames {
  const sql = "SELECT id, agent || ': ' || coalesce(title, id) AS title FROM sessions WHERE id = ?";
  return (id) => rowsOf<{ id: string; title: string }>(db, sql, [id]).at(0);
}

export const pullRequestsPage: PageBuilder = (c) => {
  const { journal, settings } = c.var.tools.machine;
  const { followed, ended, ...health } = statusOrFault(settings);
  const content = (
    <div class="stack reading">
      <JournalNotice journal={journal} />
      {settings.pullRequests
        ? (
          <PullRequests
            {...health}
            branches={withSpend(journal.db, [...followed, ...ended])}
            names={sessionNames(journal.db)}
          />
        )
        : <NotFollowing />}
    </div>
  );
  return { title: "Pull requests", view: "prs", content };
};
