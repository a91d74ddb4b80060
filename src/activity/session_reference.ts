// What a typed session id means. Every command, MCP tool and dashboard route decides it here, among
// the sessions of its own store, so that none of them takes a guess.
import { UsageError, UserError } from "../support/errors.ts";

const MAX_NAMED = 5;

/**
 * The one session that `reference` names: by its id or the start of it, with or without `AGENT:`
 * in front. It is undefined where there is none, and an error where there are several.
 */
export function sessionMeant<Session extends { agent: string; id: string }>(
  reference: string,
  sessions: readonly Session[],
): Session | undefined {
  if (reference === "") return undefined;
  const namesOf = ({ agent, id }: Session): string[] =>
    reference.includes(":") ? [id, `${agent}:${id}`] : [id];
  const found = sessions.filter((it) => namesOf(it).some((name) => name.startsWith(reference)));
  const exact = found.filter((it) => namesOf(it).includes(reference));
  const matches = exact.length > 0 ? exact : found;
  if (matches.length < 2) return matches[0];
  const names = matches.slice(0, MAX_NAMED).map(({ agent, id }) =>
    matches.some((it) => it.id === id && it.agent !== agent) ? `${agent}:${id}` : id
  );
  throw new UsageError(
    `"${reference}" is ambiguous: it matches ${names.join(", ")}`,
    "Give more of the id.",
  );
}

export function noSuchSession(reference: string): UserError {
  return new UserError(`there is no session "${reference}"`, "List them: agent-watcher sessions");
}
