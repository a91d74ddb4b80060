import { limitText } from "../../activity/reports/sessions.ts";
import type { Spend } from "../../activity/reports/spend.ts";
import type { Status as SessionStatus } from "../../agents/activity.ts";
import type { LiveSession } from "../../control/delivery/session_pings.ts";
import { counted, formatCost, formatCount, formatTokens } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import type { TrackedPing } from "../data/inboxes.ts";
import { linkTo, sessionLink } from "../links.ts";
import {
  Age,
  Badge,
  Card,
  Count,
  Empty,
  type Html,
  Stats,
  Status,
  STATUS_LOOKS,
} from "./parts.tsx";
import { PingRows } from "./ping.tsx";
import { sendCommand } from "./pings.tsx";
import { projectOf, titleOf } from "./sessions.tsx";

const MAX_IN_GROUP = 100;

const GROUPS: [id: string, title: string, SessionStatus[]][] = [
  ["waiting", "Needs you", ["awaiting_input", "error"]],
  ["working", "Working", ["working", "starting"]],
  ["idle", "Idle", ["idle"]],
  ["ended", "Just ended", ["ended"]],
];

export interface Activity {
  sessions: LiveSession[];
  sessionsToday: number;
  spendToday: Spend;
}

function SessionRow({ session }: { session: LiveSession }): Html {
  const { id, agent, branch, status, status_since, current_tool, open_pings } = session;
  const pull = session.pull_request;
  const look = STATUS_LOOKS[status];
  const limit = limitText(session);
  return (
    <li id={`session-${fingerprint(id)}`}>
      <a class="live" href={`${sessionLink(id, { page: "latest" })}#end`} data-row>
        <span class="where">
          <b title={session.cwd ?? undefined}>{projectOf(session)}</b>
          <span class="muted">{[agent, branch].filter(Boolean).join(" · ")}</span>
          {pull && <Badge tone={pull.standing.tone}>#{pull.number} {pull.standing.label}</Badge>}
          {limit && <Badge tone="warn">{limit}</Badge>}
          {open_pings > 0 && <Badge tone="busy">{counted(open_pings, "ping")}</Badge>}
        </span>
        <span class="state">
          <Status {...look} />
          <Age ts={status_since} />
        </span>
        <span class="gist">{titleOf(session)}</span>
        <span class="tool">{current_tool && <code>{current_tool}</code>}</span>
      </a>
    </li>
  );
}

export function LiveSessions({ sessions }: Activity): Html {
  const groups = GROUPS.map(([id, title, statuses]) => {
    const members = sessions.filter(({ status }) => statuses.includes(status));
    const count = <Count count={members.length} tone={id === "waiting" ? "warn" : "plain"} />;
    return members.length > 0 && (
      <Card id={id} title={[title, count]}>
        <ul class="rows">
          {members.slice(0, MAX_IN_GROUP).map((it) => <SessionRow key={it.id} session={it} />)}
        </ul>
        {members.length > MAX_IN_GROUP && (
          <footer>
            <a href={linkTo("sessions", { status: members[MAX_IN_GROUP].status })}>See the rest</a>
          </footer>
        )}
      </Card>
    );
  });
  return (
    <>
      {groups}
      {sessions.length === 0 && (
        <section class="card">
          <Empty title="No agent is running" command="agent-watcher connect">
            Connect your coding agents once, and each session shows here the moment it starts.
          </Empty>
        </section>
      )}
    </>
  );
}

export function TodayCard({ sessionsToday, spendToday }: Activity): Html {
  const stats = {
    "Sessions today": <a href="sessions?since=today">{formatCount(sessionsToday)}</a>,
    "Tokens today": formatTokens(spendToday.total_tokens),
    "Cost today": <a href="costs">{formatCost(spendToday)}</a>,
  };
  return (
    <section id="today" class="card">
      <Stats stats={stats} />
    </section>
  );
}

interface OpenPings {
  pings: TrackedPing[];
  total: number;
  /** Those have a card of their own, and are not counted here. */
  hasQuestions: boolean;
  agent: string;
}

export function OpenPingsCard({ pings, total, hasQuestions, agent }: OpenPings): Html {
  return (
    <Card
      id="open-pings"
      title={["Open pings", <Count key="count" count={total} />]}
      aside={total > 0 && <a href="pings?show=open">See all</a>}
    >
      <PingRows pings={pings} />
      {total === 0 && (
        <Empty
          title={hasQuestions ? "No other ping is open" : "No ping is open"}
          command={sendCommand(agent)}
        />
      )}
    </Card>
  );
}
