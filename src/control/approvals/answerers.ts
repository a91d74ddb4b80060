// Who may answer a guard's question.
import { loadGuardDialect } from "../../agents/dialect.ts";
import type { Ping } from "../../pings/inbox/ping.ts";
import { UserError } from "../../support/errors.ts";

const SOURCE = /^guard:([^:]+):(.*)$/s;

export function questionSource(agent: string, session: string): string {
  return `guard:${agent}:${session}`;
}

/** The session whose call a guard's question holds up. Undefined for any other ping. */
export function askerOf({ source = "" }: Ping): { agent: string; session: string } | undefined {
  const [, agent, session] = SOURCE.exec(source) ?? [];
  return agent ? { agent, session } : undefined;
}

function notYours({ id }: Ping): UserError {
  return new UserError(
    `${id} is a guard's question, which only a person may answer`,
    "Leave it open. They can answer from their phone, the dashboard or a terminal of their own.",
  );
}

/** For the MCP tools. They refuse every session, since the one that asks could start another. */
export function refuseAnyAgent(ping: Ping): void {
  if (SOURCE.test(ping.source ?? "")) throw notYours(ping);
}

/** For commands. It stops a slip, and not a session that clears its variables first. */
export async function refuseAskersShell(ping: Ping): Promise<void> {
  const [, agent, session] = SOURCE.exec(ping.source ?? "") ?? [];
  if (!agent) return;
  const marker = (await loadGuardDialect(agent))?.shellVariable;
  const isAskers = Object.entries(Deno.env.toObject())
    .some(([name, value]) => name === marker || (value === session && /_ID$/.test(name)));
  if (isAskers) throw notYours(ping);
}
