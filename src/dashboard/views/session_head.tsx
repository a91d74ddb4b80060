import type { Session } from "../../activity/reports/sessions.ts";
import { formatCost, formatCount, formatDuration, formatTokens } from "../../support/format.ts";
import { tildePath } from "../../support/folders.ts";
import { linkTo, sessionLink } from "../links.ts";
import { fullTime, type Html, SaveAs, Stats, Status, STATUS_LOOKS } from "./parts.tsx";
import { titleOf } from "./sessions.tsx";

export function SessionHead({ session, parent }: { session: Session; parent?: Session }): Html {
  const { id, agent, project, branch, model, cwd, status, errors, total_tokens } = session;
  const [start, last] = [session.started_at, session.last_at].map(Date.parse);
  return (
    <section id="session" class="card">
      <div class="detail">
        <div class="heading">
          <h2>{titleOf(session)}</h2>
          <Status {...STATUS_LOOKS[status]} />
        </div>
        <p class="meta">
          {project && <a href={linkTo("sessions", { project })}>{project}</a>}
          {[branch, agent, model, fullTime(start)].map((fact) =>
            fact && <span key={fact}>{fact}</span>
          )}
          {parent && <a href={sessionLink(parent.id)}>Subagent of “{titleOf(parent)}”</a>}
        </p>
        <div class="ends wrapping">
          <p class="meta mono">
            {cwd && <span>{tildePath(cwd)}</span>}
            <span>{id}</span>
          </p>
          <SaveAs
            files={{
              Markdown: `${sessionLink(id)}/export?format=md`,
              HTML: `${sessionLink(id)}/export?format=html`,
            }}
          />
        </div>
      </div>
      <Stats
        stats={{
          "Length": formatDuration((last - start) / 1000),
          "Prompts": formatCount(session.prompts),
          "Tool calls": formatCount(session.tool_calls),
          "Errors": <span class={errors > 0 ? "toned bad" : undefined}>{formatCount(errors)}</span>,
          "Tokens": formatTokens(total_tokens),
          [session.usage_incomplete ? "Cost so far" : "Cost"]: formatCost(session),
        }}
      />
    </section>
  );
}
