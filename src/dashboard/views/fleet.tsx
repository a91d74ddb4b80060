import type { Status as SessionStatus } from "../../agents/activity.ts";
import type { FleetSession } from "../../pings/fleet/announcement.ts";
import type { FleetStatus, HostStatus } from "../../pings/fleet/status.ts";
import { counted, formatCount } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import { HealthRow } from "./health.tsx";
import { Age, Card, Count, type Html, type Look, Status, STATUS_LOOKS } from "./parts.tsx";
import { projectOf } from "./sessions.tsx";

const MAX_HOSTS = 50;
const MAX_SESSIONS = 10;

const LOOKS: Record<HostStatus["state"], Look> = {
  live: { label: "Live", tone: "good" },
  silent: { label: "Silent", tone: "bad" },
  stopped: { label: "Stopped", tone: "warn" },
};

function sessionLine(session: FleetSession): Html {
  const { agent, branch, status, status_since } = session;
  const look: Look = Object.hasOwn(STATUS_LOOKS, status)
    ? STATUS_LOOKS[status as SessionStatus]
    : { label: status, tone: "plain" };
  return (
    <p class="ends remote">
      <span class="gist">
        {projectOf(session)}{" "}
        <span class="muted">{[agent, branch].filter(Boolean).join(" · ")}</span>
      </span>
      <span class="state">
        <Status {...look} />
        <Age ts={status_since} />
      </span>
    </p>
  );
}

function hostRow({ host, is_this, state, heard_at, inboxes, waiting, sessions }: HostStatus): Html {
  const live = state === "live" && !is_this ? sessions : [];
  const facts = (
    <>
      {is_this && "This host · "}
      {inboxes.length > 0 ? `Inboxes: ${inboxes.join(", ")}` : "No inbox"}
      {waiting > 0 && <span class="toned warn">{` · ${counted(waiting, "ping")} unsent`}</span>}
    </>
  );
  return (
    <HealthRow
      id={`host-${fingerprint(host)}`}
      name={host}
      look={LOOKS[state]}
      since={state !== "live" && heard_at}
      facts={facts}
    >
      {live.slice(0, MAX_SESSIONS).map(sessionLine)}
      {live.length > MAX_SESSIONS && (
        <p class="muted remote">And {counted(live.length - MAX_SESSIONS, "more session")}.</p>
      )}
    </HealthRow>
  );
}

/** In a large fleet, the hosts that are worth a look must make the cut. */
function rank({ is_this, state, sessions }: HostStatus): number {
  if (is_this) return 0;
  if (state !== "live") return state === "silent" ? 2 : 4;
  return sessions.some(({ status }) => status === "awaiting_input" || status === "error") ? 1 : 3;
}

export function FleetCard({ server, faults, hosts }: FleetStatus): Html {
  const link: Look = server ? { label: "Linked", tone: "good" } : { label: "No link", tone: "bad" };
  const shown = hosts.toSorted((a, b) => rank(a) - rank(b)).slice(0, MAX_HOSTS);
  return (
    <Card
      id="fleet"
      title={["Fleet", <Count key="count" count={hosts.length} />]}
      aside={<Status {...link} />}
    >
      <ul class="rows">
        {faults.map(({ error, fix }) => (
          <li key={error} class="health">
            <p class="text toned bad">{error}</p>
            <p class="text muted">{fix}</p>
          </li>
        ))}
        {shown.map(hostRow)}
      </ul>
      <footer>
        {server
          ? (
            <>
              Through <code>{server}</code>
            </>
          )
          : "The hosts are as last heard."}
        {hosts.length > MAX_HOSTS && (
          <p>
            For {formatCount(hosts.length - MAX_HOSTS)} more:{" "}
            <code>agent-watcher status --fleet</code>
          </p>
        )}
      </footer>
    </Card>
  );
}
