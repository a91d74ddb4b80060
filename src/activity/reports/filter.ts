import type { SQLInputValue } from "node:sqlite";
import type { Span } from "../../support/calendar.ts";

/** What every query can be narrowed by. */
export interface Filter extends Partial<Span> {
  agent?: string;
  /** A project's name, in any case, or an absolute folder with all beneath it. */
  project?: string;
}

export interface Page {
  /** No limit, by default. */
  limit?: number;
  offset?: number;
}

/** SQL with a `?` for each of its values. */
export interface Condition {
  sql: string;
  values: SQLInputValue[];
}

export function where(sql: string, ...values: SQLInputValue[]): Condition {
  return { sql, values };
}

export function allOf(...parts: (Condition | false | undefined)[]): Condition {
  const given = parts.filter((part) => !!part);
  return {
    sql: given.map(({ sql }) => `(${sql})`).join(" AND ") || "1",
    values: given.flatMap(({ values }) => values),
  };
}

function inProject(project: string): Condition {
  if (!project.startsWith("/")) {
    // A bare name also finds the projects that it was extended for, such as `api (acme)`.
    return where(
      "sessions.project = ? COLLATE NOCASE OR sessions.project LIKE ? ESCAPE '!'",
      project,
      `${project.replace(/[%_!]/g, "!$&")} (%)`,
    );
  }
  const folder = project.endsWith("/") ? project : `${project}/`;
  return where("instr(sessions.cwd || '/', ?) = 1", folder);
}

/** The filter's agent and project, for a query on `sessions`. */
function sessionIs({ agent, project }: Filter): Condition {
  return allOf(
    agent !== undefined && where("sessions.agent = ?", agent),
    project !== undefined && inProject(project),
  );
}

/** The whole filter, for a query on `sessions`: they count if any of their time is within it. */
export function sessionMatches(filter: Filter): Condition {
  const { since, until } = filter;
  return allOf(
    sessionIs(filter),
    since !== undefined && where("sessions.last_at >= ?", since),
    until !== undefined && where("sessions.started_at < ?", until),
  );
}

/** The whole filter, for a query on a table with `session_id` and `at`. */
export function rowMatches(filter: Filter): Condition {
  const { agent, project, since, until } = filter;
  const { sql, values } = sessionIs(filter);
  return allOf(
    since !== undefined && where("at >= ?", since),
    until !== undefined && where("at < ?", until),
    (agent ?? project) !== undefined &&
      where(`(SELECT ${sql} FROM sessions WHERE sessions.id = session_id)`, ...values),
  );
}
