import type { Run } from "../../control/launch/run_history.ts";
import { counted } from "../../support/format.ts";
import { basename } from "../../support/paths.ts";
import { pingLink, sessionLink } from "../links.ts";
import { Age, Badge, Card, Count, excerpt, type Html, type Look, Status } from "./parts.tsx";

const MAX_SHOWN = 20;

const LOOKS: Record<Run["state"], Look> = {
  running: { label: "Running", tone: "good" },
  answered: { label: "Answered", tone: "plain" },
  unanswered: { label: "No answer", tone: "warn" },
  timed_out: { label: "Timed out", tone: "bad" },
  failed: { label: "Failed to start", tone: "bad" },
  ended: { label: "Ended", tone: "plain" },
};

function RunRow({ run }: { run: Run }): Html {
  const { id, inbox, agent, folder, session, resumed, pings, state, error, last_words } = run;
  const href = session && state === "running"
    ? `${sessionLink(session, { page: "latest" })}#end`
    : pingLink(inbox, pings[0]);
  const said = error ?? last_words;
  return (
    <li id={id}>
      <a class="live" href={href} data-row>
        <span class="where">
          <b title={folder}>{basename(folder)}</b>
          <span class="muted">
            {`${agent} · ${resumed ? "resumed" : "started"} for ${inbox}`}
          </span>
          <Badge tone="busy">{counted(pings.length, "ping")}</Badge>
        </span>
        <span class="state">
          <Status {...LOOKS[state]} />
          <Age ts={run.ended_at ?? run.started_at} />
        </span>
        <span class="gist" title={said ?? undefined}>{said && excerpt(said)}</span>
      </a>
    </li>
  );
}

/** What `delivery.launch` has lately started. Nothing for none. */
export function RunsCard({ runs }: { runs: readonly Run[] }): Html | null {
  if (runs.length === 0) return null;
  return (
    <Card id="runs" title={["Launched runs", <Count key="count" count={runs.length} />]}>
      <ul class="rows">
        {runs.slice(0, MAX_SHOWN).map((run) => <RunRow key={run.id} run={run} />)}
      </ul>
    </Card>
  );
}
