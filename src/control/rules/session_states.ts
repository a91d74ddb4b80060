import type { DatabaseSync } from "node:sqlite";
import { formatDuration } from "../../support/format.ts";
import { getSession, type Session, sessionsInState } from "../../activity/reports/sessions.ts";
import { withOpenPings } from "../delivery/session_pings.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import type { Trigger } from "./agent_rule.ts";
import { type Condition, RULE_SOURCE, type Subject } from "./condition.ts";
import { loopingInboxes } from "./loop_guard.ts";

/** A session stays ended for ever, so without a limit a first scan would report them all. */
export const END_IS_NEWS_MS = 3600_000;

const PHRASES: Record<Session["status"], string> = {
  starting: "is starting",
  working: "is working",
  awaiting_input: "is awaiting input",
  idle: "is idle",
  error: "has stopped on an error",
  ended: "has ended",
};

export function nameOf({ agent, id, project }: Session): string {
  return `${agent} session ${id}${project ? ` in ${project}` : ""}`;
}

/** It holds no text of the transcript, which the recipient would have to distrust. */
function describe(session: Session): string {
  const { status, status_seconds, current_tool, end_reason } = session;
  const details = [
    status_seconds > 0 && status !== "ended" && `for ${formatDuration(status_seconds)}`,
    current_tool && `tool: ${current_tool}`,
    status === "ended" && end_reason,
  ].filter(Boolean).join(", ");
  return `${nameOf(session)} ${PHRASES[status]}${details && ` (${details})`}`;
}

/** Which sessions are in a state, and since when. */
export function stateConditions(
  db: DatabaseSync,
  settings: DeliverySettings,
  { on, afterSeconds }: Trigger,
): Condition[] {
  function subjectOf(id: string, since: number): Subject | undefined {
    const session = getSession(db, id);
    if (session?.status !== on || Date.parse(session.status_since) !== since) return undefined;
    return {
      body: withOpenPings(settings, [session])[0],
      source: RULE_SOURCE + id,
      defaultPayload: describe(session),
      loopingInboxes: loopingInboxes(db, settings, session),
    };
  }

  const from = on === "ended" ? Date.now() - afterSeconds * 1000 - END_IS_NEWS_MS : 0;
  return sessionsInState(db, on, from).map(({ id, since }) => ({
    key: `${id} ${since}`,
    since,
    subject: () => subjectOf(id, since),
  }));
}
