// The Sessions view: its filters, its table, and the hits of a search.

import type { Child } from "hono/jsx";
import type { Hit } from "../../activity/reports/search.ts";
import { type Session, STATUSES } from "../../activity/reports/sessions.ts";
import { tildePath } from "../../support/folders.ts";
import { formatCost, formatCount, formatDuration, formatTokens } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import { linkTo, sessionLink } from "../links.ts";
import { type Choice, type FilterForm, Filters, Select } from "./filters.tsx";
import {
  Age,
  Badge,
  Empty,
  excerpt,
  fullTime,
  type Html,
  SaveAs,
  Stats,
  Status,
  STATUS_LOOKS,
} from "./parts.tsx";

const MAX_SEARCH_LENGTH = 500;

const PERIODS: Choice[] = [
  ["", "Any time"],
  ["today", "Today"],
  ["7d", "Last 7 days"],
  ["30d", "Last 30 days"],
];

export function titleOf({ title, id }: Session): string {
  return excerpt(title ?? "", 140) || `Session ${id.slice(0, 8)}`;
}

export function projectOf({ project }: { project: string | null }): string {
  return project ?? "no project";
}

export function SessionFilters(props: { form: FilterForm; q: string; status?: string }): Html {
  const states = STATUSES.map((status): Choice => [status, STATUS_LOOKS[status].label]);
  return (
    <Filters
      action="sessions"
      form={props.form}
      periods={PERIODS}
      before={
        <input
          type="search"
          name="q"
          value={props.q}
          maxlength={MAX_SEARCH_LENGTH}
          placeholder="Search prompts, replies and tool calls"
          aria-label="Search"
          aria-keyshortcuts="/"
        />
      }
      after={
        <Select
          name="status"
          label="State"
          choices={[["", "Any state"], ...states]}
          chosen={props.status}
          disabled={props.q.trim() !== ""}
        />
      }
    />
  );
}

function SessionRow({ session }: { session: Session }): Html {
  const { id, agent, status, last_at, tool_calls, errors, total_tokens } = session;
  const state = <Status {...STATUS_LOOKS[status]} />;
  return (
    <tr id={`session-${fingerprint(id)}`}>
      <td class="fill">
        <a class="covering" href={sessionLink(id)} data-row>{titleOf(session)}</a>
        <span class="narrow-only muted">{state} · {projectOf(session)} · {agent}</span>
      </td>
      <td class="wide-only name">{projectOf(session)}</td>
      <td class="wide-only muted">{agent}</td>
      <td class="wide-only">{state}</td>
      <td class="wide-only number">{formatCount(tool_calls)}</td>
      <td class="wide-only number toned bad">{errors > 0 && formatCount(errors)}</td>
      <td class="wide-only number">{total_tokens > 0 && formatTokens(total_tokens)}</td>
      <td class="wide-only number">{total_tokens > 0 && formatCost(session)}</td>
      <td class="number muted">
        <Age ts={last_at} />
      </td>
    </tr>
  );
}

interface TableProps {
  sessions: Session[];
  isJournalEmpty: boolean;
  pager: Child;
}

export function SessionTable({ sessions, isJournalEmpty, pager }: TableProps): Html {
  if (sessions.length === 0) {
    return (
      <section class="card">
        {isJournalEmpty
          ? (
            <Empty title="No sessions yet" command="agent-watcher connect">
              Sessions come from the logs and hooks of your coding agents.
            </Empty>
          )
          : (
            <Empty title="No session matches">
              <a href="sessions">Clear the filters</a>
            </Empty>
          )}
      </section>
    );
  }
  return (
    <section id="sessions" class="card">
      <table>
        <thead>
          <tr>
            <th>Session</th>
            <th class="wide-only">Project</th>
            <th class="wide-only">Agent</th>
            <th class="wide-only">State</th>
            {["Tools", "Errors", "Tokens", "Cost"].map((title) => (
              <th key={title} class="wide-only number">{title}</th>
            ))}
            <th class="number">Active</th>
          </tr>
        </thead>
        <tbody>{sessions.map((it) => <SessionRow key={it.id} session={it} />)}</tbody>
      </table>
      {pager}
    </section>
  );
}

function Snippet({ hit: { snippet, highlights } }: { hit: Hit }): Html {
  const parts = highlights.map(([start, end], index) => (
    <>
      {snippet.slice(highlights[index - 1]?.[1] ?? 0, start)}
      <mark>{snippet.slice(start, end)}</mark>
    </>
  ));
  return <span class="snippet">{parts}{snippet.slice(highlights.at(-1)?.[1] ?? 0)}</span>;
}

interface HitProps {
  hits: Hit[];
  /** Of their sessions, by id. */
  titles: Map<string, string>;
  pager: Child;
}

export function HitList({ hits, titles, pager }: HitProps): Html {
  return (
    <section id="hits" class="card">
      <ul class="rows">
        {hits.map((hit) => (
          <li key={hit.id} id={`hit-${hit.id}`}>
            <a
              class="hit"
              href={`${sessionLink(hit.session_id, { step: hit.id })}#step-${hit.id}`}
              data-row
            >
              <span class="meta">
                <b>{projectOf(hit)}</b>
                <span class="wide-only">{hit.agent}</span>
                <span class="gist">{titles.get(hit.session_id)}</span>
                <Badge tone={hit.kind === "error" ? "bad" : "plain"}>{hit.tool ?? hit.kind}</Badge>
                <Age ts={hit.at} />
              </span>
              <Snippet hit={hit} />
            </a>
          </li>
        ))}
      </ul>
      {hits.length === 0 && (
        <Empty title="Nothing matches">
          Every word must occur in one prompt, reply or tool call.
        </Empty>
      )}
      {pager}
    </section>
  );
}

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
